package linktype

import "example.com/pcapmend/internal/wire"

// A Swapper turns the fields of a packet that are in its writer's byte order
// to the other order, in place, as far as the packet was captured.
type Swapper func(packet []byte, from wire.Order)

// SwapperFor returns the Swapper of t, or nil if its packets have no such fields.
func SwapperFor(t Type) Swapper {
	switch t {
	case Null:
		return func(p []byte, _ wire.Order) { wire.Swap(p, 0, 4) }
	case USBLinux:
		return swapUSB
	case USBLinuxMmap:
		return swapUSBMmap
	case NFLog:
		return swapNFLog
	case PFLog:
		return swapPFLog
	case SLL:
		return func(p []byte, _ wire.Order) { swapCAN(p, 14, 16) }
	case SLL2:
		return func(p []byte, _ wire.Order) { swapCAN(p, 0, 20) }
	}
	return nil
}

func isochronous(p []byte) bool { return len(p) > 9 && p[9] == 0 }

func swapUSB(p []byte, _ wire.Order) {
	wire.Swap(p, 0, 8)
	wire.Swap(p, 12, 2)
	wire.Swap(p, 16, 8, 4, 4, 4, 4)
	if isochronous(p) {
		wire.Swap(p, 40, 4, 4)
	}
}

func swapUSBMmap(p []byte, from wire.Order) {
	const headerSize, descriptorSize = 64, 16
	swapUSB(p, from)
	if isochronous(p) && len(p) >= headerSize {
		left := from.Uint32(p[60:])
		for at := headerSize; left > 0 && at < len(p); at, left = at+descriptorSize, left-1 {
			wire.Swap(p, at, 4, 4, 4)
		}
	}
	wire.Swap(p, 48, 4, 4, 4, 4)
}

func swapNFLog(p []byte, from wire.Order) {
	if len(p) < 4 || p[1] != 0 {
		return
	}
	for at := 4; at+4 <= len(p); {
		size := (int(from.Uint16(p[at:])) + 3) &^ 3
		wire.Swap(p, at, 2, 2)
		if size < 4 {
			return
		}
		at += size
	}
}

func swapPFLog(p []byte, _ wire.Order) {
	if len(p) > 0 {
		wire.Swap(p[:min(len(p), int(p[0]))], 44, 4, 4, 4, 4)
	}
}

func swapCAN(p []byte, protocolAt, frameAt int) {
	const can, canFD, canXL = 0x0c, 0x0d, 0x0e
	if len(p) < frameAt {
		return
	}
	switch wire.Big.Uint16(p[protocolAt:]) {
	case can, canFD:
		wire.Swap(p, frameAt, 4)
	case canXL:
		wire.Swap(p, frameAt, 4)
		wire.Swap(p, frameAt+6, 2, 4)
	}
}
