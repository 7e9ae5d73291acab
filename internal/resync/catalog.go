package resync

import (
	"encoding/binary"
	"slices"
)

// A Signature recognises one format's file headers in the middle of a stream.
type Signature interface {
	// Magics lists the four bytes that a header can start with.
	Magics() [][4]byte
	// IsHeader reports whether b starts with a file header.
	IsHeader(b []byte) bool
	// LeadsTo reports whether b starts with a file header whose records lead to an offset from first to last,
	// at which another record starts or b ends.
	LeadsTo(b []byte, first, last int) bool
}

// A Catalog recognises the file headers of several formats. It is safe for concurrent use.
type Catalog struct {
	signatures []Signature
	magics     []uint32 // as they read in little-endian order
	// pairs has a bit set for every two bytes that follow each other in a magic number.
	pairs [1 << 13]byte
}

// NewCatalog returns the catalog of some formats.
func NewCatalog(signatures ...Signature) *Catalog {
	c := &Catalog{signatures: signatures}
	for _, signature := range signatures {
		for _, magic := range signature.Magics() {
			c.add(binary.LittleEndian.Uint32(magic[:]))
		}
	}
	return c
}

func (c *Catalog) add(magic uint32) {
	if slices.Contains(c.magics, magic) {
		return
	}
	c.magics = append(c.magics, magic)
	for _, pair := range [...]uint16{uint16(magic), uint16(magic >> 8), uint16(magic >> 16)} {
		c.pairs[pair/8] |= 1 << (pair % 8)
	}
}

// HasMagic reports whether b starts with a known magic number.
func (c *Catalog) HasMagic(b []byte) bool {
	if len(b) < 4 {
		return false
	}
	word := binary.LittleEndian.Uint32(b)
	hasBothHalves := c.pairBit(uint64(word))&c.pairBit(uint64(word>>16))&1 != 0
	return hasBothHalves && slices.Contains(c.magics, word)
}

// IsHeader reports whether b starts with a file header.
func (c *Catalog) IsHeader(b []byte) bool {
	return c.HasMagic(b) && slices.ContainsFunc(c.signatures, func(s Signature) bool { return s.IsHeader(b) })
}

// LeadsTo is Signature.LeadsTo for any of the formats.
func (c *Catalog) LeadsTo(b []byte, first, last int) bool {
	return slices.ContainsFunc(c.signatures, func(s Signature) bool { return s.LeadsTo(b, first, last) })
}

// FindHeader returns the first offset in [from, to) at which a file header starts, or to.
func (c *Catalog) FindHeader(b []byte, from, to int) int {
	// A magic number has three pairs of bytes, so a test at every third offset meets one of them.
	last := min(to+2, len(b)-1)
	for at := from + 2; at < last; at += 3 {
		for ; at+9 < last; at += 9 {
			word := binary.LittleEndian.Uint64(b[at:])
			if (c.pairBit(word)|c.pairBit(word>>24)|c.pairBit(word>>48))&1 != 0 {
				break
			}
		}
		if c.pairBit(uint64(binary.LittleEndian.Uint16(b[at:])))&1 == 0 {
			continue
		}
		for start := at - 2; start <= at && start < to; start++ {
			if c.IsHeader(b[start:]) {
				return start
			}
		}
	}
	return to
}

// pairBit says in its lowest bit whether the low two bytes of a word follow each other in a magic number.
func (c *Catalog) pairBit(word uint64) byte { return c.pairs[uint16(word)/8] >> (word % 8) }

// WalkTo is Signature.LeadsTo for records that start at an offset. The function recordSize reads one record.
func WalkTo(b []byte, at, first, last int, recordSize func(rest []byte) (int, bool)) bool {
	for at <= min(last, len(b)) {
		size, ok := recordSize(b[at:])
		if at >= first {
			return ok || at == len(b)
		}
		if !ok {
			return false
		}
		at += size
	}
	return false
}
