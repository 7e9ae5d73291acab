package compress

import (
	"encoding/binary"
	"hash/crc32"
	"sync"

	"example.com/pcapmend/compress/internal/lzma"
)

// xzShape has blocks as large as the dictionary of the xz command at its default level.
var xzShape = blockShape{size: lzma.LargestBlock, perCore: 1}

var lzmaEncoders = sync.Pool{New: func() any { return new(lzma.Encoder) }}

const (
	xzWrittenCheck = xzCRC64
	// xzWrittenHeaderSize has room for the sizes of any block that is written.
	xzWrittenHeaderSize = 20
)

// xzFraming flushes by ending a stream, so that a live output is a whole file at each pause.
// Joined streams are valid xz.
type xzFraming struct {
	// blocks and records are for the index of the stream that is open.
	blocks  int
	records []byte
	hasAny  bool
}

// pack states the block's sizes in its header, which lets any reader unpack blocks side by side.
func (*xzFraming) pack(dst, plain []byte, progress func(int) bool) []byte {
	encoder := lzmaEncoders.Get().(*lzma.Encoder)
	defer lzmaEncoders.Put(encoder)
	start := len(dst)
	dst = append(dst, make([]byte, xzWrittenHeaderSize)...)
	dst = encoder.Append(dst, plain, progress)
	packed := len(dst) - start - xzWrittenHeaderSize
	copy(dst[start:], xzWrittenHeader(packed, len(plain)))
	return append(dst, xzWrittenCheck.trailerOf(packed, plain)...)
}

func xzWrittenHeader(packed, unpacked int) []byte {
	// A short block gets a small dictionary, which spares readers setting up megabytes for a few packets.
	var dictionaryCode byte
	for xzDictionarySize(dictionaryCode) < int64(unpacked) {
		dictionaryCode++
	}
	header := []byte{xzWrittenHeaderSize/xzAlignment - 1, xzHasPackedSize | xzHasUnpackedSize}
	header = binary.AppendUvarint(header, uint64(packed))
	header = binary.AppendUvarint(header, uint64(unpacked))
	header = append(header, xzLZMA2, 1, dictionaryCode)
	header = append(header, make([]byte, xzWrittenHeaderSize-crc32.Size-len(header))...)
	return appendCRC32(header, header)
}

func (x *xzFraming) admit(_, packed []byte) []byte {
	header, _ := parseXzBlockHeader(packed[:xzWrittenHeaderSize])
	x.records = appendXzRecord(x.records, header, xzWrittenCheck)
	x.blocks++
	x.hasAny = true
	if x.blocks > 1 {
		return nil
	}
	return xzWrittenCheck.streamHeader()
}

func (x *xzFraming) flush() []byte {
	if x.blocks == 0 {
		return nil
	}
	end := xzStreamEnd(x.blocks, x.records, xzWrittenCheck)
	x.blocks = 0
	x.records = x.records[:0]
	return end
}

func (x *xzFraming) end() []byte {
	if !x.hasAny {
		return append(xzWrittenCheck.streamHeader(), xzStreamEnd(0, nil, xzWrittenCheck)...)
	}
	return x.flush()
}
