package convert

import (
	"errors"
	"io"
	"io/fs"

	"example.com/pcapmend/internal/filestat"
	"example.com/pcapmend/internal/output"
)

// A meteredReader counts and hashes the input as it is read.
type meteredReader struct {
	src   io.Reader
	meter *output.Meter
}

func (r *meteredReader) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	r.meter.Write(p[:n])
	return n, err
}

// ReadAt is not metered, as all of the input also goes through Read.
func (r *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	if file, ok := r.src.(io.ReaderAt); ok {
		return file.ReadAt(p, offset)
	}
	return 0, errors.ErrUnsupported
}

// Stat lets package repair see whether this is a regular file.
func (r *meteredReader) Stat() (fs.FileInfo, error) {
	if info := filestat.Of(r.src); info != nil {
		return info, nil
	}
	return nil, errors.ErrUnsupported
}
