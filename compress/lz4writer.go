package compress

import (
	"cmp"
	"io"
	"sync"

	"github.com/pierrec/lz4/v4"
)

const lz4WrittenBlockSize = lz4.Block256Kb

// An lz4Writer writes one frame of independent blocks, with a checksum of the content. The library compresses the
// blocks side by side, and writes them on a goroutine of its own.
type lz4Writer struct {
	frame *lz4.Writer
	dst   *lz4Destination
	// unflushed counts the bytes since the last Flush.
	unflushed int64
}

func newLZ4Writer(w io.Writer) (*lz4Writer, error) {
	const blocksPerCore = 4 // one takes less than a millisecond
	dst := &lz4Destination{w: w, unwritten: lz4ShortestHeader}
	dst.progress.L = &dst.mutex
	frame := lz4.NewWriter(dst)
	return &lz4Writer{frame: frame, dst: dst}, frame.Apply(
		lz4.BlockSizeOption(lz4WrittenBlockSize),
		lz4.CompressionLevelOption(lz4.CCompatFast), // that of the lz4 command, which is faster on packets
		lz4.ConcurrencyOption(blocksPerCore*cores()),
		lz4.OnBlockDoneOption(dst.expectBlock),
	)
}

func (w *lz4Writer) Write(p []byte) (int, error) {
	n, err := w.frame.Write(p)
	w.unflushed += int64(n)
	return n, cmp.Or(err, w.dst.err())
}

// Flush waits for the blocks, which the library's own Flush does not.
func (w *lz4Writer) Flush() error {
	const blockSize = int64(lz4WrittenBlockSize)
	if err := w.frame.Flush(); err != nil {
		return err
	}
	w.dst.await((w.unflushed + blockSize - 1) / blockSize)
	w.unflushed = 0
	return w.dst.err()
}

func (w *lz4Writer) Close() error { return cmp.Or(w.frame.Close(), w.dst.err()) }

// An lz4Destination follows how far the library has come. It also keeps the first error from the library, which would
// report it only at the frame's end, and would leave its goroutine running after one in the header.
type lz4Destination struct {
	w io.Writer

	mutex    sync.Mutex
	progress sync.Cond
	// blocks counts those that were compressed since the last await, and unwritten the bytes that are still to come.
	blocks    int64
	unwritten int
	failure   error
}

// expectBlock is told the size of each block's data once that is compressed.
func (d *lz4Destination) expectBlock(size int) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.blocks++
	d.unwritten += lz4WordSize + size
	d.progress.Signal()
}

func (d *lz4Destination) Write(p []byte) (int, error) {
	err := d.err()
	if err == nil {
		_, err = d.w.Write(p)
	}
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.failure = err
	d.unwritten -= len(p)
	d.progress.Signal()
	return len(p), nil
}

// await returns when some more blocks have been written.
func (d *lz4Destination) await(blocks int64) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for d.blocks < blocks || d.unwritten > 0 {
		d.progress.Wait()
	}
	d.blocks = 0
}

func (d *lz4Destination) err() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.failure
}
