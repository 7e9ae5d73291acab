package link

// This file has the headers that radios put before 802.11.

import (
	"hash/crc32"
	"math"

	"example.com/pcapmend/internal/wire"
)

// radiotap and PPI both start with a version, one more byte, their whole size, and a 32-bit field.
const radioSizeAt, radioFieldAt, radioHeadSize = 2, 4, 8

// radioHeaderSize returns the size that a radiotap or PPI header states, or 0 if that cannot be one.
func radioHeaderSize(b []byte) int {
	if len(b) < radioHeadSize || wire.Little.Uint16(b[radioSizeAt:]) < radioHeadSize {
		return 0
	}
	return int(wire.Little.Uint16(b[radioSizeAt:]))
}

// radiotap follows radiotap.org.
func (f *Frame) radiotap() Reason {
	const endsWithFCS, isPadded, failedFCS = 0x10, 0x20, 0x40
	header, _ := f.take(radioHeaderSize(f.Payload))
	if len(header) == 0 {
		return CutShort
	}
	flags, hasFlags := radiotapFlags(header)
	if !hasFlags {
		return f.bareWireless()
	}
	if flags&endsWithFCS != 0 {
		f.takeFCS(crc32.Size)
	}
	f.FCS.HasFailed = flags&failedFCS != 0
	return f.wireless(flags&isPadded != 0)
}

// radiotapFlags finds the second field. It follows the bitmaps of the fields, and an aligned timer if there is one.
func radiotapFlags(header []byte) (flags byte, ok bool) {
	const hasTimer, hasFlags, hasMoreBitmaps = 1 << 0, 1 << 1, 1 << 31
	const bitmapSize, timerSize = 4, 8
	present := wire.Little.Uint32(header[radioFieldAt:])
	at := radioHeadSize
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

// ppi reads a header that names the link type of what follows (Per-Packet Information Header Specification 1.0.10).
func (f *Frame) ppi() Reason {
	header, _ := f.take(radioHeaderSize(f.Payload))
	if len(header) == 0 {
		return CutShort
	}
	hasFCS, hasFailed := ppiFCS(header)
	if hasFCS {
		f.takeFCS(crc32.Size)
	}
	f.FCS.HasFailed = hasFailed
	return f.nested(wire.Little.Uint32(header[radioFieldAt:]))
}

func ppiFCS(header []byte) (isPresent, hasFailed bool) {
	const flagsAt, isAligned, fieldHeadSize = 1, 1, 4
	const wirelessCommon, wirelessFlagsAt, wirelessFailed = 2, 8, 4
	const ethernetExtension, ethernetErrorsAt, ethernetFailed = 8, 4, 1
	const hasFCS = 1
	for at := radioHeadSize; at+fieldHeadSize <= len(header); {
		kind := wire.Little.Uint16(header[at:])
		size := int(wire.Little.Uint16(header[at+2:]))
		value := header[at+fieldHeadSize:]
		switch {
		case size > len(value):
			return false, false
		case kind == wirelessCommon && size > wirelessFlagsAt:
			return value[wirelessFlagsAt]&hasFCS != 0, value[wirelessFlagsAt]&wirelessFailed != 0
		case kind == ethernetExtension && size > ethernetErrorsAt:
			return value[0]&hasFCS != 0, value[ethernetErrorsAt]&ethernetFailed != 0
		}
		at += fieldHeadSize + size
		if header[flagsAt]&isAligned != 0 {
			at = padded(at)
		}
	}
	return false, false
}

// prismOrAVS goes by the packet, as drivers write either header, or none, under Prism's link type.
// Both start with a code and their size: AVS's in network order, Prism's in the host's.
func (f *Frame) prismOrAVS() Reason {
	const avsMagic, prismCode, oldPrismCode, sizeAt, shortest = "\x80\x21\x10", 0x44, 0x41, 4, 8
	if len(f.Payload) < shortest {
		return CutShort
	}
	isAVS := hasPrefix(f.Payload, avsMagic)
	code, size := smallNumber(f.Payload), smallNumber(f.Payload[sizeAt:])
	switch {
	case !isAVS && code != prismCode && code != oldPrismCode:
		return f.bareWireless()
	case size < shortest || int64(size) > int64(len(f.Payload)):
		return CutShort
	}
	f.skip(int(size))
	// AVS has all ones in place of an FCS that the radio does not give.
	if last, ok := f.lastWord(); isAVS && ok && last == math.MaxUint32 {
		f.takeFCS(crc32.Size)
		f.FCS.isCaptured = false
	}
	return f.bareWireless()
}
