package resync

import (
	"encoding/binary"

	"example.com/pcapmend/internal/wire"
)

// ScanLengths returns the first offset in [from, to) that holds a 32-bit number from 1 to half a million, or to.
// It is the cheap filter before a search looks at a header. b must hold three bytes past to.
func ScanLengths(b []byte, order wire.Order, from, to int) int {
	const ones, highBits, aboveSeven = 0x0101010101010101, 0x8080808080808080, 0xf8f8f8f8f8f8f8f8
	// tooLarge masks a number that was read in little-endian order.
	topByte, secondByte, tooLarge := 3, 2, uint32(0xfff80000)
	if order == wire.Big {
		topByte, secondByte, tooLarge = 0, 1, 0xf8ff
	}
	for at := from; at < to; {
		// Test eight offsets at once. A byte of high is zero where a number's top 13 bits are.
		for ; at+8 <= to; at += 8 {
			piece := b[at : at+11]
			high := binary.LittleEndian.Uint64(piece[topByte:]) | binary.LittleEndian.Uint64(piece[secondByte:])&aboveSeven
			hasZeroByte := (high-ones)&^high&highBits != 0
			if hasZeroByte && binary.LittleEndian.Uint64(piece)|binary.LittleEndian.Uint64(piece[3:]) != 0 {
				break
			}
		}
		for stop := min(at+8, to); at < stop; at++ {
			word := binary.LittleEndian.Uint32(b[at:])
			if word&tooLarge == 0 && word != 0 {
				return at
			}
		}
	}
	return to
}

// IsFillPattern reports whether b starts with one 32-bit word four times over, as erased or wiped media do.
func IsFillPattern(b []byte) bool {
	if len(b) < 16 {
		return false
	}
	first := binary.LittleEndian.Uint64(b)
	return first == binary.LittleEndian.Uint64(b[4:]) && first == binary.LittleEndian.Uint64(b[8:])
}

// fillLength returns for about how many bytes b repeats its first word.
func fillLength(b []byte) int {
	n := 0
	for IsFillPattern(b[n:]) {
		n += 3 * FieldSize // the fourth word starts the next test
	}
	return n
}
