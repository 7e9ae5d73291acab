// Package metered counts and hashes an input as it is read.
package metered

import (
	"errors"
	"io"
	"io/fs"
	"math"

	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/output"
)

// A Reader passes what it reads from Source to Meter.
type Reader struct {
	Source io.Reader
	Meter  *output.Meter
	// start holds the first bytes, which show where in a file the reading began.
	start [512]byte
}

// NewReader returns a Reader that hashes if digest is set.
func NewReader(source io.Reader, digest bool) *Reader {
	return &Reader{Source: source, Meter: output.NewMeter(digest)}
}

func (r *Reader) Read(p []byte) (int, error) {
	n, err := r.Source.Read(p)
	if before := r.Meter.Bytes(); before < int64(len(r.start)) {
		copy(r.start[before:], p[:n])
	}
	_, _ = r.Meter.Write(p[:n])
	return n, err
}

// ReadAt is not metered, as all of the input also goes through Read.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) {
	if file, ok := r.Source.(io.ReaderAt); ok {
		return file.ReadAt(p, offset)
	}
	return 0, errors.ErrUnsupported
}

// Again returns a second reader of an input that is all of a regular file, or nil.
func (r *Reader) Again() *Rereader {
	info := filestat.Of(r.Source)
	if info == nil || !info.Mode().IsRegular() {
		return nil
	}
	var start [len(r.start)]byte
	_, _ = r.ReadAt(start[:], 0) // if that fails, the bytes differ
	if start != r.start {
		return nil
	}
	return &Rereader{SectionReader: io.NewSectionReader(r, 0, math.MaxInt64), Info: info}
}

// A Rereader reads a regular file from its start, and leaves the file's own offset alone.
type Rereader struct {
	*io.SectionReader
	Info fs.FileInfo
}

func (r *Rereader) Stat() (fs.FileInfo, error) { return r.Info, nil }

// Stat lets package repair see whether this is a regular file.
func (r *Reader) Stat() (fs.FileInfo, error) {
	if info := filestat.Of(r.Source); info != nil {
		return info, nil
	}
	return nil, errors.ErrUnsupported
}
