package packet

import (
	"hash/crc32"

	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// radiotap and PPI both start with a version, one more byte, their whole size, and a 32-bit field.
const radioSizeAt, RadioFieldAt, RadioHeadSize = 2, 4, 8

// The flags of radiotap (radiotap.org, "Flags").
const EndsWithFCS, IsPadded, failedFCS = 0x10, 0x20, 0x40

// RadioHeader returns the radiotap or PPI header that b starts with, if it was captured.
func RadioHeader(b []byte) (header []byte, ok bool) {
	if len(b) < RadioHeadSize {
		return nil, false
	}
	size := int(wire.Little.Uint16(b[radioSizeAt:]))
	return b[:min(size, len(b))], size >= RadioHeadSize && size <= len(b)
}

// RadiotapFlags finds the second field. It follows the bitmaps of the fields, and an aligned timer if there is one.
func RadiotapFlags(header []byte) (flags byte, ok bool) {
	const hasTimer, hasFlags, hasMoreBitmaps = 1 << 0, 1 << 1, 1 << 31
	const bitmapSize, timerSize = 4, 8
	present := wire.Little.Uint32(header[RadioFieldAt:])
	at := RadioHeadSize
	for bitmap := present; bitmap&hasMoreBitmaps != 0 && at+bitmapSize <= len(header); at += bitmapSize {
		bitmap = wire.Little.Uint32(header[at:])
	}
	if present&hasTimer != 0 {
		at += at%timerSize + timerSize
	}
	if present&hasFlags == 0 || at >= len(header) {
		return 0, false
	}
	return header[at], true
}

func checkRadiotapFCS(data []byte) Outcome {
	header, ok := RadioHeader(data)
	if !ok {
		return Unchecked
	}
	// Padding after the 802.11 header is not under the FCS, and a failed FCS is what the radio received.
	if flags, _ := RadiotapFlags(header); flags&(EndsWithFCS|IsPadded|failedFCS) != EndsWithFCS {
		return Unchecked
	}
	return CheckFCS(linktype.IEEE80211, data[len(header):], crc32.Size)
}
