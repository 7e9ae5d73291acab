package compress

import (
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

// zstdMember walks one frame block by block for the decoder, which would read
// on past the frame's end and withhold data before a cut or a bad checksum.
type zstdMember struct {
	in       *input
	decoder  *zstd.Decoder
	checksum bool
	piece    []byte
	pieces   pieceReader
}

func (m *zstdMember) begin(in *input) (err error) {
	if m.decoder == nil {
		m.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return err
		}
	}
	var header zstd.Header
	if err := header.Decode(in.peek(magicSize + zstd.HeaderMaxSize)); err != nil { // the maximum leaves out the magic
		in.starved = err == io.ErrUnexpectedEOF
		return err
	}
	if header.WindowSize > maxWindow || header.SingleSegment && header.FrameContentSize > maxWindow {
		return errWindow
	}
	m.in = in
	m.checksum = header.HasCheckSum
	m.pieces = pieceReader{next: m.nextBlock}
	m.pieces.pending, _ = in.take(header.HeaderSize)
	return m.decoder.Reset(&m.pieces)
}

// nextBlock reads a block as RFC 8878, 3.1.1.2, lays it out.
func (m *zstdMember) nextBlock() ([]byte, error) {
	const stored, repeated = 0, 1 // kinds of block
	const headerSize, largestBlock = 3, 128 << 10
	b, err := m.in.take(headerSize)
	if err != nil {
		return nil, err
	}
	header := uint32(b[0]) | uint32(b[1])<<8 | uint32(b[2])<<16
	last := header&1 == 1
	kind := header >> 1 & 3
	size := int(header >> 3)
	if size > largestBlock {
		return nil, errors.New("block too large")
	}
	if kind == repeated {
		size = 1
	}
	b, err = m.in.take(size)
	if err != nil && kind == stored { // what there is of it can be had
		header = uint32(len(b)) << 3
	}
	m.piece = wire.Little.AppendUint32(m.piece[:0], header&^1)[:headerSize] // endFrame adds the last block
	m.piece = append(m.piece, b...)
	if last && err == nil {
		m.pieces.next = m.endFrame
	}
	return m.piece, err
}

// endFrame adds an empty last block, so that the checksum holds back no data.
func (m *zstdMember) endFrame() ([]byte, error) {
	m.piece = append(m.piece[:0], 1, 0, 0)
	if !m.checksum {
		return m.piece, io.EOF
	}
	checksum, err := m.in.take(4)
	if err != nil {
		return nil, err
	}
	return append(m.piece, checksum...), io.EOF
}

func (m *zstdMember) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	if m.in.starved {
		err = noEOF(err)
	}
	return n, err
}

func (m *zstdMember) close() {
	if m.decoder != nil {
		m.decoder.Close()
	}
}

// followsZstdMagic asks for a usual frame header and a compressed first block. Any bytes pass for the other kinds.
func followsZstdMagic(head []byte) bool {
	const unusedFlag, compressedBlock = 0x10, 2
	var header zstd.Header
	err := header.Decode(append([]byte(compression.ZstdMagic), head[magicSize:]...))
	return err == nil && head[magicSize]&unusedFlag == 0 && header.DictionaryID == 0 &&
		header.FirstBlock.OK && head[header.HeaderSize]>>1&3 == compressedBlock
}
