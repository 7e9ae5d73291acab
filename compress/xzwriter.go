package compress

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
	"sync/atomic"

	"github.com/ulikunitz/xz/lzma"

	"example.com/pcapmend/internal/input/compression"
)

const (
	// xzBlockSize does not depend on the number of cores, and so nor does the output.
	xzBlockSize = 4 << 20
	// xzWrittenDictionary is that of xz -1. With a larger one the library is much slower, and gains little.
	xzWrittenDictionary = 1 << 20
	xzWrittenCheck      = xzCRC64
	// xzWrittenHeaderSize holds the sizes of any block that is written.
	xzWrittenHeaderSize = 20
)

// An xzWriter compresses blocks side by side, and writes them in order on the caller's goroutine.
// The library's own xz.Writer would use one core, so it only makes the LZMA2 inside each block.
type xzWriter struct {
	w         io.Writer
	onBacklog func(change int)
	filling   []byte
	jobs      queue[*xzWriteJob]
	// blocks and records are for the index of the stream that is open.
	blocks  int
	records []byte
	// hasEndedStream says that the output is a valid file as it is.
	hasEndedStream bool
	err            error
}

func newXzWriter(w io.Writer) *xzWriter {
	if destination, ok := w.(compression.Destination); ok {
		return &xzWriter{w: w, onBacklog: destination.OnBacklog}
	}
	return &xzWriter{w: w, onBacklog: func(int) {}}
}

func (x *xzWriter) Write(b []byte) (int, error) {
	x.onBacklog(len(b))
	taken := 0
	for taken < len(b) && x.err == nil {
		n := min(len(b)-taken, xzBlockSize-len(x.filling))
		x.filling = append(x.filling, b[taken:][:n]...)
		taken += n
		if len(x.filling) == xzBlockSize {
			x.startJob()
		}
	}
	return taken, x.err
}

// startJob hands the block that is being filled to the workers, and waits until there may be another.
func (x *xzWriter) startJob() {
	const memory = 2 * xzBlockSize
	job := &xzWriteJob{plain: x.filling, onBacklog: x.onBacklog}
	x.filling = nil
	if pool.reserve(memory) {
		x.jobs.add(job, memory)
		x.writeDownTo(cores())
	} else { // it is the stream's own block, which it had anyway
		x.jobs.add(job, 0)
		x.writeDownTo(0)
	}
}

// writeDownTo writes the oldest blocks until only so many are left.
func (x *xzWriter) writeDownTo(left int) {
	for x.jobs.len() > left && x.err == nil {
		job := x.jobs.awaitFirst()
		x.err = job.err
		if x.blocks == 0 {
			x.write(xzWrittenCheck.streamHeader())
		}
		x.write(job.block)
		x.blocks++
		x.records = appendXzRecord(x.records, job.header, xzWrittenCheck)
		x.jobs.dropFirst()
	}
	if x.err != nil {
		x.jobs.dropAll()
	}
}

func (x *xzWriter) write(b []byte) {
	if x.err == nil {
		_, x.err = x.w.Write(b)
	}
}

// Flush ends the stream, so that a live output is a whole file at each pause. Joined streams are valid xz.
func (x *xzWriter) Flush() error {
	if len(x.filling) > 0 {
		x.startJob()
	}
	x.writeDownTo(0)
	if x.blocks > 0 {
		x.endStream()
	}
	return x.err
}

func (x *xzWriter) endStream() {
	x.write(xzStreamEnd(x.blocks, x.records, xzWrittenCheck))
	x.blocks = 0
	x.records = nil
	x.hasEndedStream = true
}

func (x *xzWriter) Close() error {
	if x.Flush() == nil && !x.hasEndedStream { // an empty file is a stream of no blocks
		x.write(xzWrittenCheck.streamHeader())
		x.endStream()
	}
	return x.err
}

// An xzWriteJob compresses one block.
type xzWriteJob struct {
	plain     []byte
	onBacklog func(change int)

	header xzBlockHeader
	block  []byte
	err    error
}

func (j *xzWriteJob) run(cancelled *atomic.Bool) {
	// A short block gets a small dictionary, which spares setting up megabytes for a few packets.
	var dictionaryCode byte
	for xzDictionarySize(dictionaryCode) < int64(min(len(j.plain), xzWrittenDictionary)) {
		dictionaryCode++
	}
	var chunks bytes.Buffer
	j.err = j.writeChunks(&chunks, int(xzDictionarySize(dictionaryCode)), cancelled)
	j.header = xzBlockHeader{size: xzWrittenHeaderSize, compressed: int64(chunks.Len()), unpacked: int64(len(j.plain))}
	trailer := xzWrittenCheck.trailerOf(chunks.Len(), j.plain)
	j.block = slices.Concat(j.header.encode(dictionaryCode), chunks.Bytes(), trailer)
}

// writeChunks works in small steps, between which it shows progress and can be cancelled.
func (j *xzWriteJob) writeChunks(dst io.Writer, dictionary int, cancelled *atomic.Bool) error {
	const step = 64 << 10
	encoder, err := lzma.Writer2Config{DictCap: dictionary}.NewWriter2(dst)
	if err != nil {
		return err
	}
	for piece := range slices.Chunk(j.plain, step) {
		if cancelled.Load() {
			return context.Canceled
		}
		if _, err := encoder.Write(piece); err != nil {
			return err
		}
		j.onBacklog(-len(piece))
	}
	return cmp.Or(encoder.Flush(), encoder.Close()) // Close alone would hide an error
}

func (*xzWriteJob) recycle() {}

// encode states both sizes, which lets any reader unpack blocks side by side.
func (h xzBlockHeader) encode(dictionaryCode byte) []byte {
	b := []byte{byte(h.size/xzAlignment - 1), xzHasCompressedSize | xzHasUnpackedSize}
	b = binary.AppendUvarint(b, uint64(h.compressed))
	b = binary.AppendUvarint(b, uint64(h.unpacked))
	b = append(b, xzLZMA2, 1, dictionaryCode)
	b = append(b, make([]byte, h.size-crc32.Size-len(b))...)
	return appendCRC32(b, b)
}
