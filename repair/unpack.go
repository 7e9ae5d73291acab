package repair

import (
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/filestat"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/window"
)

// mostWaiting bounds the faults that the reading goroutine may be ahead by. Later ones are merged.
const mostWaiting = 4096

// An unpacker turns the faults of a compressed stream into findings, as the window reaches them.
type unpacker struct {
	*compress.Reader
	// codecs is set before the first byte is read.
	codecs atomic.Pointer[[]compress.Codec]
	count  atomic.Int32
	mutex  sync.Mutex
	queue  []compress.Fault
	// spoiled holds the stretches ahead in which any byte may be wrong.
	spoiled []compress.Fault
}

func unpack(ctx context.Context, src io.Reader, live bool) (*unpacker, *window.Window) {
	u := &unpacker{}
	u.Reader = compress.NewReader(src, u.report)
	if info := filestat.Of(src); info == nil || !info.Mode().IsRegular() {
		return u, window.Pumped(ctx, u, live)
	}
	if codecs, _ := u.Codecs(); len(codecs) > 0 { // an error comes again with the first Read
		return u, window.Pumped(ctx, u, false)
	}
	return u, window.Direct(ctx, u)
}

func (u *unpacker) Read(p []byte) (int, error) {
	if u.codecs.Load() == nil {
		codecs, _ := u.Codecs()
		u.codecs.Store(&codecs)
	}
	return u.Reader.Read(p)
}

func (u *unpacker) report(f compress.Fault) error {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	switch {
	case f.Kind == compress.Trailing: // those bytes are judged like any others
	case len(u.queue) >= mostWaiting && f.Kind != compress.Cut:
		last := &u.queue[len(u.queue)-1]
		if last.End, last.Dropped = f.End, last.Dropped+f.Dropped; f.Kind == compress.Damaged {
			last.Kind, last.Err = f.Kind, f.Err
		}
	default:
		u.queue = append(u.queue, f)
		u.count.Add(1)
	}
	return nil
}

// knownAt returns the offset of the first byte that cannot be read before a fault is reported.
func knownAt(f compress.Fault) int64 {
	if f.Early {
		return f.Start
	}
	return f.End
}

// settle takes only the faults that the window has passed, so that timing has no say.
func (u *unpacker) settle(w *window.Window, l *ledger) {
	if u.count.Load() == 0 {
		return
	}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	for len(u.queue) > 0 && (w.Ended() || knownAt(u.queue[0]) < w.Offset()+int64(len(w.Bytes()))) {
		f := u.queue[0]
		u.queue = u.queue[1:]
		u.count.Add(-1)
		switch f.Kind {
		case compress.Cut:
			l.count(compressionCut, f.End, 1)
			l.describe(compressionCut, fmt.Sprintf("the %s stream ends early", f.Codec))
		case compress.Padding:
			l.count(compressionPadding, f.End, 1)
			l.tallies[compressionPadding].bytes += f.Dropped
		case compress.Skipped:
			l.count(compressionSkipped, f.End, 1)
			l.tallies[compressionSkipped].bytes += f.Dropped
		case compress.Damaged:
			if l.count(compressionDamaged, f.Start, 1) {
				l.describe(compressionDamaged, fmt.Sprintf("the %s data from here fails after %s (%v)",
					f.Codec, text.Count(f.End-f.Start, "byte"), f.Err))
			}
			l.tallies[compressionDamaged].bytes += f.Dropped
			if u.isSpoiled(w.Offset()); f.End > f.Start && len(u.spoiled) < mostWaiting {
				u.spoiled = append(u.spoiled, f)
			}
		}
	}
}

// isSpoiled reports whether the byte at an offset came from a damaged member. Offsets must not go back.
func (u *unpacker) isSpoiled(offset int64) bool {
	for len(u.spoiled) > 0 && u.spoiled[0].End <= offset {
		u.spoiled = u.spoiled[1:]
	}
	return len(u.spoiled) > 0 && u.spoiled[0].Start <= offset
}
