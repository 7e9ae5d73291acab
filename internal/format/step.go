package format

// A decoder is driven in steps. Each tries the fast path on a run of routine records, with FillForRun and DecodeRun.
// If that is blocked, FillForOne gives the long view with which the decoder judges one thing.

import (
	"errors"

	"example.com/pcapmend/internal/resync"
)

// ErrBatchInWay ends a step that must move the window, which the records in the batch point into.
var ErrBatchInWay = errors.New("the batch must be handed over first")

// FillForRun fills the window unless it holds enough for a run.
func (c *Cursor) FillForRun() error { return c.fill(ChunkSize/4, ChunkSize) }

// DecodeRun reports whether a decoder's fast path has done all that this step has to.
func (c *Cursor) DecodeRun(decoder Decoder) bool {
	before := c.Offset()
	blocked := decoder.DecodeRun()
	return !blocked && c.Offset() > before
}

// FillForOne returns as large a view as the decoder needs next. It is empty at the end of the input.
func (c *Cursor) FillForOne() (resync.View, error) {
	err := c.fill(c.viewSize, c.viewSize+resync.Reach/2)
	return c.View(c.viewSize), err
}

func (c *Cursor) fill(enough, size int) error {
	switch {
	case c.Window.Holds(enough):
		return nil
	case len(c.Batch) > 0:
		return ErrBatchInWay
	}
	return c.Window.Fill(size)
}
