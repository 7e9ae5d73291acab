package carve

// A capture that was sent over a captured link lies inside another's packets, and gets no file of its own. The scan
// passes over whole packets, so it meets such a capture only in the broken packets at the edges of a run.

import "slices"

// isCarried reports whether a trace starts in the remains of a packet, just before the records of another capture.
func (c *carver) isCarried(l lead, t *trace) bool {
	first := t.runs[0]
	if first.startsFile() || first.end-l.offset > largestRecord {
		return false
	}
	around := c.disk.peek(Extent{Offset: l.offset, Length: largestRecord + lookAhead})
	from := int(first.sureEnd - l.offset)
	to := c.formats.Catalog.FindHeader(around, from, min(largestRecord, len(around)))
	const mostTried = 64
	for range mostTried {
		outer, ok := findChain(around, from, to)
		if !ok {
			break
		}
		f := &outer.shape.framing
		rest := around[outer.start:]
		isOwn := slices.ContainsFunc(t.runs, func(r *run) bool {
			return r.extent().contains(Extent{Offset: l.offset + int64(outer.start), Length: 1})
		})
		if !isOwn && outer.start < outer.firstSize && isConvincing(f, rest[:f.chainSize(rest, enoughRecords)]) {
			return true
		}
		from = outer.start + 1
	}
	return false
}

// isInsideCutPacket reports whether a run lies within the packet at which another breaks off.
func isInsideCutPacket(r *run, runs []*run) bool {
	return !r.startsFile() && slices.ContainsFunc(runs, func(other *run) bool {
		return other.trace != r.trace && Extent{Offset: other.end, Length: other.cutSize}.contains(r.extent())
	})
}
