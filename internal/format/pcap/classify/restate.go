package classify

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
)

// A Restatement is a sample of a writer whose captured lengths do not say how much it wrote, with those lengths put
// right. Records that form no chain as written do so here, and can be surveyed.
type Restatement struct {
	View resync.View
	// Records counts those that were followed. Of these, bodiless ones had no packet, whole ones had more than they
	// said, and sliced ones were really sliced.
	Records                 int
	bodiless, whole, sliced int
}

// IsOftenBroken reports whether so few records lie between some breaks that the writer may be at fault.
func IsOftenBroken(records, breaks int) bool { return records < wellFormedRun+breaks*resync.LongChain }

// Restate follows the records from an offset for as long as each leads to another, by its captured length, by its
// original length or with no packet at all. It reports whether the last two are systematic.
func Restate(l *layout.Layout, v resync.View, at int) (Restatement, bool) {
	r := Restatement{View: v}
	for at+l.HeaderSize <= len(v.Data) && !l.HasSizeField() {
		written := l.Read(v.Data[at:])
		h, ok := asStored(l, v.From(at), written)
		if !ok {
			break
		}
		r.add(l, at, written, h.Captured)
		at += l.RecordSize(h)
	}
	return r, r.isSystematic(v.EndsAt(at))
}

// asStored returns a header with the captured length that leads to the next one.
func asStored(l *layout.Layout, v resync.View, h layout.Header) (layout.Header, bool) {
	if !claimsBytes(h) {
		return h, false
	}
	for _, stored := range [...]uint32{0, h.Captured, h.Longer()} {
		h.Captured = stored
		if leadsToHeader(l, v, h) {
			return h, true
		}
	}
	return h, false
}

func (r *Restatement) add(l *layout.Layout, at int, written layout.Header, stored uint32) {
	r.Records++
	if stored == written.Captured {
		if stored < written.Original {
			r.sliced++
		}
		return
	}
	if r.bodiless+r.whole == 0 {
		r.View.Data = slices.Clone(r.View.Data)
	}
	l.Order.PutUint32(r.View.Data[at+l.CapturedAt:], stored)
	if stored == 0 {
		r.bodiless++
	} else {
		r.whole++
	}
}

// isSystematic tells the writer's doing from damage, after which a length can reach a header by chance.
func (r *Restatement) isSystematic(reachesEnd bool) bool {
	if r.bodiless >= leastMisstated {
		return true
	}
	return r.whole > r.sliced && (r.whole >= leastMisstated || reachesEnd)
}
