package compress

import (
	"bufio"
	"bytes"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
)

type gzipMember struct {
	in       *input
	buffered *bufio.Reader // the decoder is fastest on this very type
	decoder  gzip.Reader
}

// likelyGzip looks at the fields FLG, XFL and OS of RFC 1952, 2.3.1.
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
	return m.unread(err)
}

func (m *gzipMember) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	return n, m.unread(err)
}

// annotation counts the header's comment and extra field, which are not needed to unpack the member. A file name is not
// counted, since nearly every member has one, and nor is the field in which bgzip gives the member's size.
func (m *gzipMember) annotation() int64 {
	const bgzipField, bgzipFieldSize = "BC\x02\x00", 6
	extra := m.decoder.Extra
	if len(extra) == bgzipFieldSize && bytes.HasPrefix(extra, []byte(bgzipField)) {
		extra = nil
	}
	return int64(len(extra) + utf8.RuneCountInString(m.decoder.Comment)) // the decoder makes a rune of each byte
}

// unread gives back what was buffered beyond the point where the decoder stopped with an error.
func (m *gzipMember) unread(err error) error {
	if err == nil {
		return nil
	}
	m.in.at -= m.buffered.Buffered()
	if m.in.starved {
		return noEOF(err)
	}
	return err
}
