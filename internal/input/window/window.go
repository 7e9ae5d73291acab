// Package window gives a sliding view of a stream, with look-ahead.
//
// How much it holds depends only on what was asked of it, never on how the
// source delivers its bytes, so files and pipes are judged alike. Only a live
// window that runs out of patience comes up short.
package window

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"
)

// Size is the most that a window holds without growing.
const Size = 4 << 20

// Patience is how long a live window waits for look-ahead before making do without.
const Patience = 250 * time.Millisecond

// slideBelow is so little that moving it costs less than reading into cold memory.
const slideBelow = 64 << 10

var buffers = sync.Pool{New: func() any { return new([Size]byte) }}

// A source fills p unless it ends (io.EOF) or, if hurried, stalls (errStalled).
type source interface {
	read(p []byte, hurried bool) (int, error)
	close()
}

var errStalled = errors.New("input stalled")

// A Window holds the bytes of a stream that were read and not yet consumed.
type Window struct {
	ctx        context.Context
	source     source
	pooled     *[Size]byte
	buf        []byte
	start, end int
	offset     int64
	live       bool
	stalled    bool
	ended      bool
}

func newWindow(ctx context.Context, s source, live bool) *Window {
	pooled := buffers.Get().(*[Size]byte)
	return &Window{ctx: ctx, source: s, pooled: pooled, buf: pooled[:], live: live}
}

// Direct reads r, which must never block for long, in the caller's goroutine.
func Direct(ctx context.Context, r io.ReadCloser) *Window {
	return newWindow(ctx, direct{reader: r}, false)
}

type direct struct{ reader io.ReadCloser }

func (d direct) close() { _ = d.reader.Close() } // it was only read

// read does not use io.ReadFull, which would pass off a reader's own ErrUnexpectedEOF as the end.
func (d direct) read(p []byte, _ bool) (n int, err error) {
	for n < len(p) && err == nil {
		var got int
		got, err = d.reader.Read(p[n:])
		n += got
	}
	return n, err
}

// Bytes returns what the window holds. It is valid until the next Fill or Await.
func (w *Window) Bytes() []byte { return w.buf[w.start:w.end:w.end] }

// Offset returns the position of Bytes in the stream.
func (w *Window) Offset() int64 { return w.offset }

// Ended reports whether Bytes is all that is left.
func (w *Window) Ended() bool { return w.ended }

// Stalled reports whether a live source has kept the window waiting since the last Await.
func (w *Window) Stalled() bool { return w.stalled }

// Holds reports whether Fill(n) would do nothing.
func (w *Window) Holds(n int) bool { return w.end-w.start >= n || w.ended || w.stalled }

// Advance consumes n bytes.
func (w *Window) Advance(n int) {
	w.start += n
	w.offset += int64(n)
}

// Fill reads until the window holds n bytes, the stream ends, or a live stream stalls.
func (w *Window) Fill(n int) error {
	if w.Holds(n) {
		return w.ctx.Err()
	}
	return w.fill(n, w.live)
}

// Await ends a stall by waiting for one more byte, however long it takes.
func (w *Window) Await() error {
	if !w.stalled {
		return nil
	}
	w.stalled = false
	return w.fill(w.end-w.start+1, false)
}

func (w *Window) fill(n int, hurried bool) error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	held := w.Bytes()
	if w.start+n > len(w.buf) || len(held) < slideBelow {
		if n > len(w.buf) {
			w.buf = make([]byte, n)
		}
		w.start = 0
		w.end = copy(w.buf, held)
	}
	got, err := w.source.read(w.buf[w.end:w.start+n], hurried)
	w.end += got
	w.ended = err == io.EOF
	w.stalled = err == errStalled
	if w.ended || w.stalled {
		return nil
	}
	return err
}

// Close releases the window and its source.
func (w *Window) Close() {
	if w.pooled != nil {
		w.source.close()
		buffers.Put(w.pooled)
		*w = Window{ctx: w.ctx, offset: w.offset, ended: true}
	}
}
