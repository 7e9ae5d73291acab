package repair

import (
	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
)

const (
	// heldBack is kept of a stalled gap, for a record whose start has come but not its proof.
	heldBack = 4 << 10
	// A stretch this long with this many records in another layout is a file that lost its header.
	leastStranger, leastStrangerRecords = 1 << 10, 8
)

// A gap is damage that is being skipped.
type gap struct {
	open bool
	deep bool // some of it has been skipped already
	// from is the first offset in the window where a record may start.
	from int
}

// openGap starts skipping at the first byte of the window, which is no record for the reason given.
func (r *Reader) openGap(why string) {
	r.gap = gap{open: true, from: 1}
	if r.tallies[bytesSkipped].count == 0 {
		r.describe(bytesSkipped, why)
	}
}

// cross skips to the next record or file header, or as far as v shows that there is none.
func (r *Reader) cross(v evidence.View) error {
	to := len(v.Data)
	if v.Edge == evidence.More {
		to -= evidence.Reach / 2 // leaves room to see what follows a candidate
	}
	at, found := r.part.seek(v, r.gap.from, to)
	if !found && v.Edge == evidence.Stalled {
		if at -= heldBack; at < max(r.gap.from, 1) {
			return errIdle
		}
	}
	if reading, ok := r.findStranger(v, at, found); ok {
		r.skip(bytesSkipped, v.Data[:reading.Start])
		r.advance(reading.Start)
		return r.enter(reading, v.From(reading.Start))
	}
	r.skip(bytesSkipped, v.Data[:at])
	r.advance(at)
	r.gap = gap{open: !found, deep: true}
	return nil
}

// findStranger looks for records of another format in what is about to be
// skipped: a joined file whose header went with the damage.
func (r *Reader) findStranger(v evidence.View, size int, found bool) (heuristics.Reading, bool) {
	const soon = 64 << 10
	// Where the old records go on soon, these may be a capture inside a payload.
	mayBeCarried := size < 2*r.part.Largest() || found && size < soon && !r.catalog.IsHeader(v.Data[size:])
	entered := r.strangerAt > 0 && r.strangerAt == r.win.Offset()
	if !r.options.Salvage || size < leastStranger || mayBeCarried || entered || !r.budget.Afford(size+evidence.Reach/4) {
		return heuristics.Reading{}, false
	}
	detect := func(from int) (heuristics.Reading, bool) {
		reading, ok := heuristics.Detect(v.Data[from:size], v.Edge == evidence.End && !found, r.options.Hints)
		return reading, ok && reading.Basis == heuristics.Inferred && reading.HeaderSize == 0 &&
			reading.Records >= leastStrangerRecords && !r.part.reads(reading)
	}
	// Deep inside a long gap, a look at the end of each stretch meets any file that is worth the time.
	const glance = 72 << 10
	if r.gap.deep && !found && v.Edge == evidence.More {
		if _, ok := detect(size - glance); !ok {
			return heuristics.Reading{}, false
		}
	}
	reading, ok := detect(0)
	if ok {
		r.strangerAt = r.win.Offset() + int64(reading.Start)
	}
	return reading, ok
}
