package compress

import (
	"compress/bzip2"
	"errors"
	"io"

	"example.com/pcapmend/internal/wire"
)

const (
	bzip2BlockMagic = 0x314159265359
	// bzip2Header starts a stream with the largest blocks.
	bzip2Header = "BZh9"
)

type bzip2Member struct {
	in      *input
	decoder io.Reader
	// blockEnd is where the last block that gave output ends, to a byte.
	blockEnd int64
	resumed  bool
}

// likelyBzip2 asks for the magic number of a first block, or of an empty stream's end.
func likelyBzip2(b []byte) bool {
	return len(b) >= signatureSize && string(b[:3]) == "BZh" &&
		(string(b[4:10]) == "1AY&SY" || string(b[4:10]) == "\x17\x72\x45\x38\x50\x90")
}

func (m *bzip2Member) begin(in *input) error {
	feed := &bzip2Feed{in: in, start: in.position()}
	*m = bzip2Member{in: in, decoder: bzip2.NewReader(feed), blockEnd: in.position() + int64(len(bzip2Header))}
	return nil
}

func (m *bzip2Member) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	if n > 0 {
		m.blockEnd = m.in.position()
	}
	switch {
	case err == bzip2.StructuralError("bad magic value in continuation file"):
		m.in.at -= len("BZ")
		err = io.EOF
	case m.resumed && err == bzip2.StructuralError("file checksum mismatch"): // each block has passed its own
		// The shifted bytes end up to one before the stream's own.
		if b := m.in.peek(signatureSize); len(b) > 0 && (len(b) < signatureSize || !isLikelyMember(b)) {
			m.in.at++
		}
		err = io.EOF
	}
	if err == io.EOF {
		m.blockEnd = m.in.position()
	}
	return n, err
}

// remains is nothing, as the transform needs all of a block.
func (*bzip2Member) remains() []byte { return nil }

// resume looks for a block's magic number, which may start at any bit.
func (m *bzip2Member) resume() bool {
	from := m.blockEnd + 1 // past the magic number of the block that failed
	if m.in.position() == m.blockEnd {
		from = m.blockEnd - 1 // it failed its checksum, and the next one starts here
	}
	m.in.seek(from)
	// Blocks are less than a megabyte apart. Beyond the input's history there would be no way back to a member.
	b := m.in.peek(2 * history)
	for at := 0; at+signatureSize <= min(len(b), 2*history) && !isLikelyMember(b[at:]); at++ {
		bits := wire.Big.Uint64(b[at:])
		for shift := range uint(8) {
			if bits<<shift>>16 == bzip2BlockMagic {
				m.in.at += at
				feed := &bzip2Feed{in: m.in, start: m.in.position(), lead: bzip2Header, shift: shift}
				*m = bzip2Member{in: m.in, decoder: bzip2.NewReader(feed), blockEnd: m.in.position(), resumed: true}
				return true
			}
		}
	}
	return false
}

// A bzip2Feed ends the input at the next member, which the decoder would go on into.
// For a resumed member it makes up a header, and shifts the bits so that the block starts a byte.
type bzip2Feed struct {
	in    *input
	start int64
	lead  string
	shift uint
}

// Read is there because the decoder asks for an io.Reader. It reads only with ReadByte.
func (f *bzip2Feed) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

func (f *bzip2Feed) ReadByte() (byte, error) {
	if f.lead != "" {
		first := f.lead[0]
		f.lead = f.lead[1:]
		return first, nil
	}
	in := f.in
	if in.at == len(in.buf) && len(in.peek(1)) == 0 {
		in.starved = true
		return 0, in.err
	}
	first := in.buf[in.at]
	if first == 'B' && in.position() > f.start && likelyBzip2(in.peek(signatureSize)) {
		return 0, io.EOF
	}
	if f.shift > 0 {
		first <<= f.shift
		if b := in.peek(2); len(b) > 1 {
			first |= b[1] >> (8 - f.shift)
		}
	}
	in.at++
	return first, nil
}
