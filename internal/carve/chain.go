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

// overlaps reports whether two spans share more than an instant, once one is widened by a margin.
func (s *timeSpan) overlaps(other timeSpan, margin int64) bool {
	return other.earliest-margin < s.latest && s.earliest-margin < other.latest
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

func isBetween(time, earliest, latest int64) bool { return earliest <= time && time <= latest }

// isNear reports whether two times are no further apart than those of neighbouring packets usually are.
func isNear(a, b int64) bool { return max(a, b)/resync.Day-min(a, b)/resync.Day <= 14 }

// A chain is whole records that follow each other with nothing between them. A capture is made of one or more.
type chain struct {
	trace      *trace
	start, end int64
	// sureStart is after the first record if its header may start in another file, and sureEnd before the last if
	// that may end in one. Otherwise they are the same as start and end.
	sureStart, sureEnd int64
	hasHeader          bool
	// clean says that it ends as a file does.
	clean bool
	// cutSize is what the record at its end claims to have, if one of the capture's starts there.
	cutSize int64

	packets int64
	// times leaves out those that may be made of two files' bytes, unless there is no other.
	times timeSpan
	// longestBack is the furthest that a time has stepped back.
	longestBack int64
	// opening and closing are its first and its last packets.
	opening, closing sample
	// link and unit are those of the last packet.
	link variants.LinkType
	unit framing.Unit
	// anyRight and anyWrong say what checksums its packets have. endsSpoiled says that the last is wrong, though its
	// sender's never were, or that the last record had to be mended.
	anyRight, anyWrong, endsSpoiled bool
	// endsProved says that a checksum shows all of the last packet to belong with its record header.
	endsProved bool

	// previous and next are the chains that it has been joined to. The seam is the record between it and the next, and
	// gap says that packets are missing there.
	previous, next *chain
	seam           []Extent
	gap            bool
	// tied says that several chains fitted one of its ends equally well.
	tied bool
	// twins, if set, are those that it may be one of.
	twins twinSet
	// hasNeighbour says that records with no file header lie just after it.
	hasNeighbour bool
}

func (c *chain) extent() Extent { return between(c.start, c.end) }

// startsFile reports whether the chain has a file header where a file system would put one.
func (c *chain) startsFile() bool { return c.hasHeader && startsSector(c.start) }

// isConcurrentWith reports whether two chains were captured at the same time. One file's are not, unless its clock
// steps back.
func (c *chain) isConcurrentWith(other *chain) bool {
	margin := int64(0)
	if c.trace == other.trace {
		margin = -max(c.longestBack, other.longestBack)
	}
	return other != c && other.trace.framing == c.trace.framing && c.times.overlaps(other.times, margin)
}

// isOfSameHour reports whether two chains have the same framing, and were captured within an hour of each other.
func (c *chain) isOfSameHour(other *chain) bool {
	return c.trace.framing == other.trace.framing && c.times.overlaps(other.times, resync.Hour)
}

// isKin reports whether two chains could be of one capture, or of twins.
func (c *chain) isKin(other *chain) bool {
	if !c.isOfSameHour(other) {
		return false
	}
	return c.opening.resembles(&other.closing, closely) || c.closing.resembles(&other.closing, closely)
}

// joined yields the chain and all that have been joined on after it.
func (c *chain) joined(yield func(*chain) bool) {
	for ; c != nil && yield(c); c = c.next {
	}
}

// joinedOpening returns the first packets of the chain and of those that have been joined on after it.
func (c *chain) joinedOpening() *sample {
	var first sample
	for ; c != nil && first.added < sampledPackets; c = c.next {
		first.add(c.opening.all()...)
	}
	return &first
}

// A trace is what has been read from one lead: records in a row. It is one chain, unless the records may pass from
// one file into another.
type trace struct {
	lead    lead
	framing framing.Framing
	unit    framing.Unit
	variant string
	chains  []*chain
	// header is the place of the file header, with the interface descriptions that follow it.
	header Extent
	// spareHeader, if set, is a file header made for records that have none.
	spareHeader []byte
	// largest is the size of the largest record.
	largest int64
	// weak says that its records could be a table in a program, but for their times being those of another trace.
	weak bool
}

func (t *trace) first() *chain { return t.chains[0] }
func (t *trace) last() *chain  { return t.chains[len(t.chains)-1] }

// looksWhole reports whether the trace starts and ends as a file does.
func (t *trace) looksWhole() bool { return t.first().hasHeader && t.last().clean }
