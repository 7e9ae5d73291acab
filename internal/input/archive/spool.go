package archive

import (
	"fmt"
	"io"
	"math"

	"example.com/pcapmend/internal/fsys/scratch"
)

const (
	// spoolMemory is as much as a spool holds in memory. It is more than it takes to recognise a capture.
	spoolMemory = 8 << 20
	unbounded   = math.MaxInt64
)

// A Spool holds an archive or a member, so that it can be read more than once.
type Spool = scratch.Spool

// SpoolOf reads all of a stream.
func SpoolOf(source io.Reader, dir string) (*Spool, error) {
	spool := &Spool{Dir: dir, MemoryLimit: spoolMemory}
	if err := fill(spool, source, unbounded); err != io.EOF {
		spool.Close()
		return nil, err
	}
	return spool, nil
}

// fill reads until a spool has some size. It returns io.EOF if the source ends first.
func fill(spool *Spool, source io.Reader, size int64) error {
	_, err := io.CopyN(spool, source, size-spool.Size())
	if failure, ok := err.(scratch.Failure); ok {
		return fatalError{cause: fmt.Errorf("unpacking it needs %w", failure)}
	}
	return err
}
