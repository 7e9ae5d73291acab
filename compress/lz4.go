package compress

import (
	"bytes"
	"errors"
	"io"

	"github.com/pierrec/lz4/v4"

	"example.com/pcapmend/internal/wire"
)

const (
	lz4LegacyMagic  = "\x02\x21\x4c\x18"
	lz4LargestBlock = 4 << 20
	lz4Window       = 64 << 10
	lz4Stored       = 1 << 31
)

// Bits of an lz4 frame's flags byte.
const (
	lz4DictionaryID    = 1 << 0
	lz4ContentChecksum = 1 << 2
	lz4ContentSize     = 1 << 3
	lz4BlockChecksum   = 1 << 4
)

// lz4Member walks one frame block by block for the decoder, to find its end and
// to unpack what there is of a cut block, which can be most of a small file.
type lz4Member struct {
	in      *input
	decoder *lz4.Reader
	flags   byte
	pieces  pieceReader
	recent  []byte // at least the last lz4Window bytes of output
	cut     struct {
		block  []byte
		stored bool
	}
	remains *bytes.Reader
}

func (m *lz4Member) begin(in *input) (err error) {
	*m = lz4Member{in: in, recent: m.recent[:0]}
	b := in.peek(5)
	if string(b[:4]) == lz4LegacyMagic { // such a frame ends only with the input
		m.decoder = lz4.NewReader(in)
		return nil
	}
	size := 7
	if len(b) > 4 {
		m.flags = b[4]
		size += m.sizeIf(lz4ContentSize, 8) + m.sizeIf(lz4DictionaryID, 4)
	}
	m.pieces.next = m.nextBlock
	m.pieces.pending, err = in.take(size)
	m.decoder = lz4.NewReader(&m.pieces)
	return err
}

func (m *lz4Member) sizeIf(flag byte, size int) int {
	if m.flags&flag == 0 {
		return 0
	}
	return size
}

func (m *lz4Member) nextBlock() ([]byte, error) {
	b := m.in.peek(4)
	if len(b) < 4 {
		return m.in.take(4)
	}
	header := wire.Little.Uint32(b)
	if header == 0 {
		m.pieces.next = func() ([]byte, error) { return nil, io.EOF }
		return m.in.take(4 + m.sizeIf(lz4ContentChecksum, 4))
	}
	size := int(header &^ lz4Stored)
	if size > lz4LargestBlock {
		return nil, errors.New("block too large")
	}
	b, err := m.in.take(4 + size + m.sizeIf(lz4BlockChecksum, 4))
	if err != nil {
		m.cut.block, m.cut.stored = b[4:min(len(b), 4+size)], header&lz4Stored != 0
		return nil, err
	}
	return b, nil
}

func (m *lz4Member) Read(p []byte) (int, error) {
	if m.remains != nil {
		n, err := m.remains.Read(p)
		return n, noEOF(err)
	}
	n, err := m.decoder.Read(p)
	if len(m.recent) > 4*lz4Window {
		m.recent = append(m.recent[:0], m.recent[len(m.recent)-lz4Window:]...)
	}
	m.recent = append(m.recent, p[max(0, n-lz4Window):n]...)
	if err != nil && m.pieces.err == io.ErrUnexpectedEOF {
		m.remains, err = bytes.NewReader(m.unpackCutBlock()), nil
	}
	return n, err
}

func (m *lz4Member) unpackCutBlock() []byte {
	if m.cut.stored || len(m.cut.block) == 0 {
		return m.cut.block
	}
	out := make([]byte, lz4LargestBlock)
	n, err := lz4.UncompressBlockWithDict(closeLZ4Block(m.cut.block), out, m.recent)
	if err != nil {
		return nil
	}
	return out[:n]
}

// closeLZ4Block makes a cut block well formed: its whole sequences, then the literals that remain.
func closeLZ4Block(b []byte) []byte {
	const more = 15
	at := 0
	length := func(n int) int {
		for extend := n == more; extend; at++ {
			if extend = at < len(b) && b[at] == 255; at < len(b) {
				n += int(b[at])
			}
		}
		return n
	}
	start, literals := 0, b[:0]
	for at < len(b) {
		token := b[at]
		at++
		size := length(int(token >> 4))
		literals = b[min(at, len(b)):min(at+size, len(b))]
		at += size + 2
		if length(int(token & more)); at <= len(b) {
			start, literals = at, nil
		}
	}
	closed := append(bytes.Clone(b[:start]), byte(min(len(literals), more))<<4)
	for left := len(literals) - more; left >= 0; left -= 255 {
		closed = append(closed, byte(min(left, 255)))
	}
	return append(closed, literals...)
}
