package compress

import (
	"slices"
	"sync"

	"github.com/pierrec/lz4/v4"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

// lz4Shape has several blocks for each core, as one takes less than a millisecond.
var lz4Shape = blockShape{size: 256 << 10, perCore: 4}

// lz4Compressors use the algorithm of the lz4 command, which is faster on packets than the library's default.
var lz4Compressors = sync.Pool{New: func() any { return new(lz4.CompressorCCompat) }}

// lz4Framing writes one frame of independent blocks, with a checksum of the content.
// The library's own Writer would keep goroutines for each stream, and with those its Flush does not wait.
type lz4Framing struct {
	started bool
	sum     xxh32
}

func (*lz4Framing) pack(dst, plain []byte, _ func(int) bool) []byte {
	start := len(dst)
	dst = slices.Grow(dst, lz4WordSize+len(plain))[:start+lz4WordSize+len(plain)]
	data := dst[start+lz4WordSize:]
	compressor := lz4Compressors.Get().(*lz4.CompressorCCompat)
	defer lz4Compressors.Put(compressor)
	size, _ := compressor.CompressBlock(plain, data) // it fails only for want of room
	header := uint32(size)
	if size == 0 {
		size = copy(data, plain)
		header = uint32(size) | lz4Stored
	}
	wire.Little.PutUint32(dst[start:], header)
	return dst[:start+lz4WordSize+size]
}

func (f *lz4Framing) admit(plain, _ []byte) []byte {
	f.sum.write(plain)
	return f.flush()
}

// flush returns the frame's header if that is still to be written.
func (f *lz4Framing) flush() []byte {
	if f.started {
		return nil
	}
	f.started = true
	fields := []byte{lz4Version | lz4Independent | lz4ContentChecksum, lz4Room256KiB}
	var sum xxh32
	sum.write(fields)
	return slices.Concat([]byte(compression.LZ4Magic), fields, []byte{byte(sum.value() >> 8)})
}

func (f *lz4Framing) end() []byte {
	const endMark = 0
	return wire.Little.AppendUint32(wire.Little.AppendUint32(f.flush(), endMark), f.sum.value())
}
