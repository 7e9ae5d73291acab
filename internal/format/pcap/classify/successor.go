package classify

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/resync"
)

// endsAtRecord reports whether the record h, which v starts with, is followed by more of the capture.
func (c *Classifier) endsAtRecord(v resync.View, h layout.Header) bool {
	return c.isConfirmedByNext(v, h) || c.wellFormedRecordsFollow(v, c.layout.RecordSize(h))
}

// isConfirmedByNext reports whether the record h, which v starts with, is followed by a plausible record, a file
// header or the end.
func (c *Classifier) isConfirmedByNext(v resync.View, h layout.Header) bool {
	at := c.layout.RecordSize(h)
	if at+c.layout.HeaderSize > len(v.Data) {
		return v.EndsAt(at)
	}
	b := v.Data[at:]
	next := c.likelyHeader(b)
	nearness := resync.Nearness(c.time(h), c.time(next))
	candidate, ok := c.Candidate(b)
	switch {
	case ok && c.Seeker.IsFromOtherCapture(v, at, candidate):
		return false
	case nearness >= resync.BitsMinute && (c.isPossibleLength(next.Captured) || c.isPossibleLength(next.Original)):
		return true // one wrong length in the next record is that record's fault
	case ok && candidate.Bits+max(nearness, c.Seeker.TimeBits(candidate)) >= resync.Plausible:
		return true
	}
	return c.catalog.IsHeader(b)
}

func (c *Classifier) isPossibleLength(length uint32) bool { return length > 0 && length <= c.maxPacket }

// wellFormedRecordsFollow reports whether several well-formed records follow from an offset, however odd their times.
func (c *Classifier) wellFormedRecordsFollow(v resync.View, at int) bool {
	records, zeroRecords := 0, 0
	for records < wellFormedRun {
		if at+c.layout.HeaderSize > len(v.Data) {
			return c.mayEndHere(v, at, records)
		}
		if c.catalog.IsHeader(v.Data[at:]) {
			return true
		}
		h := c.likelyHeader(v.Data[at:])
		if h.IsZero() {
			zeroRecords++
			if zeroRecords > survey.MostZeroRecords || !c.mayBeEmptyPacket(v, at) {
				return false
			}
		} else {
			if !c.isWellFormed(v.From(at), h, records == 0) {
				return false
			}
			records++
		}
		at += c.layout.RecordSize(h)
	}
	return true
}

// isWellFormed is the test for each record of such a run. Only the first is worth the slower look for junk.
func (c *Classifier) isWellFormed(v resync.View, h layout.Header, first bool) bool {
	switch {
	case h.Captured > c.maxPacket:
		return false
	case first && c.isJunk(v, h):
		return false
	}
	return c.isStrict(h) || c.weighHeader(h) >= resync.BitsUnheardOf
}

// mayEndHere decides a run of records that meets the edge of the view. The next header would be at an offset.
func (c *Classifier) mayEndHere(v resync.View, at, records int) bool {
	insideHeader := at < len(v.Data)
	switch {
	case v.Edge == resync.More:
		return false
	case v.EndsAt(at), v.Edge == resync.Stalled && insideHeader:
		return true
	}
	// A cut tail is the likeliest explanation in a file that has no other damage.
	return !c.Seeker.Damaged && (insideHeader || records > 0)
}

// mayBeEmptyPacket reports whether the header of zeros at an offset could be an empty packet at time zero.
func (c *Classifier) mayBeEmptyPacket(v resync.View, at int) bool {
	switch {
	case c.Seeker.Damaged:
		return c.clock.Last() < resync.Second && c.writer.lengths.IsOftenEmpty()
	case !resync.IsDistinctive(c.clock.Last()), c.clock.HasJumpedBack(), c.writer.lengths.HasEmpty():
		return true
	}
	// One alone, before a sound record, is a packet to every other reader.
	nextAt := at + c.layout.HeaderSize
	if nextAt+c.layout.HeaderSize > len(v.Data) {
		return false
	}
	next := c.layout.Read(v.Data[nextAt:])
	return next.Captured > 0 && c.isStrict(next)
}
