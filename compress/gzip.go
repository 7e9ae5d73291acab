package compress

import (
	"bufio"

	"github.com/klauspost/compress/gzip"
)

type gzipMember struct {
	in       *input
	buffered *bufio.Reader // the decoder is fastest on this very type
	decoder  gzip.Reader
}

func likelyGzip(b []byte) bool {
	const reservedFlags, lastSystem, unknownSystem = 0xe0, 19, 255
	flags, level, system := b[3], b[8], b[9]
	return flags&reservedFlags == 0 && level&^6 == 0 && (system <= lastSystem || system == unknownSystem)
}

func (m *gzipMember) begin(in *input) error {
	if m.buffered == nil {
		m.buffered = bufio.NewReaderSize(in, 32<<10)
	}
	m.in = in
	m.buffered.Reset(in)
	err := m.decoder.Reset(m.buffered)
	m.decoder.Multistream(false)
	return m.settle(err)
}

func (m *gzipMember) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	return n, m.settle(err)
}

// settle gives back what was buffered beyond the point where the decoder stopped.
func (m *gzipMember) settle(err error) error {
	if err == nil {
		return nil
	}
	m.in.at -= m.buffered.Buffered()
	if m.in.starved {
		return noEOF(err)
	}
	return err
}
