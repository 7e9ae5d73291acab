package window

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"example.com/pcapmend/internal/testkit/synth"
)

func copyFilter(dst, src []byte, _ bool) ([]byte, int) { return append(dst, src...), len(src) }

// readingAhead opens windows that hold some bytes already when they begin to read ahead.
func readingAhead(t *testing.T) func(io.ReadCloser) *Window {
	return func(r io.ReadCloser) *Window {
		w := Direct(t.Context(), r)
		_ = w.Fill(1000) // the next Fill meets any error again
		w.ReadAhead()
		return w
	}
}

// An endless source notes when it is closed.
type endless struct{ isClosed bool }

func (*endless) Read(p []byte) (int, error) { return len(p), nil }

func (e *endless) Close() error {
	e.isClosed = true
	return nil
}

func TestReadingAheadHasEndedWhenCloseReturns(t *testing.T) {
	source := new(endless)
	readingAhead(t)(source).Close()
	if !source.isClosed {
		t.Error("the goroutine still has the source")
	}
}

// The windows run at once and share pooled buffers, so the race detector sees any that is used after its release.
func TestEveryKindOfWindowShowsTheStream(t *testing.T) {
	want := synth.Noise(synth.Rand(1), Size+Size/2)
	for name, open := range map[string]func(io.ReadCloser) *Window{
		"direct":   func(r io.ReadCloser) *Window { return Direct(t.Context(), r) },
		"pumped":   func(r io.ReadCloser) *Window { return Pumped(t.Context(), r, false) },
		"ahead":    readingAhead(t),
		"filtered": func(r io.ReadCloser) *Window { return Pumped(t.Context(), r, false).Through(copyFilter) },
	} {
		for _, reach := range []int{300_000, Size + 1} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				w := open(io.NopCloser(iotest.HalfReader(bytes.NewReader(want))))
				defer w.Close()
				for rest := want; len(rest) > 0; rest = want[w.Offset():] {
					err := w.Fill(reach)
					if err != nil || !bytes.Equal(w.Bytes(), rest[:min(reach, len(rest))]) {
						t.Fatalf("at byte %d it holds %d: %v", w.Offset(), len(w.Bytes()), err)
					}
					w.Advance(min(len(rest), reach/2))
				}
			})
		}
	}
}

func TestALiveWindowStallsAndGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, feed := io.Pipe()
		w := Pumped(t.Context(), r, true).Through(copyFilter)
		defer w.Close()
		_, _ = feed.Write([]byte("ab"))
		if w.Fill(10) != nil || !w.Stalled() || string(w.Bytes()) != "ab" {
			t.Fatalf("holds %q, stalled %v", w.Bytes(), w.Stalled())
		}
		_, _ = feed.Write([]byte("cd"))
		_ = feed.Close()
		if w.Await() != nil || w.Fill(10) != nil || !w.Ended() || string(w.Bytes()) != "abcd" {
			t.Fatalf("holds %q, ended %v", w.Bytes(), w.Ended())
		}
	})
}

func TestCancellingEndsABlockedFill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		r, feed := io.Pipe()
		defer func() { _ = feed.Close() }()
		w := Pumped(ctx, r, false)
		defer w.Close()
		go func() {
			synctest.Wait()
			cancel()
		}()
		if err := w.Fill(1); !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
	})
}

func TestAReadErrorIsNotTheEnd(t *testing.T) {
	failing := func() io.ReadCloser {
		return io.NopCloser(io.MultiReader(strings.NewReader("ab"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	}
	for _, w := range []*Window{Direct(t.Context(), failing()), Pumped(t.Context(), failing(), false)} {
		err := w.Fill(10)
		if err != io.ErrUnexpectedEOF || w.Ended() || string(w.Bytes()) != "ab" {
			t.Errorf("holds %q: %v", w.Bytes(), err)
		}
		w.Close()
	}
}
