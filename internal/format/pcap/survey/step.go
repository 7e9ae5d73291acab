package survey

import (
	"math"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
)

// step reads the record at an offset by whichever of its lengths leads to the likelier next record.
// It weighs that step, and reports whether it leads to a record at all.
func (w *walker) step(at int) (Sample, resync.Bits, bool) {
	h := w.headerAt(at)
	bits, ok := w.weighStep(at, h)
	if h.Captured > h.Original {
		swapped := w.layout.Swap(w.view.Data[at:], h)
		swappedBits, swappedOK := w.weighStep(at, swapped)
		if swappedOK && (!ok || swappedBits > bits) {
			return Sample{At: at, Header: swapped, Swapped: true}, swappedBits - bitsSwap, true
		}
	}
	return Sample{At: at, Header: h}, bits, ok
}

// weighStep weighs what lies at the end of the record h, which starts at an offset.
func (w *walker) weighStep(at int, h layout.Header) (resync.Bits, bool) {
	end := at + w.layout.RecordSize(h)
	switch {
	case end > len(w.view.Data):
		return 0, false
	case at == 0 && end == len(w.view.Data) && h.WholeSeconds() == math.MaxInt64:
		// A lone record dated after 2262 is more likely a cut one of another layout that ends here by chance.
		return 0, false
	case end == len(w.view.Data), w.hasFileHeaderAt(end):
		return resync.Certain, true
	case !w.hasHeaderAt(end):
		return w.weighCutHeader(h, w.view.Data[end:]), true
	}
	next := w.headerAt(end)
	if next.IsZero() || next.RepeatsWord() {
		return 0, next.Captured <= next.Original
	}
	bits := weighTimes(h, next) + weighLengths(h, next)
	return max(bits, bitsWellFormed), isAcceptable(next, bits)
}

// weighCutHeader goes by the seconds, if the piece of a header at the end of the input still has them.
func (w *walker) weighCutHeader(before layout.Header, piece []byte) resync.Bits {
	if len(piece) < w.layout.SecondsAt+resync.FieldSize {
		return bitsWellFormed
	}
	time := int64(w.layout.Order.Uint32(piece[w.layout.SecondsAt:])) * resync.Second
	if resync.Nearness(before.WholeSeconds(), time) > 0 {
		return resync.Certain
	}
	return bitsWellFormed
}

func weighTimes(h, next layout.Header) resync.Bits {
	bits := resync.Nearness(h.WholeSeconds(), next.WholeSeconds())
	if !resync.IsDate(h.Seconds) { // what a misaligned header has in place of seconds may be steady too
		bits = min(bits, resync.BitsUnsetClock)
	}
	if bits > 0 && next.Fraction > TinyFraction && !next.Overflows(layout.Microsecond) {
		bits += resync.BitsFraction
	}
	return bits
}

func weighLengths(h, next layout.Header) resync.Bits {
	switch {
	case next.Captured == 0, next.Shorter() > linktype.LargestMaxPacket:
		return 0
	case next.Captured == next.Original:
		return resync.BitsUsualLengths
	case next.Captured-next.Original == h.Captured-h.Original: // a writer that adds the same to each
		return resync.BitsUsualLengths
	case next.Shorter() == h.Shorter(), next.Captured == h.Captured: // cut at the same length
		return resync.BitsUsualLengths
	}
	return 0
}

// isAcceptable reports whether a chain goes on with a header. The odder it is, the more its step must weigh.
func isAcceptable(h layout.Header, step resync.Bits) bool {
	switch {
	case h.Captured <= min(h.Original, linktype.UsualMaxPacket) && !h.Overflows(layout.Nanosecond):
		return true
	case h.IsSane() && step > 0:
		return true
	}
	return h.Captured <= linktype.LargestMaxPacket && step >= resync.BitsUsualLengths
}

// isUnconfirmedLongPacket recognises junk that would carry a survey past many records: a long packet, with nothing
// like its header where it ends.
func isUnconfirmedLongPacket(h layout.Header, step resync.Bits) bool {
	return h.Captured > shortTail && step < resync.BitsUsualLengths
}

// isMisaligned reports whether a chain has stepped one field beside a real header, which is more like the one before.
func (w *walker) isMisaligned(before layout.Header, s Sample) bool {
	if s.Header.Captured == s.Header.Original {
		return false
	}
	own := likeness(before, s.Header)
	if own >= resync.BitsMinute {
		return false
	}
	for _, at := range [...]int{s.At - resync.FieldSize, s.At + resync.FieldSize} {
		if !w.hasHeaderAt(at) {
			continue
		}
		h := w.headerAt(at)
		if h.IsSane() && h.Shorter() == s.Header.Captured && likeness(before, h) > own {
			return true
		}
	}
	return false
}

func likeness(before, h layout.Header) resync.Bits {
	bits := resync.Nearness(before.WholeSeconds(), h.WholeSeconds())
	if h.Captured == h.Original {
		bits += resync.BitsUsualLengths
	}
	return bits
}
