package bzip2

import (
	"encoding/binary"
	"io"
)

// Bits reads bits, the highest of each byte first.
type Bits struct {
	// Data is the input so far, and At the number of its bits that have been read.
	Data []byte
	At   int
	// More, if set, returns Data with at least one more byte, or as it is if the input has ended.
	// It is called only when the bits are needed, so a live stream is never waited for in vain.
	More func() []byte

	err error
}

// Err is io.ErrUnexpectedEOF once more bits were asked for than there are.
func (b *Bits) Err() error { return b.err }

// peek returns the next 57 bits or more at the top of a word, with zeros for those beyond Data.
func (b *Bits) peek() uint64 {
	rest := b.Data[b.At/8:]
	if len(rest) >= 8 {
		return binary.BigEndian.Uint64(rest) << (b.At % 8)
	}
	var padded [8]byte
	copy(padded[:], rest)
	return binary.BigEndian.Uint64(padded[:]) << (b.At % 8)
}

func (b *Bits) has(count int) bool { return b.At+count <= 8*len(b.Data) }

// extend gets more input, or sets the error.
func (b *Bits) extend() bool {
	before := len(b.Data)
	if b.More != nil && b.err == nil {
		b.Data = b.More()
	}
	if len(b.Data) == before {
		b.err = io.ErrUnexpectedEOF
	}
	return b.err == nil
}

// Read returns up to 57 bits, or zero if they are not there.
func (b *Bits) Read(count int) uint64 {
	for !b.has(count) {
		if !b.extend() {
			return 0
		}
	}
	value := b.peek() >> (64 - count)
	b.At += count
	return value
}

func (b *Bits) isSet() bool { return b.Read(1) == 1 }
