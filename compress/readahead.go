package compress

import (
	"io"

	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/compression"
)

// Blocks are unpacked side by side by reading ahead. What that finds is only ever a short cut: a block that fails
// is unpacked again in its turn, so the output and the faults do not depend on the number of cores.

// mayReadAhead reports whether reading ahead in a source cannot hold up a live stream.
func mayReadAhead(source io.Reader) bool {
	if cores() == 1 {
		return false
	}
	switch source := source.(type) {
	case *layer: // its faults are placed by how far the output has come when they are met
		return false
	case compression.Source:
		return source.MayReadAhead
	}
	if info := filestat.Of(source); info != nil {
		return filestat.IsStored(info)
	}
	_, canSeek := source.(io.Seeker)
	return canSeek
}
