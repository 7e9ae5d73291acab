package compress

import (
	"fmt"
	"io"
	"runtime"

	"github.com/klauspost/compress/zstd"
	"github.com/klauspost/pgzip"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

type packer interface {
	io.WriteCloser
	Flush() error
}

// A Writer packs what is written to it.
type Writer struct{ packer packer }

// NewWriter returns a Writer that packs to w with any codec but Bzip2. With None it passes bytes through.
func NewWriter(w io.Writer, codec Codec) (*Writer, error) {
	var p packer
	var err error
	switch codec {
	case None, "":
		p = plainPacker{w}
	case Gzip:
		const blockSize = 512 << 10
		parallel := pgzip.NewWriter(w)
		p, err = parallel, parallel.SetConcurrency(blockSize, 2*runtime.GOMAXPROCS(0))
	case Zstd:
		const window = 2 << 20 // that of the zstd command at its default level
		p, err = zstd.NewWriter(w, zstd.WithWindowSize(window))
	case Xz:
		p = &xzPacker{w: w}
	case LZ4:
		frames := lz4.NewWriter(w)
		p, err = frames, frames.Apply(lz4.BlockSizeOption(lz4.Block256Kb))
	default:
		err = fmt.Errorf("cannot write %s: choose gzip, zstd, xz or lz4", codec)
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
func (w *Writer) Close() error { return w.packer.Close() }

type plainPacker struct{ io.Writer }

func (plainPacker) Flush() error { return nil }
func (plainPacker) Close() error { return nil }

// xzPacker flushes by ending a stream, since the library has no other way. Joined streams are valid xz.
type xzPacker struct {
	w       io.Writer
	stream  *xz.Writer
	started bool
}

func (x *xzPacker) Write(p []byte) (n int, err error) {
	if x.stream == nil {
		if x.stream, err = xz.NewWriter(x.w); err != nil {
			return 0, err
		}
	}
	x.started = true
	return x.stream.Write(p)
}

func (x *xzPacker) Flush() error {
	stream := x.stream
	if x.stream = nil; stream == nil {
		return nil
	}
	return stream.Close()
}

func (x *xzPacker) Close() error {
	if !x.started {
		if _, err := x.Write(nil); err != nil {
			return err
		}
	}
	return x.Flush()
}
