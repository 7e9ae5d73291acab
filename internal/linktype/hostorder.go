package linktype

import "example.com/pcapmend/internal/wire"

// A Swapper turns the fields of a packet that are in its writer's byte order
// to the other order, in place, as far as the packet was captured.
type Swapper func(packet []byte, from wire.Order)

// SwapperFor returns the Swapper of t, or nil if its packets have no such fields.
func SwapperFor(t Type) Swapper {
	switch t {
	case Null:
		return swapNull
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

// swapNull swaps the address family, which is a small number. Some systems put a PPP header there, which stays.
func swapNull(p []byte, _ wire.Order) {
	if len(p) >= 4 && (wire.IsZero(p[:2]) || wire.IsZero(p[2:4])) {
		wire.Swap(p, 0, 4)
	}
}

// isochronous reads the transfer type of a Linux USB header.
func isochronous(p []byte) bool {
	const transferTypeAt = 9
	return len(p) > transferTypeAt && p[transferTypeAt] == 0
}

// swapUSB swaps the descriptors too, as Wireshark expects. libpcap never looks at them in this link type.
func swapUSB(p []byte, from wire.Order) {
	const descriptorCountAt = 44
	swapDescriptors(p, descriptorCountAt, from)
	swapUSBHeader(p)
}

func swapUSBMmap(p []byte, from wire.Order) {
	const intervalAt, descriptorCountAt = 48, 60
	swapDescriptors(p, descriptorCountAt, from)
	swapUSBHeader(p)
	wire.Swap(p, intervalAt, 4, 4, 4, 4) // interval, start frame, flags and descriptor count
}

// swapUSBHeader swaps the first 48 bytes, which both kinds of header share.
func swapUSBHeader(p []byte) {
	const idAt, busAt, timeAt, setupAt = 0, 12, 16, 40
	wire.Swap(p, idAt, 8)
	wire.Swap(p, busAt, 2)
	wire.Swap(p, timeAt, 8, 4, 4, 4, 4) // seconds, microseconds, status and two lengths
	if isochronous(p) {
		wire.Swap(p, setupAt, 4, 4) // counts of errors and descriptors
	}
}

// swapDescriptors swaps the descriptors of an isochronous transfer. They follow their count, which ends the header.
func swapDescriptors(p []byte, countAt int, from wire.Order) {
	const countSize, descriptorSize = 4, 16
	if !isochronous(p) || len(p) < countAt+countSize {
		return
	}
	left := from.Uint32(p[countAt:])
	for at := countAt + countSize; left > 0 && at < len(p); at += descriptorSize {
		wire.Swap(p, at, 4, 4, 4) // status, offset and length
		left--
	}
}

// swapNFLog swaps the length and type of each attribute, in version 0.
func swapNFLog(p []byte, from wire.Order) {
	const versionAt, headerSize, attributeHeadSize = 1, 4, 4
	if len(p) < headerSize || p[versionAt] != 0 {
		return
	}
	for at := headerSize; at+attributeHeadSize <= len(p); {
		size := (int(from.Uint16(p[at:])) + 3) &^ 3
		wire.Swap(p, at, 2, 2)
		if size < attributeHeadSize {
			return
		}
		at += size
	}
}

func swapPFLog(p []byte, _ wire.Order) {
	const userIDAt = 44
	if len(p) > 0 {
		header := p[:min(len(p), int(p[0]))]
		wire.Swap(header, userIDAt, 4, 4, 4, 4) // user and process, of the packet and of the rule
	}
}

// swapCAN swaps the fields of a CAN frame behind a Linux cooked header.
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
