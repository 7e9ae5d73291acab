package convert

import (
	"time"

	"example.com/pcapmend/internal/input/window"
)

// briskInput is so much input within the window's patience that later packets push the earlier ones out.
const briskInput = 4 << 20

// A flushTimer says when a live stream's output must be flushed. A flush changes compressed bytes and fixes the
// header, so only a slow input brings one about: time spent on a slow output does not count.
type flushTimer struct {
	resumed time.Time
	// waited is the time spent reading since the input was at offset.
	waited time.Duration
	offset int64
}

func newFlushTimer() *flushTimer { return &flushTimer{resumed: time.Now()} }

// isDue is called when some records have been read, up to an offset. No records means that the input has paused.
func (t *flushTimer) isDue(records int, offset int64) bool {
	t.waited += time.Since(t.resumed)
	due := records == 0 || t.waited > window.Patience
	if due || offset-t.offset >= briskInput {
		t.waited = 0
		t.offset = offset
	}
	return due
}

// resume is called when reading goes on.
func (t *flushTimer) resume() { t.resumed = time.Now() }
