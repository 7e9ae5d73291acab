package linkguess

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

// examine is packet.Examine, but also takes an IPv4 header with a wrong checksum as a measure of its packet.
// Tools that anonymise addresses often leave the checksums as they were.
func examine(t linktype.Type, data []byte, length uint32) packet.Fit {
	fit := packet.Examine(t, data, length)
	if fit == packet.Measured {
		return fit
	}
	_, at := link.Locate(t, data)
	if at != link.NoIP && statesLength(data, at, length) {
		return packet.Measured
	}
	return fit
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
