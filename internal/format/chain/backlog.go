package chain

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/variants"
)

// mostRuns bounds a backlog. It takes damage in as many places to fill one, and only the order then suffers.
const mostRuns = 2 * MostStretches

// ErrChanged is the error for an input that reads otherwise the second time.
var ErrChanged = errors.New("the input changed while it was being read")

// A run is the records of some packets that adjoin in one stretch.
type run struct {
	offset, size int64
	rank         int32
	// A run that is damaged has one record, with a link type and marks that its bytes alone may not give.
	link      variants.LinkType
	marks     variants.Marks
	isDamaged bool
}

// A backlog remembers where withheld packets lie, and then reads them again in the order of their capture.
type backlog struct {
	file   *File
	stored io.ReaderAt
	maker  *maker
	runs   []run
	// isDelivering says that the runs are sorted. Held is the start of what is left of the first, and lies in buffer.
	isDelivering bool
	held, buffer []byte
}

// add takes the run of one record.
func (b *backlog) add(next run, r *Record) {
	next.isDamaged = next.marks != 0 || next.size != int64(r.Size)
	if len(b.runs) > 0 {
		last := &b.runs[len(b.runs)-1]
		if !last.isDamaged && !next.isDamaged && last.rank == next.rank && last.offset+last.size == next.offset {
			last.size += next.size
			return
		}
	}
	b.runs = append(b.runs, next)
}

// isDue reports whether the packets must be delivered before any more are added.
func (b *backlog) isDue() bool { return b.isDelivering || len(b.runs) >= mostRuns }

// deliver fills the batch, and reports whether the backlog is then empty.
func (b *backlog) deliver() (done bool, err error) {
	if !b.isDelivering {
		slices.SortStableFunc(b.runs, func(x, y run) int { return cmp.Compare(x.rank, y.rank) })
		b.isDelivering = true
	}
	for len(b.runs) > 0 {
		if b.maker.in.IsBatchFull() {
			return false, nil
		}
		if err := b.deliverOne(&b.runs[0]); err != nil {
			return false, err
		}
		if b.runs[0].size == 0 {
			b.runs = b.runs[1:]
		}
	}
	b.isDelivering = false
	return true, nil
}

func (b *backlog) deliverOne(first *run) error {
	if err := b.fill(first); err != nil {
		return err
	}
	r, ok := b.file.read(b.held)
	if first.isDamaged {
		r.Size = len(b.held)
		r.Link = first.link
	}
	if !ok || r.Size > len(b.held) {
		return ErrChanged
	}
	b.maker.deliver(b.held[:r.Size], &r, first.offset, first.marks)
	b.held = b.held[r.Size:]
	first.offset += int64(r.Size)
	first.size -= int64(r.Size)
	return nil
}

// fill makes sure that held has the whole of a run's first record.
func (b *backlog) fill(first *run) error {
	const largestRecord = 2 * format.ChunkSize
	if int64(len(b.held)) >= min(first.size, largestRecord) {
		return nil
	}
	size := int(min(first.size, 4*largestRecord))
	b.buffer = slices.Grow(b.buffer[:0], size)
	b.held = b.buffer[:size]
	return ReadAt(b.stored, b.held, first.offset)
}

// ReadAt fills p from a part of the input that is known to be there.
func ReadAt(stored io.ReaderAt, p []byte, offset int64) error {
	n, err := stored.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case err == io.EOF:
		return ErrChanged
	}
	return err
}
