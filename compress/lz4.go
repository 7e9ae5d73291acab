package compress

import (
	"bytes"
	"errors"
	"io"

	"github.com/pierrec/lz4/v4"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

const (
	lz4Window         = 64 << 10
	lz4ShortestHeader = 7
	// lz4WordSize is that of a block's header and of a checksum.
	lz4WordSize = 4
	// lz4Stored marks the header of a block that is not compressed.
	lz4Stored = 1 << 31
)

// Bits of an lz4 frame's flags byte, which the LZ4 Frame Format Description calls FLG.
const (
	lz4DictionaryID    = 1 << 0
	lz4ContentChecksum = 1 << 2
	lz4ContentSize     = 1 << 3
	lz4BlockChecksum   = 1 << 4
	lz4Independent     = 1 << 5
	lz4Version         = 1 << 6
)

// lz4Member walks one frame block by block for the decoder, to find its end and
// to get at a block that is cut or damaged, which can be all of a small file.
type lz4Member struct {
	in *input
	// decoder reads the frame from pieces, or is a pieceReader of its own once the frame has been resumed.
	decoder io.Reader
	flags   byte
	maxSize int // the most that a block unpacks to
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

// followsLZ4Magic looks at the bits of a frame's header that are always the same.
func followsLZ4Magic(head []byte) bool {
	const fixedFlags, fixedSizeBits, smallestSize = 0xc2, 0xcf, 0x40
	return head[magicSize]&fixedFlags == lz4Version && head[magicSize+1]&fixedSizeBits == smallestSize
}

func (m *lz4Member) begin(in *input) (err error) {
	const flagsAt, blockSizeAt = 4, 5
	*m = lz4Member{in: in, recent: m.recent[:0], lastAt: in.position()}
	size := lz4ShortestHeader
	if b := in.peek(blockSizeAt + 1); len(b) > blockSizeAt {
		m.flags = b[flagsAt]
		m.maxSize = 1 << (8 + 2*max(b[blockSizeAt]>>4&7, 4)) // 4 stands for 64 KiB, and 7 for 4 MiB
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
	m.last = lz4Block{}
	m.lastAt = m.in.position()
	b := m.in.peek(lz4WordSize)
	if len(b) < lz4WordSize {
		return m.in.take(lz4WordSize)
	}
	header := wire.Little.Uint32(b)
	if header == 0 {
		m.pieces.next = func() ([]byte, error) { return nil, io.EOF }
		return m.in.take(lz4WordSize + m.sizeIf(lz4ContentChecksum, lz4WordSize))
	}
	size := int(header &^ lz4Stored)
	if size > m.maxSize {
		return nil, errors.New("block too large")
	}
	whole := lz4WordSize + size + m.sizeIf(lz4BlockChecksum, lz4WordSize)
	runsOn := m.runsIntoNextFrame(whole)
	b, err := m.in.take(whole)
	m.last = lz4Block{data: b[lz4WordSize:min(len(b), lz4WordSize+size)], stored: header&lz4Stored != 0}
	switch {
	case err != nil:
		return nil, err
	case runsOn:
		return nil, errors.New("a block is cut short by the next frame")
	}
	return b, nil
}

// runsIntoNextFrame reports whether the next block, of some size, holds a frame's start and has no block after it.
// Such a block can unpack by chance, and would then give the next frame's bytes in a wrong form.
func (m *lz4Member) runsIntoNextFrame(size int) bool {
	isBlockNext := func(b []byte) bool {
		return len(b) >= size+lz4WordSize && wire.Little.Uint32(b[size:])&^lz4Stored <= uint32(m.maxSize)
	}
	b := m.in.peek(size)
	if len(b) < size || isBlockNext(b) || !bytes.Contains(b[:size], []byte(compression.LZ4Magic)) {
		return false
	}
	b = m.in.peek(size + lz4WordSize) // only now, since a live stream would wait for it
	return len(b) >= size+lz4WordSize && !isBlockNext(b)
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
	last.data = beforeNextFrame(last.data)
	m.last = lz4Block{}
	if last.stored || len(last.data) == 0 {
		return bytes.Clone(last.data)
	}
	return unpackLZ4Part(last.data, m.recent, m.maxSize)
}

// beforeNextFrame shortens a block that was cut, and so runs on into the next frame.
func beforeNextFrame(block []byte) []byte {
	block, _, _ = bytes.Cut(block, []byte(compression.LZ4Magic))
	return block
}

// resume looks for a block that needs none before it.
// Literals can hold the members of other formats, so only one of lz4 ends the search.
func (m *lz4Member) resume() bool {
	const workPerByte = 4
	if m.maxSize == 0 {
		return false
	}
	m.in.seek(m.lastAt + 1)
	reach := 3*m.maxSize + history
	b := m.in.peekUpTo(reach)
	budget := workPerByte * len(b)
	for at := 0; at+lz4WordSize < len(b) && budget > 0 && string(b[at:at+lz4WordSize]) != compression.LZ4Magic; at++ {
		found, work := m.startsBlock(b[at:])
		if found {
			m.in.at += at
			m.recent = m.recent[:0]
			m.pieces = pieceReader{}
			m.decoder = m.unpackBlocks()
			return true
		}
		budget -= work
	}
	return false
}

// startsBlock reports whether b starts with a block that needs none before it, and how many bytes that took to tell.
func (m *lz4Member) startsBlock(b []byte) (found bool, work int) {
	// Early matches have little to copy from, so chance does not make this many sequences.
	const convincing = 8
	header := wire.Little.Uint32(b)
	size := int(header &^ lz4Stored)
	switch {
	case size > min(m.maxSize, len(b)-lz4WordSize):
		return false, 0
	case header&lz4Stored != 0:
		return size == m.maxSize, 0
	}
	walk := walkLZ4(b[lz4WordSize:][:size], 0, m.maxSize)
	return walk.whole && walk.sequences >= convincing, walk.end
}

// unpackBlocks reads the rest of a frame whose checksum can no longer come out right.
func (m *lz4Member) unpackBlocks() io.Reader {
	out := make([]byte, m.maxSize)
	return &pieceReader{next: func() ([]byte, error) {
		piece, err := m.nextBlock()
		switch {
		case err != nil:
			return nil, err
		case wire.IsZero(piece[:lz4WordSize]):
			return nil, io.EOF
		case m.last.stored:
			return m.last.data, nil
		}
		n, err := lz4.UncompressBlockWithDict(m.last.data, out, m.recent)
		return out[:max(n, 0)], err
	}}
}
