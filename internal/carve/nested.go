package carve

// A capture that was sent over a captured link lies inside another's packets, and gets no file of its own. The scan
// passes over whole packets, so it meets such a capture only in the broken packets at the edges of a chain.

import (
	"slices"

	"example.com/pcapmend/internal/format/framing"
)

// isCarried reports whether a trace starts in the remains of a packet, just before the records of another capture.
func (c *carver) isCarried(l lead, t *trace) bool {
	first := t.chains[0]
	if first.startsFile() || first.end-l.offset > largestRecord {
		return false
	}
	around := c.disk.peek(Extent{Offset: l.offset, Length: largestRecord + lookAhead})
	from := int(first.sureEnd - l.offset)
	to := c.formats.Catalog.FindHeader(around, from, min(largestRecord, len(around)))
	const mostTried = 64
	for range mostTried {
		outer, ok := framing.FindChain(around, from, to)
		if !ok {
			break
		}
		f := &outer.Shape.Framing
		rest := around[outer.Start:]
		isOwn := slices.ContainsFunc(t.chains, func(r *chain) bool {
			return r.extent().contains(Extent{Offset: l.offset + int64(outer.Start), Length: 1})
		})
		if !isOwn && outer.Start < outer.FirstSize && f.IsConvincing(rest[:f.ChainSize(rest, enoughRecords)]) {
			return true
		}
		from = outer.Start + 1
	}
	return false
}

// isInsideCutPacket reports whether a chain lies within the packet at which another breaks off.
func isInsideCutPacket(r *chain, chains []*chain) bool {
	return !r.startsFile() && slices.ContainsFunc(chains, func(other *chain) bool {
		return other.trace != r.trace && Extent{Offset: other.end, Length: other.cutSize}.contains(r.extent())
	})
}
