package compress

import (
	"bytes"
	"hash/crc32"
	"io"

	"github.com/mikelolasagasti/xz"

	"example.com/pcapmend/internal/wire"
)

// xzMember notes each stream footer that it feeds the decoder, because that
// reads ahead and does not say where the member ended.
type xzMember struct {
	in      *input
	decoder *xz.Reader
	// footerEnd is set while nothing but zeros lies between a footer and the latest piece.
	footerEnd int64
	latest    struct {
		footerEnd int64
		zeros     bool
	}
}

func (m *xzMember) begin(in *input) (err error) {
	*m = xzMember{in: in, decoder: m.decoder}
	pieces := &pieceReader{next: m.nextPiece}
	if m.decoder == nil {
		m.decoder, err = xz.NewReader(pieces, maxWindow)
	} else {
		err = m.decoder.Reset(pieces)
	}
	if m.decoder.Multistream(false); err == xz.ErrMemlimit {
		return errWindow
	}
	return err
}

func (m *xzMember) nextPiece() ([]byte, error) {
	const footerSize, largestPiece = 12, 8 << 10
	if !m.latest.zeros {
		m.footerEnd = m.latest.footerEnd
	}
	b := m.in.peek(1)
	if len(b) == 0 {
		m.in.starved = true
		return nil, m.in.err
	}
	b = b[:min(len(b), largestPiece)]
	if z := bytes.IndexByte(b, 'Z'); z >= 0 {
		b = b[:z+1]
	}
	m.in.at += len(b)
	m.latest.footerEnd, m.latest.zeros = 0, wire.IsZero(b)
	if footer := m.in.buf[max(0, m.in.at-footerSize):m.in.at]; len(footer) == footerSize &&
		string(footer[10:]) == "YZ" && crc32.ChecksumIEEE(footer[4:10]) == wire.Little.Uint32(footer) {
		m.latest.footerEnd = m.in.position()
	}
	return b, nil
}

func (m *xzMember) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	switch {
	case err == xz.ErrMemlimit:
		err = errWindow
	case (err == io.EOF || err == xz.ErrData) && m.footerEnd != 0:
		// The format's own padding is zeros in fours. Any other number is no harm either.
		failedAt := m.in.position()
		m.in.seek(max(m.footerEnd, failedAt-history/2))
		m.in.at += wire.LeadingZeros(m.in.peek(0)[:failedAt-m.in.position()])
		if err == io.EOF || (m.in.position()-m.footerEnd)%4 != 0 {
			return n, io.EOF
		}
		m.in.seek(failedAt)
	}
	return n, err
}
