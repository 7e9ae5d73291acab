package compress

import (
	"bytes"
	"hash"
	"io"
	"slices"

	"github.com/mikelolasagasti/xz"

	"example.com/pcapmend/compress/internal/lzma"
)

// An xzBlock unpacks a block chunk by chunk, in little more memory than its dictionary.
type xzBlock struct {
	in *input
	// header has the true sizes once the block has ended.
	header               xzBlockHeader
	check                xzCheck
	sum                  hash.Hash
	compressed, unpacked int64
	chunks               lzma.ChunkDecoder
	filtered             xzFilteredBlock
}

func (b *xzBlock) begin(in *input, check xzCheck) error {
	raw, err := in.take(xzBlockHeaderSize(in.peek(1)[0]))
	if err != nil {
		return err
	}
	header, ok := parseXzBlockHeader(raw)
	switch {
	case !ok:
		return errXzBlockHeader
	case header.dictionary > maxWindow:
		return errWindow
	}
	b.in = in
	b.header = header
	b.check = check
	b.sum = check.newHash()
	b.compressed = 0
	b.unpacked = 0
	if header.isFiltered {
		return b.filtered.begin(b, raw)
	}
	b.chunks.Reset(int(header.dictionary))
	return nil
}

// next returns some output, and io.EOF at the end of a sound block.
func (b *xzBlock) next() (out []byte, err error) {
	if b.header.isFiltered {
		out, err = b.filtered.next()
	} else {
		out, err = b.unpackChunk()
	}
	if err != nil && err != io.ErrUnexpectedEOF { // the chunk failed before it came to the input's end
		b.in.starved = false
	}
	if b.sum != nil {
		b.sum.Write(out)
	}
	if err == io.EOF {
		err = b.end()
	}
	return out, err
}

func (b *xzBlock) unpackChunk() ([]byte, error) {
	chunk, raw, err := b.takeChunk()
	switch {
	case len(raw) == 0:
		return nil, err
	case chunk.IsEnd():
		return nil, io.EOF
	}
	out, used, err := b.chunks.Unpack(chunk, raw)
	b.in.at -= len(raw) - used
	return out, err
}

// takeChunk consumes a chunk. If the input ends after its header, what there is comes with the error.
func (b *xzBlock) takeChunk() (lzma.Chunk, []byte, error) {
	chunk, err := peekChunk(b.in, 0)
	if err == io.ErrUnexpectedEOF {
		_, _ = b.in.take(lzma.LongestChunkHeader) // this fails too, and uses up the input
	}
	if err != nil {
		return chunk, nil, err
	}
	b.compressed += int64(chunk.Size)
	b.unpacked += int64(chunk.Unpacked)
	raw, err := b.in.take(chunk.Size)
	return chunk, raw, err
}

// peekChunk reads the header of the chunk at an offset from the input's next byte, and consumes nothing.
func peekChunk(in *input, offset int) (lzma.Chunk, error) {
	b := in.peek(offset + lzma.LongestChunkHeader) // a sound stream has as much even after its last chunk
	return lzma.ParseChunk(b[min(offset, len(b)):])
}

func (b *xzBlock) end() error {
	want := b.check.appendTrailer(nil, b.compressed, b.sum)
	trailer, err := b.in.take(len(want))
	switch {
	case err != nil:
		return err
	case !b.header.allows(b.compressed, b.unpacked):
		return errXzBlockSize
	case !bytes.Equal(trailer, want):
		return errXzCheck
	}
	b.header.compressed = b.compressed
	b.header.unpacked = b.unpacked
	return io.EOF
}

// An xzFilteredBlock leaves a block with a delta or a branch filter to a library.
// That reads only streams, so it is given one that holds this block alone.
type xzFilteredBlock struct {
	block   *xzBlock
	decoder *xz.Reader
	out     []byte
}

func (f *xzFilteredBlock) begin(block *xzBlock, header []byte) (err error) {
	const pieceSize = 32 << 10
	f.block = block
	stream := &pieceReader{pending: slices.Concat(xzNoCheck.streamHeader(), header), next: f.nextInput}
	if f.decoder != nil {
		return f.decoder.Reset(stream)
	}
	f.out = make([]byte, pieceSize)
	f.decoder, err = xz.NewReader(stream, maxWindow)
	return err
}

func (f *xzFilteredBlock) nextInput() ([]byte, error) {
	chunk, raw, err := f.block.takeChunk()
	if err != nil || !chunk.IsEnd() {
		return raw, err
	}
	header := f.block.header
	header.compressed = f.block.compressed
	header.unpacked = f.block.unpacked
	end := xzStreamEnd(1, appendXzRecord(nil, header, xzNoCheck), xzNoCheck)
	return slices.Concat(raw, make([]byte, xzPadding(header.compressed)), end), io.EOF
}

func (f *xzFilteredBlock) next() ([]byte, error) {
	n, err := f.decoder.Read(f.out)
	return f.out[:n], err
}
