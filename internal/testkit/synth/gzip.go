package synth

import (
	"bytes"
	"compress/gzip"
)

// Gzip compresses some bytes with the standard library.
func Gzip(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // writing to memory cannot fail
	_ = w.Close()
	return out.Bytes()
}
