package compress

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"

	"github.com/mikelolasagasti/xz"

	"example.com/pcapmend/internal/wire"
)

// xzMember ends the decoder's input at the member's footer, because the decoder
// reads ahead and does not say where the member ended.
type xzMember struct {
	in      *input
	start   int64
	decoder *xz.Reader
}

func (m *xzMember) begin(in *input) (err error) {
	m.in = in
	m.start = in.position()
	pieces := &pieceReader{next: m.nextPiece}
	if m.decoder == nil {
		m.decoder, err = xz.NewReader(pieces, maxWindow)
	} else {
		err = m.decoder.Reset(pieces)
	}
	return nameLimit(err)
}

func (m *xzMember) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	return n, nameLimit(err)
}

func nameLimit(err error) error {
	if err == xz.ErrMemlimit {
		return errWindow
	}
	return err
}

func (m *xzMember) nextPiece() ([]byte, error) {
	const largestPiece = 8 << 10
	b := m.in.peek(1)
	if len(b) == 0 {
		m.in.starved = true
		return nil, m.in.err
	}
	b = b[:min(len(b), largestPiece)]
	if z := bytes.IndexByte(b, 'Z'); z >= 0 { // a footer ends with it
		b = b[:z+1]
	}
	m.in.at += len(b)
	if xzSize(m.in.buf[:m.in.at]) == m.in.position()-m.start {
		return b, io.EOF
	}
	return b, nil
}

// xzSize returns the size of the stream that b ends with, by its index, or -1.
// That tells a member's own footer from that of a stream which it stores.
func xzSize(b []byte) int64 {
	const headerSize, footerSize = 12, 12
	if len(b) < footerSize || !bytes.HasSuffix(b, []byte("YZ")) {
		return -1
	}
	footer := b[len(b)-footerSize:]
	b = b[:len(b)-footerSize]
	indexSize := (int64(wire.Little.Uint32(footer[4:])) + 1) * 4
	if indexSize > int64(len(b)) || crc32.ChecksumIEEE(footer[4:10]) != wire.Little.Uint32(footer) {
		return -1
	}
	index := bytes.NewReader(b[int64(len(b))-indexSize+1:])
	size := headerSize + indexSize + footerSize
	blocks, err := binary.ReadUvarint(index)
	for ; blocks > 0 && err == nil; blocks-- {
		packed, _ := binary.ReadUvarint(index)
		size += int64(packed+3) &^ 3
		_, err = binary.ReadUvarint(index)
	}
	return size
}
