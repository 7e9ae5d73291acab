package output

import (
	"context"
	"sync/atomic"
)

// A Backlog measures how far compression lags behind the records, so that a progress bar can follow the work.
// Megabytes can wait for a slow compressor long after they were read.
type Backlog struct {
	passed, waiting atomic.Int64
}

type backlogKey struct{}

// WithBacklog returns a context under which all outputs count towards one Backlog.
func WithBacklog(ctx context.Context) (context.Context, *Backlog) {
	backlog := new(Backlog)
	return context.WithValue(ctx, backlogKey{}, backlog), backlog
}

func backlogOf(ctx context.Context) *Backlog {
	if backlog, ok := ctx.Value(backlogKey{}).(*Backlog); ok {
		return backlog
	}
	return new(Backlog)
}

func (b *Backlog) changeBy(bytes int) { b.waiting.Add(int64(bytes)) }

// Worked returns how many of the input bytes that were read have also been compressed, taking them in proportion.
func (b *Backlog) Worked(read int64) int64 {
	passed := b.passed.Load()
	if passed == 0 {
		return read
	}
	compressed := max(0, passed-b.waiting.Load())
	return int64(float64(read) * float64(compressed) / float64(passed))
}
