package compress

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"

	"example.com/pcapmend/compress/internal/lzma"
)

// An xzJob unpacks a whole block in memory.
type xzJob struct {
	// start is the block's position in the input, and size what it takes there.
	start int64
	size  int
	// header has the sizes that the chunks add up to.
	header xzBlockHeader
	check  xzCheck
	// compressed holds the chunks and what follows them.
	compressed []byte

	output []byte
	sound  bool
}

var xzJobs = sync.Pool{New: func() any { return new(xzJob) }}

func (j *xzJob) run(cancelled *atomic.Bool) {
	// Headers can claim anything. Beyond this many times the bytes in hand, the buffer grows as output comes.
	const believableRatio = 16
	chunks := j.compressed[:j.header.compressed]
	size := int(min(j.header.unpacked, believableRatio*j.header.compressed)) + lzma.Slack
	buffer := slices.Grow(j.output[:0], size)
	var err error
	j.output, err = lzma.UnpackAll(buffer, chunks, int(j.header.dictionary), int(j.header.unpacked), cancelled)
	j.sound = err == nil && bytes.Equal(j.compressed[len(chunks):], j.check.trailerOf(len(chunks), j.output))
}

func (j *xzJob) position() int64 { return j.start }
func (j *xzJob) recycle()        { xzJobs.Put(j) }

// startJob starts one for the block at the frontier.
func (m *xzMember) startJob() bool {
	offset := int(m.ahead.frontier - m.in.position())
	header, ok := peekXzBlockHeader(m.in, offset)
	isFirst := m.blocks == 0 && m.ahead.len() == 0
	switch {
	case !ok, header.isFiltered, header.dictionary > maxWindow:
		return false
	case header.compressed == notStated && isFirst: // most likely the only block, and of any size
		return false
	case !fitsTwice(header.compressed, header.unpacked):
		return false
	}
	chunksAt := offset + header.size
	compressed, unpacked, ok := measureChunks(m.in, chunksAt)
	if !ok || !header.allows(compressed, unpacked) {
		return false
	}
	end := chunksAt + int(compressed) + xzPadding(compressed) + m.check.size()
	b := m.in.peek(end + 1)
	memory := int(xzJobMemory(compressed, unpacked))
	if len(b) <= end || b[end] == xzIndexMark && m.ahead.len() == 0 || !pool.reserve(memory) {
		return false
	}
	header.compressed = compressed
	header.unpacked = unpacked
	job := xzJobs.Get().(*xzJob)
	*job = xzJob{
		start: m.ahead.frontier, size: end - offset, header: header, check: m.check,
		compressed: append(job.compressed[:0], b[chunksAt:end]...), output: job.output,
	}
	m.ahead.add(job, memory)
	m.ahead.frontier += int64(job.size)
	return true
}

// xzJobMemory counts the compressed bytes twice, as the input holds them too.
func xzJobMemory(compressed, unpacked int64) int64 { return 2*compressed + unpacked }

// fitsTwice reports whether two such blocks can be unpacked side by side.
func fitsTwice(compressed, unpacked int64) bool {
	return max(compressed, unpacked) <= mostMemory && xzJobMemory(compressed, unpacked) <= int64(memoryLimit()/2)
}

// measureChunks adds up the sizes of a block's chunks, which start at an offset from the input's next byte.
func measureChunks(in *input, offset int) (compressed, unpacked int64, ok bool) {
	const mostChunks = 1 << 14 // compressors fill them with 64 KiB
	for range mostChunks {
		chunk, err := peekChunk(in, offset+int(compressed))
		compressed += int64(chunk.Size)
		unpacked += int64(chunk.Unpacked)
		if err != nil || !fitsTwice(compressed, unpacked) {
			break
		}
		if chunk.IsEnd() {
			return compressed, unpacked, true
		}
	}
	return 0, 0, false
}
