package ngblock

import "example.com/pcapmend/internal/wire"

// Swap turns a well-formed block to the other byte order, in place, apart from
// packet data. It returns how many parts (the body, or options) are of unknown
// layout and so stay as they were.
func Swap(block []byte, from wire.Order) (opaque int) {
	t := TypeOf(block, from)
	body := block[:len(block)-TrailerSize]
	optionsAt, _ := OptionsAt(body, from)
	for option := range Options(body[optionsAt:], from) {
		if !swapValue(t, option) {
			opaque++
		}
		wire.Swap(option.Raw, 0, 2, 2)
	}
	switch {
	case t == Names:
		for record := range Options(body[BodyAt:optionsAt], from) {
			wire.Swap(record.Raw, 0, 2, 2)
		}
	case t == Secrets && !textSecrets[from.Uint32(block[BodyAt:])], t == Custom, t == CustomNoCopy, !t.Known():
		opaque++
	}
	wire.Swap(block, 0, 4, 4)
	wire.Swap(block, BodyAt, fixedFields[t]...)
	wire.Swap(block, len(body), 4)
	return opaque
}

// textSecrets are the key logs of TLS, WireGuard, SSH and OPC UA.
var textSecrets = map[uint32]bool{0x544c534b: true, 0x57474b4c: true, 0x5353484b: true, 0x55414b4c: true}

func swapValue(t BlockType, option Option) (understood bool) {
	const bpfProgram, instructionSize = 1, 8
	s, known := shapeOf(t, option.Code)
	wire.Swap(option.Value, 0, s.fields...)
	switch {
	case t == Interface && option.Code == ifFilter && option.Value[0] == bpfProgram:
		for at := 1; at < len(option.Value); at += instructionSize {
			wire.Swap(option.Value, at, 2, 1, 1, 4)
		}
	case t == EnhancedPacket && option.Code == packetVerdict:
		if !option.isLinuxVerdict() {
			return false
		}
		wire.Swap(option.Value, 1, 8)
	}
	return known && option.Code != binaryCustom && option.Code != binaryCustomNoCopy
}

// BindsByteOrder reports whether such blocks are registered, and hold fields in their section's byte order that Swap
// does not know. Their readers would misread them in a swapped section. Those of sysdig alone have hundreds of layouts.
func (t BlockType) BindsByteOrder() bool {
	const irigTime, arinc429 = 7, 8
	const firstHone, lastHone = 0x101, 0x102
	const firstSysdig, lastSysdig = 0x201, 0x2ff
	return t == irigTime || t == arinc429 || t >= firstHone && t <= lastHone || t >= firstSysdig && t <= lastSysdig
}
