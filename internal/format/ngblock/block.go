// Package ngblock takes pcapng blocks apart and puts them together. It is pure:
// it neither reads streams nor decides what is damage.
//
// Its numbers are those of the specification, draft-ietf-opsawg-pcapng, whose sections the comments name.
package ngblock

import "example.com/pcapmend/internal/wire"

// BlockType is the first field of a block.
type BlockType uint32

// The types of block ("Standardized Block Type Codes").
const (
	Interface      BlockType = 1
	ObsoletePacket BlockType = 2
	SimplePacket   BlockType = 3
	Names          BlockType = 4
	Statistics     BlockType = 5
	EnhancedPacket BlockType = 6
	Journal        BlockType = 9
	Secrets        BlockType = 10
	Custom         BlockType = 0xbad
	CustomNoCopy   BlockType = 0x40000bad
	Section        BlockType = 0x0a0d0d0a
)

// Sizes and offsets within blocks ("General Block Structure" and "Block Definition").
const (
	LengthAt        = 4
	BodyAt          = 8
	InterfaceIDAt   = 8 // in packet and statistics blocks
	secretsLengthAt = 12
	SmallestBlock   = 12 // type, length and the length again
	TrailerSize     = 4
	SimpleHeadSize  = 12
	PacketHeadSize  = 28
	SectionHeadSize = 24
	SnapLenAt       = 12
	SectionLengthAt = 16
	TimeAt          = 12
	CapturedAt      = 20
	OriginalAt      = 24
)

// SectionMagic is the section block's type as bytes, the same in both orders.
const SectionMagic = "\n\r\r\n"

// UnknownLength is what a section header states when it does not know the section's length.
const UnknownLength = 1<<64 - 1

const (
	byteOrderMagic = 0x1a2b3c4d
	majorVersion   = 1
	minorVersion   = 0
)

// MaxInterfaces bounds the interfaces of one section. Container hosts reach thousands.
const MaxInterfaces = 1 << 16

// MaxBlock bounds a block apart from its packet data, as libpcap bounds a whole block.
const MaxBlock = 16 << 20

// fixedFields holds the sizes of the fields that each known type of block starts with.
var fixedFields = map[BlockType][]int{
	Section:        {4, 2, 2, 8},
	Interface:      {2, 2, 4},
	ObsoletePacket: {2, 2, 4, 4, 4, 4},
	SimplePacket:   {4},
	Names:          {},
	Statistics:     {4, 4, 4},
	EnhancedPacket: {4, 4, 4, 4, 4},
	Journal:        {},
	Secrets:        {4, 4},
	Custom:         {4},
	CustomNoCopy:   {4},
}

// Known reports whether the layout of such blocks is known.
func (t BlockType) Known() bool {
	isCommon := t >= Interface && t <= EnhancedPacket // spares the map look-up
	return isCommon || fixedFields[t] != nil
}

// Timed reports whether such a block is a packet with a time and both lengths.
func (t BlockType) Timed() bool { return t == EnhancedPacket || t == ObsoletePacket }

// HeadSize returns the size of a block up to the end of its fixed fields.
func (t BlockType) HeadSize() int {
	if t.Timed() {
		return PacketHeadSize
	}
	size := BodyAt
	for _, field := range fixedFields[t] {
		size += field
	}
	return size
}

// Pad rounds n up to a multiple of four.
func Pad(n int) int { return (n + 3) &^ 3 }

// PadsTo reports whether some bytes, with their padding, fill a space.
func PadsTo(length, space uint32) bool { return length <= space && space-length < 4 }

// TypeOf returns the type of the block that b starts with.
func TypeOf(b []byte, order wire.Order) BlockType { return BlockType(order.Uint32(b)) }

// SectionOrder returns the byte order of the section header that b starts with, if it does.
func SectionOrder(b []byte) (wire.Order, bool) {
	if len(b) >= SmallestBlock && string(b[:4]) == SectionMagic {
		for _, order := range wire.Orders {
			if order.Uint32(b[BodyAt:]) == byteOrderMagic {
				return order, true
			}
		}
	}
	return wire.Little, false
}

// Framed returns the size of the block that b starts with, if b holds it whole and its two lengths agree.
func Framed(b []byte, order wire.Order) (int, bool) {
	if len(b) < SmallestBlock {
		return 0, false
	}
	size := order.Uint32(b[LengthAt:])
	if size < SmallestBlock || size%4 != 0 || uint64(size) > uint64(len(b)) {
		return 0, false
	}
	return int(size), order.Uint32(b[size-TrailerSize:]) == size
}

// FramedInEither is Framed in the given byte order, or else in the other.
func FramedInEither(b []byte, order wire.Order) (int, bool) {
	size, framed := Framed(b, order)
	if framed {
		return size, true
	}
	return Framed(b, !order)
}

