package lzma

import "io"

// LongestSymbol is more input than any one symbol takes.
const LongestSymbol = 32

// UnknownSize is the size of a stream that ends with a marker.
const UnknownSize = -1

// A StreamDecoder unpacks LZMA that is not in chunks.
type StreamDecoder struct {
	decoder decoder
	started bool
	// left is the output still to come, or UnknownSize.
	left int64
}

// Reset starts a stream, whose properties must be valid.
func (s *StreamDecoder) Reset(p Properties, dictionary int, size int64) {
	s.decoder.model.reset(p)
	s.decoder.window = window{bytes: s.decoder.window.bytes[:0], dictionary: dictionary}
	s.started = false
	s.left = size
}

// Unpack returns some output, which is valid until the next call, and how much of src that used.
// Unless src is all the input that is left, it must be longer than twice LongestSymbol.
// The error is io.EOF at the stream's end, and io.ErrUnexpectedEOF if the input ends before that.
func (s *StreamDecoder) Unpack(src []byte, isLast bool) (out []byte, used int, err error) {
	const piece = 64 << 10
	d := &s.decoder
	d.coder.at = 0
	if !s.started {
		s.started = true
		if err := d.start(src); err != nil {
			return nil, min(len(src), rangeStartSize), err
		}
	}
	inputLimit := len(src)
	if !isLast {
		inputLimit -= LongestSymbol
	}
	size := piece
	if s.left != UnknownSize {
		size = int(min(s.left, piece))
	}
	if size == 0 {
		err = s.endAtSize(src)
		return nil, min(d.coder.at, len(src)), err
	}
	d.window.reserve(size)
	from := len(d.window.bytes)
	err = d.decode(src, inputLimit, size)
	out = d.window.bytes[from:]
	switch {
	case s.left == UnknownSize && err == errEndMarker:
		err = s.end(src)
	case s.left == UnknownSize:
	case int64(len(out)) > s.left:
		err = ErrCorrupt
	default:
		s.left -= int64(len(out))
	}
	return out, min(d.coder.at, len(src)), err
}

// endAtSize ends a stream that has given its stated size. It may have a marker all the same.
func (s *StreamDecoder) endAtSize(src []byte) error {
	if err := s.end(src); err != ErrCorrupt {
		return err
	}
	s.decoder.window.reserve(1)
	switch err := s.decoder.decode(src, len(src), 1); err {
	case errEndMarker:
		return s.end(src)
	case nil:
		return ErrCorrupt
	default:
		return err
	}
}

func (s *StreamDecoder) end(src []byte) error {
	if err := s.decoder.finish(src); err != nil {
		return err
	}
	return io.EOF
}
