package compress

import (
	"bytes"
	"io"
	"slices"

	"github.com/pierrec/lz4/v4"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

const (
	// lz4LegacyBlockSize is the most that a block of a legacy frame unpacks to.
	lz4LegacyBlockSize = 8 << 20
)

// lz4LegacyMember reads a legacy frame: independent blocks, each after its size. It has no end mark, and ends where
// something else than a block's size follows.
type lz4LegacyMember struct {
	pieceReader
	in  *input
	out []byte
	// unpacked counts the frame's output.
	unpacked uint32
	// failed is the block that could not be unpacked.
	failed []byte
}

// hasHalfOfLZ4LegacyMagic stands in for a header or a checksum, of which the frame has neither.
func hasHalfOfLZ4LegacyMagic(head []byte) bool {
	same := 0
	for i := range magicSize {
		if head[i] == compression.LZ4LegacyMagic[i] {
			same++
		}
	}
	return same >= magicSize/2
}

func (m *lz4LegacyMember) begin(in *input) error {
	*m = lz4LegacyMember{in: in, out: m.out}
	m.next = m.nextBlock
	_, err := in.take(len(compression.LZ4LegacyMagic))
	return err
}

func (m *lz4LegacyMember) nextBlock() ([]byte, error) {
	b := m.in.peek(signatureSize)
	if wire.IsZero(b[:min(len(b), lz4WordSize)]) { // nothing, or padding
		return nil, io.EOF
	}
	if len(b) < lz4WordSize {
		_, err := m.in.take(lz4WordSize)
		return nil, err
	}
	size := wire.Little.Uint32(b)
	switch {
	case len(b) == lz4WordSize && size == m.unpacked: // the Linux kernel's tools end with the unpacked size
		m.in.at += lz4WordSize
		return nil, io.EOF
	case size > uint32(lz4.CompressBlockBound(lz4LegacyBlockSize)):
		return nil, io.EOF
	case len(b) >= signatureSize && isLikelyMember(b): // gzip's magic number would pass for a size
		return nil, io.EOF
	}
	b, err := m.in.take(lz4WordSize + int(size))
	if err != nil {
		m.failed = bytes.Clone(b[lz4WordSize:])
		return nil, err
	}
	return m.unpack(b[lz4WordSize:])
}

func (m *lz4LegacyMember) unpack(block []byte) ([]byte, error) {
	maxSize := lz4BufferSize(block, lz4LegacyBlockSize)
	m.out = slices.Grow(m.out[:0], maxSize)[:maxSize]
	n, err := lz4.UncompressBlock(block, m.out)
	if err != nil {
		m.failed = bytes.Clone(block)
		return nil, err
	}
	m.unpacked += uint32(n)
	return m.out[:n], nil
}

func (m *lz4LegacyMember) remains() []byte {
	block := beforeNextFrame(m.failed)
	m.failed = nil
	return unpackLZ4Part(block, nil, lz4LegacyBlockSize)
}

// resume finds nothing, since the next block may be further off than the input can look.
func (*lz4LegacyMember) resume() bool { return false }
