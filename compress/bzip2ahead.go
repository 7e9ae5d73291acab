package compress

import (
	"sync"
	"sync/atomic"

	"example.com/pcapmend/compress/internal/bzip2"
)

// A bzip2Job unpacks what lies between two magic numbers. One that turns up inside a block by chance makes it fail.
type bzip2Job struct {
	// start is the bit of the input at which the block starts. It is in the first byte of compressed.
	start      int64
	compressed []byte

	block bzip2.Block
	// end is the bit of compressed at which the block ends.
	end int
	err error
}

var bzip2Jobs = sync.Pool{New: func() any { return new(bzip2Job) }}

func (j *bzip2Job) run(*atomic.Bool) {
	source := &bzip2.Bits{Data: j.compressed, At: int(j.start%8) + bzip2.MagicBits}
	j.err = j.block.Unpack(source, bzip2.LargestBlock)
	j.end = source.At
}

func (j *bzip2Job) position() int64 { return j.start }
func (j *bzip2Job) recycle()        { bzip2Jobs.Put(j) }

// startJob starts one for the next block after the frontier. It looks past a member's end, as pbzip2 makes a member of
// each block. Its bits count from the input's next byte.
func (m *bzip2Member) startJob() bool {
	// Between a stream's end and the next one's first block are a checksum, padding and a header.
	const gap = 32
	origin := 8 * m.in.position()
	magic, start := findBzip2Magic(m.in, int(m.ahead.frontier-origin), gap)
	if magic == bzip2.EndMagic {
		magic, start = findBzip2Magic(m.in, start+bzip2.MagicBits, gap)
	}
	if magic != bzip2.BlockMagic {
		return false
	}
	magic, end := findBzip2Magic(m.in, start+bzip2.MagicBits, bzip2.LargestCompressed/2)
	if magic == 0 {
		return false
	}
	memory := 2*(end-start)/8 + bzip2.LargestBlock // the input holds the compressed bytes too
	isOnlyBlock := m.ahead.len() == 0 && magic == bzip2.EndMagic && len(m.in.peek(end/8+gap)) < end/8+gap
	if isOnlyBlock || !pool.reserve(memory) {
		return false
	}
	job := bzip2Jobs.Get().(*bzip2Job)
	job.start = origin + int64(start)
	job.compressed = append(job.compressed[:0], m.in.peek(0)[start/8:end/8+1]...)
	m.ahead.add(job, memory)
	m.ahead.frontier = origin + int64(end)
	return true
}

// findBzip2Magic is bzip2.FindMagic for the input from its next byte on. It reads some bytes beyond from at most.
func findBzip2Magic(in *input, from, reach int) (magic uint64, bit int) {
	limit := from/8 + reach
	for need := from/8 + bzip2.SearchMargin; need <= limit; need = from/8 + bzip2.SearchMargin {
		b := in.peek(need)
		if len(b) < need {
			break
		}
		magic, from = bzip2.FindMagic(b[:min(len(b), limit)], from)
		if magic != 0 {
			return magic, from
		}
	}
	return 0, 0
}
