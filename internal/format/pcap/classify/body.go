package classify

// This file has the rules for writers that put more or fewer bytes after a header than it says.

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// isWrittenWhole recognises a packet that is all there, although its header says that it was sliced.
func (c *Classifier) isWrittenWhole(v resync.View, h layout.Header) bool {
	whole := h
	whole.Captured = h.Original
	isSystematic := c.writer.writesWhole
	switch {
	case h.Captured == 0, h.Captured >= h.Original, h.Original > c.maxPacket:
		return false
	case c.layout.HasSizeField(), c.layout.RecordSize(whole) > len(v.Data):
		return false
	case isSystematic && c.leadsOn(v, whole):
		return true
	case !isSystematic && c.endsAtRecord(v, h):
		return false
	case c.isProvenBeyondSlice(v.Data, h, whole):
		return true
	case !isSystematic && c.writer.lengths.SliceLength() > 0:
		return false // after damage, the original length reaches a record by chance
	}
	return c.isConfirmedByNext(v, whole) && !c.holdsRecord(v, whole)
}

// isProvenBeyondSlice reports whether a checksum covers the bytes that the header says are not there.
func (c *Classifier) isProvenBeyondSlice(b []byte, h, whole layout.Header) bool {
	return c.measures(b, whole, whole.Original) && c.Verify(b, h) != packet.Proven &&
		c.budget.Spend(int(whole.Captured)) && c.Verify(b, whole) == packet.Proven
}

// isBodiless recognises a header that has another where its packet should be. Once a writer has been seen to do that,
// less proof is needed.
func (c *Classifier) isBodiless(v resync.View) bool {
	if !c.writer.omitsBodies {
		return StartsBodiless(c.layout, v)
	}
	h := c.layout.Read(v.Data)
	isLast := v.Edge == resync.End && len(v.Data) < 2*c.layout.HeaderSize
	return claimsBytes(h) && (isLast || c.leadsOn(v, withoutBody(h)))
}

// leadsOn is leadsToHeader, but also takes a header whose time jumps if that leads to another.
func (c *Classifier) leadsOn(v resync.View, h layout.Header) bool {
	if leadsToHeader(c.layout, v, h) {
		return true
	}
	next, ok := c.headerAfter(v, h)
	if ok {
		_, ok = asStored(c.layout, v.From(c.layout.RecordSize(h)), next)
	}
	return ok
}

// StartsBodiless reports whether v starts with a row of headers that have no packets between them. The row must go on
// beyond the packet that the first one claims, so that no payload can be taken for it.
func StartsBodiless(l *layout.Layout, v resync.View) bool {
	if len(v.Data) < l.HeaderSize {
		return false
	}
	h := l.Read(v.Data)
	if h.Shorter() < leastMissingBody {
		return false
	}
	needed := min(int(h.Shorter())/l.HeaderSize+wellFormedRun, longestRowOfHeaders)
	for headers := 1; headers < needed; headers++ {
		if !claimsBytes(h) || !leadsToHeader(l, v, withoutBody(h)) {
			return false
		}
		v = v.From(l.HeaderSize)
		if len(v.Data) == 0 {
			return headers > 1
		}
		h = l.Read(v.Data)
	}
	return true
}

func withoutBody(h layout.Header) layout.Header {
	h.Captured = 0
	h.Padding = 0
	return h
}

func claimsBytes(h layout.Header) bool { return h.IsSane() && h.Shorter() > 0 && !h.IsUniform() }

// leadsToHeader reports whether the record h, which v starts with, ends with the input or at a header that goes on
// from its time. It needs no knowledge of the writer.
func leadsToHeader(l *layout.Layout, v resync.View, h layout.Header) bool {
	at := l.RecordSize(h)
	if at+l.HeaderSize > len(v.Data) {
		return at == len(v.Data) && v.Edge == resync.End
	}
	next := l.Read(v.Data[at:])
	from, to := h.WholeSeconds(), next.WholeSeconds()
	inOrder := resync.IsDistinctive(from) || to >= from-resync.LeastSlack // small numbers are near each other anyway
	return claimsBytes(next) && inOrder && resync.Nearness(from, to) > 0
}
