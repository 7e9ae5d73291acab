package compress

import (
	"bytes"
	"errors"
	"io"

	"github.com/pierrec/lz4/v4"

	"example.com/pcapmend/internal/wire"
)

const (
	lz4Magic       = "\x04\x22\x4d\x18"
	lz4LegacyMagic = "\x02\x21\x4c\x18"
	lz4Window      = 64 << 10
	lz4Stored      = 1 << 31
)

// Bits of an lz4 frame's flags byte.
const (
	lz4DictionaryID    = 1 << 0
	lz4ContentChecksum = 1 << 2
	lz4ContentSize     = 1 << 3
	lz4BlockChecksum   = 1 << 4
	lz4Independent     = 1 << 5
)

// lz4Member walks one frame block by block for the decoder, to find its end and
// to get at a block that is cut or damaged, which can be all of a small file.
type lz4Member struct {
	in *input
	// decoder reads the frame from pieces, or is a pieceReader of its own once the frame has been resumed.
	decoder io.Reader
	flags   byte
	room    int // the most that a block unpacks to
	pieces  pieceReader
	recent  []byte // at least the last lz4Window bytes of output, if blocks may refer to them
	// last is the block that was read last, and lastAt where its header is or should be.
	last   lz4Block
	lastAt int64
}

type lz4Block struct {
	data   []byte
	stored bool
}

func (m *lz4Member) begin(in *input) (err error) {
	*m = lz4Member{in: in, recent: m.recent[:0], lastAt: in.position()}
	b := in.peek(6)
	if string(b[:4]) == lz4LegacyMagic { // such a frame ends only with the input
		m.decoder = lz4.NewReader(in)
		return nil
	}
	size := 7
	if len(b) > 5 {
		m.flags, m.room = b[4], 1<<(8+2*max(b[5]>>4&7, 4))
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
	m.last, m.lastAt = lz4Block{}, m.in.position()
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
	if size > m.room {
		return nil, errors.New("block too large")
	}
	b, err := m.in.take(4 + size + m.sizeIf(lz4BlockChecksum, 4))
	if m.last = (lz4Block{b[4:min(len(b), 4+size)], header&lz4Stored != 0}); err != nil {
		return nil, err
	}
	return b, nil
}

func (m *lz4Member) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	if m.flags&lz4Independent == 0 {
		if len(m.recent) > 4*lz4Window {
			m.recent = append(m.recent[:0], m.recent[len(m.recent)-lz4Window:]...)
		}
		m.recent = append(m.recent, p[max(0, n-lz4Window):n]...)
	}
	if err != nil && m.pieces.err == io.ErrUnexpectedEOF {
		err = m.pieces.err
	}
	return n, err
}

func (m *lz4Member) remains() []byte {
	last := m.last
	last.data, _, _ = bytes.Cut(last.data, []byte(lz4Magic)) // a block that is cut short runs on into the next frame
	if m.last = (lz4Block{}); last.stored || len(last.data) == 0 {
		return bytes.Clone(last.data)
	}
	return unpackLZ4Part(last.data, m.recent, m.room)
}

// resume looks for a block that needs none before it. Literals hold other formats' members, so only lz4's end the search.
func (m *lz4Member) resume() bool {
	if m.room == 0 {
		return false
	}
	m.in.seek(m.lastAt + 1)
	b := m.in.peek(3*m.room + history)
	b = b[:min(len(b), 3*m.room+history)]
	for at, work := 0, 0; at+4 < len(b) && work < 4*len(b) && string(b[at:at+4]) != lz4Magic; at++ {
		header := wire.Little.Uint32(b[at:])
		size := int(header &^ lz4Stored)
		if size > min(m.room, len(b)-at-4) {
			continue
		}
		// Early matches have little to copy from, so chance does not make this many.
		const convincing = 8
		var w lz4Walk
		if header&lz4Stored == 0 {
			w = walkLZ4(b[at+4:][:size], 0, m.room)
			work += w.end
		}
		if w.whole && w.sequences >= convincing || header == lz4Stored|uint32(m.room) {
			m.in.at += at
			m.recent, m.pieces, m.decoder = m.recent[:0], pieceReader{}, m.unpackBlocks()
			return true
		}
	}
	return false
}

// unpackBlocks reads the rest of a frame whose checksum can no longer come out right.
func (m *lz4Member) unpackBlocks() io.Reader {
	out := make([]byte, m.room)
	return &pieceReader{next: func() ([]byte, error) {
		piece, err := m.nextBlock()
		switch {
		case err != nil:
			return nil, err
		case wire.IsZero(piece[:4]):
			return nil, io.EOF
		case m.last.stored:
			return m.last.data, nil
		}
		n, err := lz4.UncompressBlockWithDict(m.last.data, out, m.recent)
		return out[:max(n, 0)], err
	}}
}
