package compress

import (
	"io"
	"math/bits"

	"example.com/pcapmend/compress/internal/lzma"
	"example.com/pcapmend/internal/wire"
)

// A .lzma file is a header and LZMA data, as lzma-file-format.txt of XZ Utils describes.
// It has no magic number and no checksum.
const lzmaHeaderSize = 13

type lzmaHeader struct {
	properties lzma.Properties
	dictionary uint32
	// size is that of the output, or lzma.UnknownSize.
	size int64
}

func parseLZMAHeader(b []byte) lzmaHeader {
	return lzmaHeader{
		properties: lzma.Properties(b[0]),
		dictionary: wire.Little.Uint32(b[1:]),
		size:       int64(wire.Little.Uint64(b[5:])),
	}
}

func (h lzmaHeader) isPossible() bool {
	const page, largestSize = 4 << 10, 1 << 40
	hasSize := h.size == lzma.UnknownSize || h.size > 0 && h.size < largestSize
	return h.properties.Valid() && h.dictionary != 0 && h.dictionary%page == 0 && hasSize
}

// isUsual knows the header that xz writes, whose 13 bytes are as good as a magic number.
func (h lzmaHeader) isUsual() bool {
	return h.properties == lzma.Usual && bits.OnesCount32(h.dictionary) == 1 && h.size == lzma.UnknownSize
}

// probeLZMA asks for a possible header, and unless that is the usual one, for data that unpacks.
// Other bytes soon give a match that reaches back before the start.
func probeLZMA(in *input) bool {
	const trialSize, leastIfCut, firstCodeSize = 256, 64, 4
	b := in.peek(headSize)
	if len(b) < lzmaHeaderSize {
		return false
	}
	header := parseLZMAHeader(b)
	data := b[lzmaHeaderSize:]
	switch {
	case !header.isPossible(), len(data) > 0 && data[0] != 0:
		return false
	case len(data) > firstCodeSize && wire.IsZero(data[:1+firstCodeSize]): // zeros unpack to zeros without end
		return false
	case header.isUsual():
		return true
	}
	data = in.peekUpTo(lzmaHeaderSize + trialSize)[lzmaHeaderSize:]
	isLongEnough := len(data) >= leastIfCut
	var decoder lzma.StreamDecoder
	decoder.Reset(header.properties, int(min(header.dictionary, maxWindow)), header.size)
	for {
		_, used, err := decoder.Unpack(data, true)
		if err != nil {
			return err == io.EOF || err == io.ErrUnexpectedEOF && isLongEnough
		}
		data = data[used:]
	}
}

type lzmaMember struct {
	pieceReader
	in      *input
	decoder lzma.StreamDecoder
}

func (m *lzmaMember) begin(in *input) error {
	b, err := in.take(lzmaHeaderSize)
	if err != nil {
		return err
	}
	header := parseLZMAHeader(b)
	if header.dictionary > maxWindow {
		return errWindow
	}
	m.in = in
	m.decoder.Reset(header.properties, int(header.dictionary), header.size)
	m.pieceReader = pieceReader{next: m.nextPiece}
	return nil
}

func (m *lzmaMember) nextPiece() ([]byte, error) {
	b := m.in.peek(2*lzma.LongestSymbol + 1)
	out, used, err := m.decoder.Unpack(b, m.in.err != nil)
	m.in.at += used
	m.in.starved = err == io.ErrUnexpectedEOF
	return out, err
}
