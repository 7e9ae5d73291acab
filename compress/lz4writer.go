package compress

import (
	"cmp"
	"io"
	"sync/atomic"

	"github.com/pierrec/lz4/v4"
)

// An lz4Writer writes frames of independent blocks, with a checksum of the content. The library compresses the
// blocks side by side, and writes them on a goroutine of its own.
type lz4Writer struct {
	frame *lz4.Writer
	dst   *watchedWriter
	// hasEndedFrame says that nothing was written since the last Flush.
	hasEndedFrame bool
}

func newLZ4Writer(w io.Writer) (*lz4Writer, error) {
	const blocksPerCore = 4 // one takes less than a millisecond
	dst := &watchedWriter{w: w}
	frame := lz4.NewWriter(dst)
	return &lz4Writer{frame: frame, dst: dst}, frame.Apply(
		lz4.BlockSizeOption(lz4.Block256Kb),
		lz4.CompressionLevelOption(lz4.CCompatFast), // that of the lz4 command, which is faster on packets
		lz4.ConcurrencyOption(blocksPerCore*cores()),
	)
}

func (w *lz4Writer) Write(p []byte) (int, error) {
	if w.hasEndedFrame {
		w.hasEndedFrame = false
		w.frame.Reset(w.dst)
	}
	n, err := w.frame.Write(p)
	return n, cmp.Or(err, w.dst.err())
}

// Flush ends the frame, since the library's own Flush does not wait for the blocks. Joined frames are valid lz4.
func (w *lz4Writer) Flush() error {
	w.hasEndedFrame = true
	return cmp.Or(w.frame.Close(), w.dst.err())
}

func (w *lz4Writer) Close() error { return w.Flush() }

// A watchedWriter keeps the first error from the library, which would report it only at the frame's end, and would
// leave its goroutine running after one in the header.
type watchedWriter struct {
	w       io.Writer
	failure atomic.Pointer[error]
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	if w.err() == nil {
		if _, err := w.w.Write(p); err != nil {
			w.failure.Store(&err)
		}
	}
	return len(p), nil
}

func (w *watchedWriter) err() error {
	if failure := w.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
