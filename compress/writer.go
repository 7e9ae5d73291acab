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

type compressor interface {
	io.WriteCloser
	Flush() error
}

// These compressors cost megabytes to set up, and pgzip's stay until two collections after their use.
// Made anew for each of many small files, they would fill the memory faster than it is freed.
var (
	gzipCompressors = sync.Pool{New: func() any { return pgzip.NewWriter(nil) }}
	zstdCompressors = sync.Pool{New: func() any {
		const window = 2 << 20                                         // that of the zstd command at its default level
		encoder, _ := zstd.NewWriter(nil, zstd.WithWindowSize(window)) // only a wrong option fails
		return encoder
	}}
)

// A Writer compresses what is written to it. It must be closed, also after an error.
type Writer struct{ compressor compressor }

// NewWriter returns a Writer that compresses to w with Gzip, Zstd, Xz or LZ4. With None it passes bytes through.
func NewWriter(w io.Writer, codec Codec) (*Writer, error) {
	if err := compression.CheckWritable(codec); err != nil {
		return nil, err
	}
	var p compressor
	var err error
	switch codec {
	case None, "":
		p = plainCompressor{w}
	case Gzip:
		const blockSize = 512 << 10
		parallel := gzipCompressors.Get().(*pgzip.Writer)
		parallel.Reset(w)
		p = parallel
		err = parallel.SetConcurrency(blockSize, 2*runtime.GOMAXPROCS(0))
	case Zstd:
		encoder := zstdCompressors.Get().(*zstd.Encoder)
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
func (w *Writer) Write(p []byte) (int, error) { return w.compressor.Write(p) }

// Flush writes enough for a reader to unpack all that was written so far.
func (w *Writer) Flush() error { return w.compressor.Flush() }

// Close ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error {
	if err := w.compressor.Close(); err != nil {
		return err
	}
	switch p := w.compressor.(type) {
	case *pgzip.Writer:
		gzipCompressors.Put(p)
	case *zstd.Encoder:
		zstdCompressors.Put(p)
	}
	w.compressor = closedCompressor{}
	return nil
}

type plainCompressor struct{ w io.Writer }

func (p plainCompressor) Write(b []byte) (int, error) { return p.w.Write(b) }
func (plainCompressor) Flush() error                  { return nil }
func (plainCompressor) Close() error                  { return nil }

// closedCompressor takes the place of a compressor that has gone on to another stream.
type closedCompressor struct{}

var errClosed = errors.New("compress: write after Close")

func (closedCompressor) Write([]byte) (int, error) { return 0, errClosed }
func (closedCompressor) Flush() error              { return errClosed }
func (closedCompressor) Close() error              { return nil }
