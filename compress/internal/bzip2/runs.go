package bzip2

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
)

// runStart equal bytes are followed by a count of further ones.
const runStart = 4

// A Block is an unpacked block. Its runs are expanded only as it is read, since they can make it 50 times as large.
type Block struct {
	// Checksum is the one that the block states, and Sound says whether its bytes have it.
	Checksum uint32
	Sound    bool

	data []byte
	// Reading has come to at. The bytes before plainEnd are output as they are, and a count follows them.
	at, plainEnd int
	hasCount     bool
	// repeats is what is left of the last count.
	repeats int
}

// Size returns the size that counts against a stream's level.
func (b *Block) Size() int { return len(b.data) }

// Expand fills p with the next bytes of the block, and returns how many. That is less than len(p) only at the end.
func (b *Block) Expand(p []byte) int {
	n := 0
	for n < len(p) {
		switch {
		case b.repeats > 0:
			run := p[n:min(len(p), n+b.repeats)]
			fill(run, b.data[b.at-2])
			b.repeats -= len(run)
			n += len(run)
		case b.at < b.plainEnd:
			copied := copy(p[n:], b.data[b.at:b.plainEnd])
			b.at += copied
			n += copied
		case b.at == len(b.data):
			return n
		case b.hasCount:
			b.repeats = int(b.data[b.at])
			b.hasCount = false
			b.at++
		default:
			b.plainEnd = b.at + nextCount(b.data[b.at:])
			b.hasCount = true
		}
	}
	return n
}

func fill(b []byte, value byte) {
	if value == 0 {
		clear(b)
		return
	}
	for i := range b {
		b[i] = value
	}
}

// nextCount returns the offset after the first four equal bytes, or else len(b).
func nextCount(b []byte) int {
	const startsInWord, ones, highBits = 5, 0x0101010101, 0x8080808080
	at := 0
	for ; at+8 <= len(b); at += startsInWord {
		word := binary.LittleEndian.Uint64(b[at:])
		changes := word ^ word>>8
		changes |= changes>>8 | changes>>16 // a byte is zero where four equal ones start
		if zeros := (changes - ones) &^ changes & highBits; zeros != 0 {
			return at + bits.TrailingZeros64(zeros)/8 + runStart
		}
	}
	for ; at+runStart <= len(b); at++ {
		if b[at] == b[at+1] && b[at] == b[at+2] && b[at] == b[at+3] {
			return at + runStart
		}
	}
	return len(b)
}

// sum returns the checksum of a copy of the block. It is the usual CRC-32 with all bits in the other order,
// so turning them round lets the processor's own instructions do the work.
func (b Block) sum(scratch []byte) uint32 {
	const cached = 16 << 10
	scratch = scratch[:cached]
	var sum uint32
	for n := b.Expand(scratch); n > 0; n = b.Expand(scratch) {
		for i := 0; i < n; i += 8 {
			binary.BigEndian.PutUint64(scratch[i:], bits.Reverse64(binary.LittleEndian.Uint64(scratch[i:])))
		}
		sum = crc32.Update(sum, crc32.IEEETable, scratch[:n])
	}
	return bits.Reverse32(sum)
}
