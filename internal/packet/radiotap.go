package packet

import "example.com/pcapmend/internal/wire"

// FrameWithFCS returns the 802.11 frame behind a radiotap header, if the header says that it ends with an FCS that
// should be right.
func FrameWithFCS(data []byte) ([]byte, bool) {
	// Padding after the 802.11 header is not under the FCS, and a failed FCS is what the radio received.
	const endsWithFCS, isPadded, failedFCS = 0x10, 0x20, 0x40
	const lengthAt, shortest = 2, 8
	if len(data) < shortest {
		return nil, false
	}
	size := int(wire.Little.Uint16(data[lengthAt:]))
	if size < shortest || size > len(data) {
		return nil, false
	}
	return data[size:], radiotapFlags(data[:size])&(endsWithFCS|isPadded|failedFCS) == endsWithFCS
}

// radiotapFlags returns the flags field of a radiotap header, or 0 if there is none.
func radiotapFlags(header []byte) byte {
	const presentAt, wordSize, timerSize = 4, 4, 8
	const hasTimer, hasFlags, hasNextWord = 1 << 0, 1 << 1, 1 << 31
	present := wire.Little.Uint32(header[presentAt:])
	at := presentAt + wordSize
	for word := present; word&hasNextWord != 0; at += wordSize {
		if at+wordSize > len(header) {
			return 0
		}
		word = wire.Little.Uint32(header[at:])
	}
	if present&hasTimer != 0 {
		padding := -at & (timerSize - 1)
		at += padding + timerSize
	}
	if present&hasFlags == 0 || at >= len(header) {
		return 0
	}
	return header[at]
}
