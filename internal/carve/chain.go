package carve

import (
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A timeSpan holds the times of some packets, in nanoseconds since 1970.
type timeSpan struct {
	isSet bool
	// first and last go by the order of the packets.
	first, last      int64
	earliest, latest int64
}

func (s *timeSpan) add(record *variants.Record) {
	if record.Marks&variants.Untimed == 0 {
		t := record.Time
		s.extend(timeSpan{isSet: true, first: t, last: t, earliest: t, latest: t})
	}
}

func (s *timeSpan) extend(next timeSpan) {
	switch {
	case !s.isSet:
		*s = next
	case next.isSet:
		s.last = next.last
		s.earliest = min(s.earliest, next.earliest)
		s.latest = max(s.latest, next.latest)
	}
}

// isNear reports whether two times are no further apart than those of neighbouring packets usually are.
func isNear(a, b int64) bool { return max(a, b)/resync.Day-min(a, b)/resync.Day <= 14 }

// A chain is whole records that follow each other with nothing between them. A capture is made of one or more.
type chain struct {
	trace      *trace
	start, end int64
	// sureEnd is before the last packet if that may have lost its end, and otherwise the same as end.
	sureEnd   int64
	hasHeader bool
	packets   int64
	times     timeSpan
	// link is that of the last packet.
	link variants.LinkType
	// clean says that it ends as a file does.
	clean bool
	// cutSize is what the record at its end claims to have, if one of the capture's starts there.
	cutSize int64

	// afterDamage is the chain that this one seems to go on from, with damage between them.
	afterDamage *chain
	// previous and next are the chains that it has been joined to. The seam is the record between it and the next.
	previous, next *chain
	seam           []Extent
}

func (r *chain) extent() Extent { return between(r.start, r.end) }

// startsFile reports whether the chain has a file header where a file system would put one.
func (r *chain) startsFile() bool { return r.hasHeader && startsSector(r.start) }

// A trace is the chains that one decoder has read, starting from one lead.
type trace struct {
	framing framing.Framing
	variant string
	chains  []*chain
	// spareHeader, if set, is a file header made for records that have none.
	spareHeader []byte
	// largest is the size of the largest record.
	largest int64
	// interleaved says that the chains have proved not to belong together in the order in which they lie.
	interleaved bool
}
