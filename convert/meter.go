package convert

import (
	"errors"
	"io"
	"io/fs"
	"math"

	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/output"
)

// A meteredReader counts and hashes the input as it is read.
type meteredReader struct {
	src   io.Reader
	meter *output.Meter
	// start holds the first bytes, which show where in a file the reading began.
	start [512]byte
}

func (r *meteredReader) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	if before := r.meter.Bytes(); before < int64(len(r.start)) {
		copy(r.start[before:], p[:n])
	}
	_, _ = r.meter.Write(p[:n])
	return n, err
}

// ReadAt is not metered, as all of the input also goes through Read.
func (r *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	if file, ok := r.src.(io.ReaderAt); ok {
		return file.ReadAt(p, offset)
	}
	return 0, errors.ErrUnsupported
}

// again returns a second reader of an input that is all of a regular file, or nil.
func (r *meteredReader) again() *rereader {
	info := filestat.Of(r.src)
	if info == nil || !info.Mode().IsRegular() {
		return nil
	}
	var start [len(r.start)]byte
	_, _ = r.ReadAt(start[:], 0) // if that fails, the bytes differ
	if start != r.start {
		return nil
	}
	return &rereader{SectionReader: io.NewSectionReader(r, 0, math.MaxInt64), info: info}
}

// A rereader reads a regular file from its start, and leaves the file's own offset alone.
type rereader struct {
	*io.SectionReader
	info fs.FileInfo
}

func (r *rereader) Stat() (fs.FileInfo, error) { return r.info, nil }

// Stat lets package repair see whether this is a regular file.
func (r *meteredReader) Stat() (fs.FileInfo, error) {
	if info := filestat.Of(r.src); info != nil {
		return info, nil
	}
	return nil, errors.ErrUnsupported
}
