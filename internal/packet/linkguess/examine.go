package linkguess

import (
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// examine is packet.Examine, but also takes an IPv4 header with a wrong checksum as a measure of its packet.
// Tools that anonymise addresses often leave the checksums as they were.
func examine(link linktype.Type, data []byte, length uint32) packet.Fit {
	fit := packet.Examine(link, data, length)
	headerSize, known := usualHeaderSize(link)
	// Raw IP has no link header that could be in order.
	mayHoldIP := fit == packet.Linked || fit == packet.Foreign && headerSize == 0
	if known && mayHoldIP && statesLength(data, headerSize, length) {
		return packet.Measured
	}
	return fit
}

// usualHeaderSize returns where IP starts in a frame with no tags or options.
func usualHeaderSize(link linktype.Type) (int, bool) {
	switch link {
	case linktype.Raw, linktype.IPv4:
		return 0, true
	case linktype.Null, linktype.Loop:
		return 4, true
	case linktype.Ethernet:
		return 14, true
	case linktype.SLL:
		return 16, true
	case linktype.SLL2:
		return 20, true
	case linktype.FDDI:
		return 21, true
	case linktype.TokenRing:
		return 22, true
	case linktype.IEEE80211:
		return 32, true
	}
	return 0, false
}

// statesLength reports whether a plain IPv4 header lies at an offset, and ends its packet where the frame ends.
func statesLength(data []byte, at int, length uint32) bool {
	const plainIPv4, headerSize, totalLengthAt = 0x45, 20, 2
	const paddedFrame = 60
	if len(data) < at+headerSize || data[at] != plainIPv4 {
		return false
	}
	size := int(wire.Big.Uint16(data[at+totalLengthAt:]))
	end := uint32(at + size)
	return size >= headerSize && (end == length || end < length && length == paddedFrame)
}
