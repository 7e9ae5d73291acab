package compress

import (
	"compress/bzip2"
	"io"
)

type bzip2Member struct {
	in      *input
	decoder io.Reader
}

// likelyBzip2 asks for the magic number of a first block, or of an empty stream's end.
func likelyBzip2(b []byte) bool {
	return len(b) >= signatureSize && string(b[:3]) == "BZh" &&
		(string(b[4:10]) == "1AY&SY" || string(b[4:10]) == "\x17\x72\x45\x38\x50\x90")
}

func (m *bzip2Member) begin(in *input) error {
	m.in, m.decoder = in, bzip2.NewReader(bzip2Fence{in, in.position()})
	return nil
}

func (m *bzip2Member) Read(p []byte) (int, error) {
	n, err := m.decoder.Read(p)
	if err == bzip2.StructuralError("bad magic value in continuation file") {
		m.in.at -= len("BZ")
		err = io.EOF
	}
	return n, err
}

// bzip2Fence ends the input at the next member, which the decoder would go on into.
type bzip2Fence struct {
	*input
	start int64
}

func (f bzip2Fence) ReadByte() (byte, error) {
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
	f.at++
	return first, nil
}
