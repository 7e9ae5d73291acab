package convert

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"sync/atomic"

	"example.com/pcapmend/internal/filestat"
)

// A meter counts the bytes written to it, and hashes them if asked to.
type meter struct {
	bytes atomic.Int64
	hash  hash.Hash
}

func newMeter(digest bool) *meter {
	if digest {
		return &meter{hash: sha256.New()}
	}
	return &meter{}
}

func (m *meter) Write(p []byte) (int, error) {
	if m.bytes.Add(int64(len(p))); m.hash != nil {
		m.hash.Write(p)
	}
	return len(p), nil
}

func (m *meter) content() Content {
	c := Content{Bytes: m.bytes.Load()}
	if m.hash != nil {
		c.SHA256 = hex.EncodeToString(m.hash.Sum(nil))
	}
	return c
}

type meteredReader struct {
	io.Reader
	*meter
}

func (r *meteredReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.meter.Write(p[:n])
	return n, err
}

// Stat lets the stage that reads see whether this is a regular file.
func (r *meteredReader) Stat() (fs.FileInfo, error) {
	if info := filestat.Of(r.Reader); info != nil {
		return info, nil
	}
	return nil, errors.ErrUnsupported
}