// WellFormed reports whether b is exactly one block whose contents fit it and whose options are sound,
// and in which byte order.
func WellFormed(b []byte) (wire.Order, bool) {
	little := isWellFormed(b, wire.Little)
	// A few lengths read the same in both orders. Then the type decides.
	if little && TypeOf(b, wire.Little).Known() {
		return wire.Little, true
	}
	if isWellFormed(b, wire.Big) && (!little || TypeOf(b, wire.Big).Known()) {
		return wire.Big, true
	}
	return wire.Little, little
}

func isWellFormed(b []byte, order wire.Order) bool {
	size, framed := Framed(b, order)
	if !framed || size != len(b) {
		return false
	}
	t := TypeOf(b, order)
	if t == Section && order.Uint32(b[BodyAt:]) != byteOrderMagic {
		return false
	}
	body := b[:size-TrailerSize]
	at, fits := OptionsAt(body, order)
	return fits && SoundOptions(t, body[at:], order)
}

// PacketHead holds the fixed fields of an enhanced or obsolete packet block.
type PacketHead struct {
	Ticks                         uint64
	Interface, Captured, Original uint32
}

// ReadPacketHead reads the first PacketHeadSize bytes of b.
func ReadPacketHead(b []byte, order wire.Order) PacketHead {
	b = b[:PacketHeadSize]
	h := PacketHead{
		Ticks:     Ticks(b[TimeAt:], order),
		Interface: order.Uint32(b[InterfaceIDAt:]),
		Captured:  order.Uint32(b[CapturedAt:]),
		Original:  order.Uint32(b[OriginalAt:]),
	}
	if TypeOf(b, order) == ObsoletePacket {
		h.Interface = uint32(order.Uint16(b[InterfaceIDAt:]))
	}
	return h
}

// Ticks reads a time, which is stored as its high half and then its low half.
func Ticks(b []byte, order wire.Order) uint64 {
	return uint64(order.Uint32(b))<<32 | uint64(order.Uint32(b[4:]))
}

// PutTicks is the inverse of Ticks.
func PutTicks(b []byte, order wire.Order, ticks uint64) {
	order.PutUint32(b, uint32(ticks>>32))
	order.PutUint32(b[4:], uint32(ticks))
}

// AppendBlock appends a block made of its head (whose length field it fills in),
// data to be padded, and options without their end marker.
func AppendBlock(dst []byte, order wire.Order, head, data, options []byte) []byte {
	start := len(dst)
	dst = append(dst, head...)
	dst = appendPadded(dst, data)
	if len(options) > 0 {
		dst = append(dst, options...)
		dst = append(dst, 0, 0, 0, 0) // the end marker
	}
	size := uint32(len(dst) - start + TrailerSize)
	order.PutUint32(dst[start+LengthAt:], size)
	return order.AppendUint32(dst, size)
}

func appendPadded(dst, data []byte) []byte {
	var zeros [3]byte
	dst = append(dst, data...)
	return append(dst, zeros[:-len(data)&3]...)
}

// AppendSection appends the header of a version 1.0 section of unknown length.
func AppendSection(dst []byte, order wire.Order) []byte {
	head := order.AppendUint32(nil, uint32(Section), 0, byteOrderMagic)
	head = order.AppendUint16(head, majorVersion)
	head = order.AppendUint16(head, minorVersion)
	head = order.AppendUint64(head, UnknownLength)
	return AppendBlock(dst, order, head, nil, nil)
}

// AppendInterface appends an interface description.
func AppendInterface(dst []byte, order wire.Order, link uint16, snapLen uint32, options []byte) []byte {
	head := order.AppendUint32(nil, uint32(Interface), 0)
	head = order.AppendUint16(head, link)
	head = order.AppendUint16(head, 0) // reserved
	head = order.AppendUint32(head, snapLen)
	return AppendBlock(dst, order, head, nil, options)
}

// AppendPacket appends an enhanced packet block.
func AppendPacket(dst []byte, order wire.Order, h PacketHead, data, options []byte) []byte {
	var buffer [PacketHeadSize]byte
	head := order.AppendUint32(buffer[:0], uint32(EnhancedPacket), 0, h.Interface,
		uint32(h.Ticks>>32), uint32(h.Ticks), uint32(len(data)), h.Original)
	return AppendBlock(dst, order, head, data, options)
}

// OptionsAt finds the options in a block without its trailer. It fails if the
// block's own contents do not fit. For a block that has none it returns len(b).
func OptionsAt(b []byte, order wire.Order) (int, bool) {
	t := TypeOf(b, order)
	at := t.HeadSize()
	if at > len(b) {
		return 0, false
	}
	after := func(size uint32) (int, bool) {
		if uint64(size) > uint64(len(b)-at) {
			return 0, false
		}
		return min(at+Pad(int(size)), len(b)), true
	}
	switch t {
	case Section, Interface, Statistics:
		return at, true
	case EnhancedPacket, ObsoletePacket:
		return after(order.Uint32(b[CapturedAt:]))
	case Secrets:
		return after(order.Uint32(b[secretsLengthAt:]))
	case Names:
		// Name records have the shape of options, end marker and all.
		size, whole := OptionsSize(b[at:], order)
		return at + size, whole
	}
	return len(b), true
}
