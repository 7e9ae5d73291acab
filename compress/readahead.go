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

// A blockJob unpacks one block.
type blockJob interface {
	job
	// position is where the block starts in the input.
	position() int64
}

// A lookahead holds the jobs that unpack blocks before their turn. Its positions count bytes of xz, and bits of bzip2.
type lookahead[J blockJob] struct {
	queue[J]
	// frontier is the position at which the last job ends.
	frontier int64
}

// take returns the finished job for the block at a position, or nil. It is valid until the next call.
// Where the input allows, it first has startNext start jobs at the frontier, until there are as many as wanted.
func (a *lookahead[J]) take(in *input, position int64, wanted int, startNext func() bool) (job J) {
	a.dropBefore(position)
	a.frontier = max(a.frontier, position)
	if mayReadAhead(in.r) {
		for a.len() < wanted && startNext() {
		}
	}
	if a.len() > 0 && a.first().position() == position {
		job = a.awaitFirst()
	}
	return job
}

func (a *lookahead[J]) dropBefore(position int64) {
	for a.len() > 0 && a.first().position() < position {
		a.dropFirst()
	}
}

func (a *lookahead[J]) reset() {
	a.dropAll()
	a.frontier = 0
}
