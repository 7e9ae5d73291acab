package repair

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/resync"
)

const (
	// heldBack is how much of a gap is kept when a live input stalls. A record may start in it whose proof is to come.
	heldBack = 4 << 10
	// A stretch of a gap is a capture that lost its file header if it has this size and this many records.
	leastHeaderlessSize, leastHeaderlessRecords = 1 << 10, 8
	// glanceSize is how much of each stretch is looked at deep inside a long gap. It has room for a 64 KiB packet.
	glanceSize = 72 << 10
)

// A gap is damage that is being skipped.
type gap struct {
	open bool
	// begun says that some of it has been skipped already.
	begun bool
	// from is the first offset in the window at which a record may start.
	from int
}

// A stretch is the start of a view, in which the decoder has found none of its records.
type stretch struct {
	view resync.View
	size int
	// closed says that a record or a file header follows it.
	closed bool
}

// crossGap skips to the next record or file header, or as far as v shows that there is none.
func (r *Reader) crossGap(v resync.View) error {
	s := r.findGapEnd(v)
	if !s.closed && v.Edge == resync.Stalled {
		s.size -= heldBack
		if s.size < max(r.gap.from, 1) {
			return format.ErrIdle
		}
	}
	if r.isTailOfJoinedFile(s) {
		r.cursor.DropTail(s.size)
		r.gap = gap{}
		return nil
	}
	reading, found := r.findHeaderlessCapture(s)
	if found {
		r.cursor.Skip(finding.BytesSkipped, reading.Start)
		r.lastHeaderless = r.cursor.Offset()
		reading.StubEnd = 0 // it counts from before what was skipped
		return r.open(reading, v.From(reading.Start))
	}
	if s.size > 0 { // a decoder that met junk has said why; one that starts with no file header has not
		r.cursor.SkipBecause(finding.BytesSkipped, s.size, "neither a file header nor a record starts here")
	}
	r.gap = gap{open: !s.closed, begun: true}
	return nil
}

func (r *Reader) findGapEnd(v resync.View) stretch {
	to := len(v.Data)
	if v.Edge == resync.More {
		to -= resync.Reach / 2 // leave room to see what follows a candidate
	}
	if resyncer, ok := r.decoder.(format.Resyncer); ok {
		at, found := resyncer.Resync(v, r.gap.from, to)
		return stretch{view: v, size: at, closed: found}
	}
	at := r.formats.Catalog.FindHeader(v.Data, r.gap.from, to)
	return stretch{view: v, size: at, closed: at < to}
}

// isTailOfJoinedFile reports whether the whole gap is a header in which one file ends, and the next file closes it.
// It would be dropped without salvage at the end of the input, and so it is here.
func (r *Reader) isTailOfJoinedFile(s stretch) bool {
	size, isCut := r.cursor.FindCutHeader()
	isWholeGap := isCut && !r.gap.begun && s.closed && s.size == size
	return isWholeGap && !mayBeCompressed(s.view.Data) // zstd and lz4 can hold a file header as it is
}

// findHeaderlessCapture looks in what is about to be skipped for records that are framed in another way.
// They are a joined file whose header went with the damage.
func (r *Reader) findHeaderlessCapture(s stretch) (format.Reading, bool) {
	current, ok := r.decoder.(format.Replaceable)
	if !ok || !r.isWorthSearching(s, current) || !r.cursor.Budget.Spend(s.size+resync.Reach/4) {
		return format.Reading{}, false
	}
	detectFrom := func(at int) (format.Reading, bool) {
		reading := r.detector.Detect(format.Sample(s.view.Data[at:s.size], s.view.Edge == resync.End && !s.closed))
		_, canLoseHeader := r.formats.Of(reading).(format.HeaderlessFinder)
		isCapture := canLoseHeader && reading.IsHeaderless() && reading.Records >= leastHeaderlessRecords
		return reading, isCapture && !current.FramesLike(reading)
	}
	// Deep inside a long gap, a glance at the end of each stretch meets any capture that is worth the time.
	if r.gap.begun && !s.closed && s.view.Edge == resync.More {
		// This spares most junk the whole of detection, which also seeks the formats with no magic number.
		_, found := r.detector.FindHeaderless(format.Sample(s.view.Data[s.size-glanceSize:s.size], false), glanceSize)
		if !found {
			return format.Reading{}, false
		}
		_, found = detectFrom(s.size - glanceSize)
		if !found {
			return format.Reading{}, false
		}
	}
	return detectFrom(0)
}

func (r *Reader) isWorthSearching(s stretch, current format.Replaceable) bool {
	switch {
	case !r.options.Salvage, s.size < leastHeaderlessSize:
		return false
	case r.lastHeaderless > 0 && r.lastHeaderless == r.cursor.Offset():
		return false
	case s.size < 2*current.LargestRecord(): // it may be a capture nested in one damaged packet
		return false
	}
	// Where the old records soon go on, it may be one that is nested in several.
	oldRecordsGoOn := s.closed && !r.formats.Catalog.IsHeader(s.view.Data[s.size:])
	return !oldRecordsGoOn || s.size >= resync.Horizon
}
