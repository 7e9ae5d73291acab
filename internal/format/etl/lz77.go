package etl

import (
	"bufio"
	"errors"
)

// historySize is how far back a match can reach.
const historySize = 8 << 10

var errBadMatch = errors.New("a match that the compressed data cannot hold")

// A decompressor undoes the plain LZ77 of MS-XCA, section 2.4. It is a stream, as a buffer may be of many megabytes.
type decompressor struct {
	in *bufio.Reader
	// err is the first error. Numbers that are read after it are zero.
	err error

	// flags has a bit for each of the next flagCount items, the highest first. A set bit stands for a match.
	flags     uint32
	flagCount int
	// Two matches share a byte for their lengths. Nibble is the second's half.
	nibble    uint32
	hasNibble bool
	// matchLeft bytes are still to be copied from distance back.
	matchLeft, distance int64

	history [historySize]byte
	made    int64
}

func (u *decompressor) Read(p []byte) (int, error) {
	for i := range p {
		c := u.next()
		if u.err != nil {
			return i, u.err
		}
		u.history[uint64(u.made)%historySize] = c
		u.made++
		p[i] = c
	}
	return len(p), nil
}

func (u *decompressor) next() byte {
	if u.matchLeft == 0 {
		if !u.nextIsMatch() {
			return byte(u.number(1))
		}
		u.readMatch()
	}
	u.matchLeft--
	return u.history[uint64(u.made-u.distance)%historySize]
}

func (u *decompressor) nextIsMatch() bool {
	if u.flagCount == 0 {
		u.flags = u.number(4)
		u.flagCount = 32
	}
	u.flagCount--
	return u.flags>>u.flagCount&1 != 0
}

func (u *decompressor) readMatch() {
	const leastLength, lengthBits = 3, 3
	match := u.number(2)
	u.distance = int64(match>>lengthBits) + 1
	u.matchLeft = leastLength + u.readLength(match&(1<<lengthBits-1))
	if u.distance > u.made && u.err == nil {
		u.err = errBadMatch
	}
}

// readLength reads a length that goes on in a wider field each time that one is full.
func (u *decompressor) readLength(first uint32) int64 {
	const fullFirst, fullNibble, fullByte = 7, 15, 255
	if first < fullFirst {
		return int64(first)
	}
	nibble := u.readNibble()
	if nibble < fullNibble {
		return int64(fullFirst + nibble)
	}
	third := u.number(1)
	if third < fullByte {
		return int64(fullFirst + fullNibble + third)
	}
	whole := u.number(2)
	if whole == 0 {
		whole = u.number(4)
	}
	return int64(whole)
}

func (u *decompressor) readNibble() uint32 {
	u.hasNibble = !u.hasNibble
	if !u.hasNibble {
		return u.nibble
	}
	both := u.number(1)
	u.nibble = both >> 4
	return both & 0x0f
}

// number reads a little-endian number of some bytes.
func (u *decompressor) number(size int) uint32 {
	var n uint32
	for i := 0; i < size && u.err == nil; i++ {
		var c byte
		c, u.err = u.in.ReadByte()
		n |= uint32(c) << (8 * i)
	}
	return n
}
