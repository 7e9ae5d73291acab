package compress

import (
	"io"
	"slices"

	"example.com/pcapmend/internal/input/compression"
)

// history is how far an input can step back. A decoder that runs from a cut
// member into the next one fails well within it.
const history = 1 << 20

// input is a buffered reader that can peek and step back.
type input struct {
	r    io.Reader
	buf  []byte
	at   int
	base int64 // the position of buf[0]
	err  error
	// starved is set when a decoder asked for more than there is.
	starved bool
	// failedTrials counts the members that were tried here in vain.
	failedTrials int
}

func (in *input) position() int64 { return in.base + int64(in.at) }

// seek goes as near to a position as is buffered, which is at least history bytes back.
func (in *input) seek(position int64) {
	in.at = int(min(max(position-in.base, 0), int64(len(in.buf))))
}

// peek returns all buffered bytes: at least n, unless the input ends.
func (in *input) peek(n int) []byte {
	const firstRead, largestRead = 512, 128 << 10
	for len(in.buf)-in.at < n && in.err == nil {
		if old := in.at - history; old > history {
			in.buf = in.buf[:copy(in.buf, in.buf[old:])]
			in.at = history
			in.base += int64(old)
		}
		size := min(max(8*len(in.buf), firstRead), largestRead)
		in.buf = slices.Grow(in.buf, size)
		var got int
		got, in.err = in.r.Read(in.buf[len(in.buf) : len(in.buf)+size])
		in.buf = in.buf[:len(in.buf)+got]
	}
	return in.buf[in.at:]
}

// peekUpTo returns n bytes, or the fewer that are left.
func (in *input) peekUpTo(n int) []byte {
	b := in.peek(n)
	return b[:min(len(b), n)]
}

// take consumes n bytes, or fails and returns the fewer that are left.
func (in *input) take(n int) ([]byte, error) {
	b := in.peek(n)
	if len(b) < n {
		in.at = len(in.buf)
		in.starved = true
		return b, io.ErrUnexpectedEOF
	}
	in.at += n
	return b[:n], nil
}

func (in *input) Read(p []byte) (int, error) {
	n := copy(p, in.peek(1))
	in.at += n
	if n == 0 {
		in.starved = true
		return 0, in.err
	}
	return n, nil
}

// readPlain is Read without the buffer, for input that will not be stepped back in.
func (in *input) readPlain(p []byte) (int, error) {
	if in.at < len(in.buf) || in.err != nil {
		return in.Read(p)
	}
	return in.r.Read(p)
}

// onMemberEnd returns the hook of a stream that lies among other data, or nil.
func (in *input) onMemberEnd() func(offset int64, sound bool) (goOn bool) {
	source, _ := in.r.(compression.Source)
	return source.OnMemberEnd
}

// failure returns the error of the underlying reader, which is no fault of the stream.
func (in *input) failure() error {
	if in.err == io.EOF {
		return nil
	}
	return in.err
}

// pieceReader reads the slices that next returns.
type pieceReader struct {
	next    func() ([]byte, error)
	pending []byte
	err     error
}

func (r *pieceReader) Read(p []byte) (int, error) {
	for len(r.pending) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.pending, r.err = r.next()
	}
	n := copy(p, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}
