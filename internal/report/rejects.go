package report

import (
	"bufio"
	"fmt"
	"io"
)

// RejectsVersion is that of the rejects file's format.
const RejectsVersion = 1

// Rejects writes skipped bytes as they are, each piece after a line that places
// it, so that strings and grep work on the file.
type Rejects struct{ out *bufio.Writer }

// NewRejects starts a rejects file.
func NewRejects(w io.Writer) *Rejects {
	r := &Rejects{out: bufio.NewWriterSize(w, 64<<10)}
	fmt.Fprintf(r.out, "pcapmend-rejects %d\n", RejectsVersion)
	return r
}

// Add writes one piece.
func (r *Rejects) Add(offset int64, data []byte) error {
	fmt.Fprintf(r.out, "offset %d length %d\n", offset, len(data))
	_, _ = r.out.Write(data) // an error stays in the buffer, and comes again
	return r.out.WriteByte('\n')
}

// Finish ends the file.
func (r *Rejects) Finish() error { return r.out.Flush() }
