package bzip2

import "encoding/binary"

// A block starts with BlockMagic, and a stream's end with EndMagic. Either may start at any bit.
const (
	BlockMagic = 0x314159265359
	EndMagic   = 0x177245385090
	MagicBits  = 48
)

// SearchMargin is how many bytes FindMagic needs from the one in which a magic number starts.
const SearchMargin = 8

// followsFirstByte has, for each value of the two bytes after a magic number's first, a bit for each shift that fits.
var followsFirstByte = func() (shifts [1 << 16]uint8) {
	for _, magic := range []uint64{BlockMagic, EndMagic} {
		for shift := range 8 {
			shifts[uint16(magic>>(MagicBits-24+shift))] |= 1 << shift
		}
	}
	return shifts
}()

// FindMagic returns the first magic number in b that starts at or after some bit, and that bit.
// If there is none, magic is zero and the search can go on from the bit returned once b is longer.
func FindMagic(b []byte, from int) (magic uint64, bit int) {
	at := from / 8
	for ; at+SearchMargin <= len(b); at++ {
		word := binary.BigEndian.Uint64(b[at:])
		if followsFirstByte[uint16(word>>40)] == 0 {
			continue
		}
		for shift := max(0, from-8*at); shift < 8; shift++ {
			magic = word << shift >> (64 - MagicBits)
			if magic == BlockMagic || magic == EndMagic {
				return magic, 8*at + shift
			}
		}
	}
	return 0, max(from, 8*at)
}
