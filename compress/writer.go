package compress

import (
	"errors"
	"io"
	"runtime"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/klauspost/pgzip"

	"example.com/pcapmend/internal/input/compression"
)

type packer interface {
	io.WriteCloser
	Flush() error
}

// These packers cost megabytes to set up, and pgzip's stay until two collections after their use.
// Made anew for each of many small files, they would fill the memory faster than it is freed.
var (
	gzipPackers = sync.Pool{New: func() any { return pgzip.NewWriter(nil) }}
	zstdPackers = sync.Pool{New: func() any {
		const window = 2 << 20                                         // that of the zstd command at its default level
		encoder, _ := zstd.NewWriter(nil, zstd.WithWindowSize(window)) // only a wrong option fails
		return encoder
	}}
)

// A Writer packs what is written to it. It must be closed, also after an error.
type Writer struct{ packer packer }

// NewWriter returns a Writer that packs to w with Gzip, Zstd, Xz or LZ4. With None it passes bytes through.
func NewWriter(w io.Writer, codec Codec) (*Writer, error) {
	if err := compression.CheckWritable(codec); err != nil {
		return nil, err
	}
	var p packer
	var err error
	switch codec {
	case None, "":
		p = plainPacker{w}
	case Gzip:
		const blockSize = 512 << 10
		parallel := gzipPackers.Get().(*pgzip.Writer)
		parallel.Reset(w)
		p = parallel
		err = parallel.SetConcurrency(blockSize, 2*runtime.GOMAXPROCS(0))
	case Zstd:
		encoder := zstdPackers.Get().(*zstd.Encoder)
		encoder.Reset(w)
		p = encoder
	case Xz:
		p = newXzWriter(w)
	case LZ4:
		p, err = newLZ4Writer(w)
	}
	if err != nil {
		return nil, err
	}
	return &Writer{p}, nil
}

// Write implements io.Writer.
func (w *Writer) Write(p []byte) (int, error) { return w.packer.Write(p) }

// Flush writes enough for a reader to unpack all that was written so far.
func (w *Writer) Flush() error { return w.packer.Flush() }

// Close ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error {
	if err := w.packer.Close(); err != nil {
		return err
	}
	switch p := w.packer.(type) {
	case *pgzip.Writer:
		gzipPackers.Put(p)
	case *zstd.Encoder:
		zstdPackers.Put(p)
	}
	w.packer = closedPacker{}
	return nil
}

type plainPacker struct{ w io.Writer }

func (p plainPacker) Write(b []byte) (int, error) { return p.w.Write(b) }
func (plainPacker) Flush() error                  { return nil }
func (plainPacker) Close() error                  { return nil }

// closedPacker takes the place of a packer that has gone on to another stream.
type closedPacker struct{}

var errClosed = errors.New("compress: write after Close")

func (closedPacker) Write([]byte) (int, error) { return 0, errClosed }
func (closedPacker) Flush() error              { return errClosed }
func (closedPacker) Close() error              { return nil }
