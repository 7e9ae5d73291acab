package carve

// A capture that was sent over a captured link lies inside another's packets, and gets no file of its own. The scan
// passes over whole packets, so it meets such a capture only in the broken packets at the edges of a chain.

import (
	"slices"

	"example.com/pcapmend/internal/format/framing"
)

// isCarried reports whether a trace starts in the remains of a packet, just before the records of another capture.
func (c *carver) isCarried(l lead, t *trace) bool {
	if t.first().startsFile() || t.last().end-l.offset > largestRecord {
		return false
	}
	around := c.scanner.sample(l, largestRecord+lookAhead)
	from := int(t.last().sureEnd - l.offset)
	to := min(largestRecord, len(around))
	if c.knowsDay(t.framing, t.first().times.first) { // it may be a short extent, with another file in the next cluster
		to = min(to, int(nextMultiple(t.last().end-1, c.cluster)-l.offset))
	}
	to = c.formats.Catalog.FindHeader(around, min(from, to), to)
	const mostTried = 64
	for range mostTried {
		outer, ok := framing.FindChain(around, from, to)
		if !ok {
			break
		}
		isOwn := l.offset+int64(outer.Start) < t.last().end
		if !isOwn && outer.Start < outer.FirstSize && outer.Shape.Sample(around[outer.Start:]).IsConvincing() {
			return true
		}
		from = outer.Start + 1
	}
	return false
}

// isInsideCutPacket reports whether a chain lies within the packet at which one of those before it breaks off,
// or is only the packet that joins one of them to its next.
func isInsideCutPacket(r *chain, before []*chain) bool {
	return !r.startsFile() && slices.ContainsFunc(before, func(other *chain) bool {
		if r.packets == 1 && len(other.seam) > 0 && other.end == r.start {
			return true
		}
		cut := Extent{Offset: other.end, Length: other.cutSize}
		return other.trace != r.trace && other.next == nil && cut.contains(r.extent())
	})
}
