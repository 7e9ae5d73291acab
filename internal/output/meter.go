package output

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"sync/atomic"
)

// A Meter counts the bytes written to it, and hashes them if asked to.
type Meter struct {
	bytes atomic.Int64
	hash  hash.Hash
}

// NewMeter returns a Meter that hashes if digest is set.
func NewMeter(digest bool) *Meter {
	if digest {
		return &Meter{hash: sha256.New()}
	}
	return &Meter{}
}

// Write never fails.
func (m *Meter) Write(p []byte) (int, error) {
	m.bytes.Add(int64(len(p)))
	if m.hash != nil {
		m.hash.Write(p)
	}
	return len(p), nil
}

// Bytes returns the count. It may be called while another goroutine writes.
func (m *Meter) Bytes() int64 { return m.bytes.Load() }

// SHA256 returns the digest in hexadecimal, or "" if there is none.
func (m *Meter) SHA256() string {
	if m.hash == nil {
		return ""
	}
	return hex.EncodeToString(m.hash.Sum(nil))
}
