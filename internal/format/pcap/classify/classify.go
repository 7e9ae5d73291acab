package classify

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
)

// A Framing says what the first Size bytes of a view are. If Status is Undecided, the view must grow to Size.
type Framing struct {
	Status resync.Status
	// Header has the lengths to go by, which may not be those that were written.
	Header layout.Header
	Size   int
}

var junk = Framing{Status: resync.Junk}

// whole frames a record by the lengths in h.
func (c *Classifier) whole(status resync.Status, h layout.Header) Framing {
	return Framing{Status: status, Header: h, Size: c.layout.RecordSize(h)}
}

// cut frames a record of which only some bytes are there.
func (c *Classifier) cut(status resync.Status, h layout.Header, size int) Framing {
	h.Original = h.Longer()
	h.Captured = min(h.Captured, uint32(size-c.layout.HeaderSize))
	h.Padding = 0
	return Framing{Status: status, Header: h, Size: size}
}

// undecided asks for a view that holds a record and enough of what follows it.
func (c *Classifier) undecided(h layout.Header) Framing {
	return Framing{Status: resync.Undecided, Size: c.layout.RecordSize(h) + halfReach}
}

// Classify says what v starts with, where a record is expected.
// Without salvage it prefers a framing that takes both lengths as they were written.
func (c *Classifier) Classify(v resync.View, salvage bool) Framing {
	switch {
	case len(v.Data) >= c.layout.HeaderSize:
	case v.Edge == resync.End:
		return Framing{Status: resync.PartialHeader, Size: len(v.Data)}
	default:
		return Framing{Status: resync.Undecided, Size: c.layout.HeaderSize}
	}
	written := c.layout.Read(v.Data)
	if c.writer.misstatesLengths {
		measured, ok := c.measuredHeader(v.Data)
		if ok && measured.Captured != written.Captured {
			return c.whole(resync.WrongLength, measured)
		}
	}
	h := c.withTrueOriginal(v.Data, written)
	switch {
	case h.IsZero():
		return c.classifyZeros(v, h)
	case c.isBodiless(v):
		return c.cut(resync.Bodiless, h, c.layout.HeaderSize)
	case salvage && c.isWrittenWhole(v, h):
		h.Captured = h.Original
		return c.whole(resync.WrittenWhole, h)
	}
	if c.mayBeSwapped(v, h) {
		framing, decided := c.classifySwapped(v, h, salvage)
		if decided {
			return framing
		}
	}
	switch {
	case h.Captured > c.maxPacket:
		return c.classifyUnframed(v)
	case c.isHugePacket(v, h):
		return c.undecided(h)
	case c.endsAtRecord(v, h) && !c.mayHideFile(v, h):
		return c.classifyFramed(v, h, salvage)
	}
	return c.classifyUnframed(v)
}

// classifyZeros tells an empty packet at time zero from a run of zeros.
func (c *Classifier) classifyZeros(v resync.View, h layout.Header) Framing {
	if c.wellFormedRecordsFollow(v, 0) {
		return c.whole(resync.Sound, h)
	}
	return junk
}

// outgrowsView reports whether a record leaves too little of the view to see what follows it.
func (c *Classifier) outgrowsView(v resync.View, h layout.Header) bool {
	size := c.layout.RecordSize(h)
	return v.Edge == resync.More && size > halfReach && size+halfReach > len(v.Data)
}

// isHugePacket recognises a packet of many megabytes, as some link types allow. Only its end can confirm it.
func (c *Classifier) isHugePacket(v resync.View, h layout.Header) bool {
	if !c.outgrowsView(v, h) || !c.writer.isWholeOrSliced(h) {
		return false
	}
	_, found := c.Seeker.Seek(v, 1, halfReach)
	return !found
}

// classifyFramed classifies a record that ends where another starts.
func (c *Classifier) classifyFramed(v resync.View, h layout.Header, salvage bool) Framing {
	if c.isJunk(v, h) {
		return junk
	}
	at, overlaps := c.findOverlappedRecord(v.Data[:c.layout.RecordSize(h)], h)
	switch {
	case overlaps:
		return c.classifyOverlapping(v, h, at, salvage)
	case c.hasWildOriginal(h) && !h.BadSize:
		h.Original = c.trueOriginal(v.Data, h)
	case c.hasWildOriginal(h), salvage && c.hasCorruptOriginalLength(v.Data, h):
		h.Original = c.trueOriginal(v.Data, h)
		return c.whole(resync.WrongLength, h)
	case h.BadSize:
		return c.whole(resync.WrongLength, h)
	}
	return c.whole(resync.Sound, h)
}
