package compress

import (
	"compress/bzip2"
	"io"

	"example.com/pcapmend/internal/wire"
)

const bzip2BlockMagic = 0x314159265359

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
	*m = bzip2Member{in: in, decoder: bzip2.NewReader(&bzip2Feed{input: in, start: in.position()}), blockEnd: in.position() + int64(len("BZh9"))}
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
		for shift, bits := uint(0), wire.Big.Uint64(b[at:]); shift < 8; shift++ {
			if bits<<shift>>16 == bzip2BlockMagic {
				m.in.at += at
				feed := &bzip2Feed{input: m.in, start: m.in.position(), lead: "BZh9", shift: shift}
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
	*input
	start int64
	lead  string
	shift uint
}

func (f *bzip2Feed) ReadByte() (byte, error) {
	if f.lead != "" {
		first := f.lead[0]
		f.lead = f.lead[1:]
		return first, nil
	}
	b := f.buf[f.at:]
	if len(b) == 0 {
		if b = f.peek(1); len(b) == 0 {
			f.starved = true
			return 0, f.err
		}
	}
	first := b[0]
	if first == 'B' && f.position() > f.start && likelyBzip2(f.peek(signatureSize)) {
		return 0, io.EOF
	}
	if f.shift > 0 {
		if first <<= f.shift; len(f.peek(2)) > 1 {
			first |= f.buf[f.at+1] >> (8 - f.shift)
		}
	}
	f.at++
	return first, nil
}
