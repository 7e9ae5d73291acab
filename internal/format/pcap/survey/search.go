package survey

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
)

// A discovery is what a search came to first.
type discovery uint8

const (
	nothing discovery = iota
	records
	fileHeader
)

// search finds the next chain of records or the next file header.
func (w *walker) search(stride *resync.Stride, from int) (int, discovery) {
	data := w.view.Data
	// File headers are sought a step at a time, so that a chain nearby does not cost a scan of the whole view.
	for step := 1 << 10; from < len(data); step *= 2 {
		stop := min(from+step, len(data))
		header := w.catalog.FindHeader(data, from, stop)
		for at := w.layout.Scan(data, from, header); at < header; at = w.layout.Scan(data, stride.After(at), header) {
			if w.startsChain(at) {
				return w.bestStartWithin(stride, w.realign(at)), records
			}
		}
		if header < stop {
			return header, fileHeader
		}
		from = stop
	}
	return 0, nothing
}

// startsChain asks for a sane header, and then for steps that together weigh as much as two firm ones.
func (w *walker) startsChain(at int) bool {
	if !w.hasHeaderAt(at) {
		return false
	}
	first := w.headerAt(at)
	if !first.IsSane() || first.RepeatsWord() || first.Shorter() == 0 {
		return false
	}
	for total := resync.Bits(0); total < FoundChain; {
		if !w.hasHeaderAt(at) {
			return false
		}
		sample, bits, ok := w.step(at)
		if !ok {
			return false
		}
		at += w.layout.RecordSize(sample.Header)
		switch {
		case total == 0 && !w.hasHeaderAt(at) && sample.Header.Captured != sample.Header.Original:
			return false // that one of two different lengths leads to the end of the stream is no chain yet
		case bits+bitsSwap >= resync.BitsUsualLengths:
			total += discounted(bits)
		case !w.leadsToCutPacket(sample.Header, at):
			return false
		}
	}
	return true
}

// leadsToCutPacket recognises a step from a whole packet to a cut one, which tells little where times are no dates.
// In a capture with a short snapshot length, every other step may be such.
func (w *walker) leadsToCutPacket(h layout.Header, end int) bool {
	if !w.hasHeaderAt(end) {
		return false
	}
	next := w.headerAt(end)
	elapsed := next.Time(layout.Nanosecond) - h.Time(layout.Nanosecond)
	isCut := next.Captured > 0 && next.Captured < next.Original && next.IsSane()
	return h.Captured == h.Original && isCut && elapsed >= 0 && elapsed < resync.Hour
}

// discounted weighs a step for a search. One that rests on lengths alone, as where times are random, counts less.
func discounted(bits resync.Bits) resync.Bits {
	if bits+bitsSwap < firmStep {
		bits -= bits / weakStepDiscount
	}
	return bits + bitsSwap
}

// realign corrects a start that lies just before a real header.
func (w *walker) realign(at int) int {
	switch {
	case w.isOneByteEarly(at):
		return at + 1
	case w.isOneFieldEarly(at):
		return at + resync.FieldSize
	}
	return at
}

// isOneByteEarly recognises lengths that read 256 times too large.
func (w *walker) isOneByteEarly(at int) bool {
	h := w.headerAt(at)
	return (h.Captured|h.Original)&0xff == 0 && w.startsChain(at+1)
}

// isOneFieldEarly recognises a fraction that passes for a swapped length.
func (w *walker) isOneFieldEarly(at int) bool {
	h := w.headerAt(at)
	if h.Captured <= h.Original || !w.startsChain(at+resync.FieldSize) {
		return false
	}
	_, earlyBits, _ := w.step(at)
	later, laterBits, _ := w.step(at + resync.FieldSize)
	// Equal lengths decide too, since packets that end alike give the early start what looks like a steady date.
	return laterBits > earlyBits || later.Header.Captured == later.Header.Original
}

// bestStartWithin gives up a weak start for a far better one inside its first record.
// Where records are all alike, misaligned headers chain as far as the real ones do.
func (w *walker) bestStartWithin(stride *resync.Stride, start int) int {
	best, size := w.weighStart(start)
	if best >= certainStart {
		return start
	}
	data := w.view.Data
	end := min(start+size, len(data))
	for at := w.layout.Scan(data, start+1, end); at < end; at = w.layout.Scan(data, stride.After(at), end) {
		bits, _ := w.weighStart(at)
		if bits >= best+betterStart && w.startsChain(at) && !w.isOneFieldEarly(at) {
			best, start = bits, at
		}
		if best >= certainStart {
			break
		}
	}
	return start
}

// weighStart weighs the first two steps from an offset, and returns the size of the first record.
func (w *walker) weighStart(at int) (bits resync.Bits, size int) {
	sample, first, ok := w.step(at)
	size = w.layout.RecordSize(sample.Header)
	switch {
	case !ok:
		return 0, size
	case !w.hasHeaderAt(at + size):
		return 2 * first, size
	}
	_, second, ok := w.step(at + size)
	if !ok {
		return first, size
	}
	return first + second, size
}

// A Search looks for a chain of records in any of several layouts, which must all have one byte order.
type Search struct {
	Layouts []layout.Layout
	Catalog *resync.Catalog
	stride  resync.Stride
}

// A Start is where a chain starts in some layout.
type Start struct {
	At     int
	Layout *layout.Layout
}

// Find returns the first start in about [from, to), once for each layout in which a chain starts with those lengths.
// Layouts of one size chain alike, wherever in the header they have their lengths.
func (s *Search) Find(v resync.View, from, to int) []Start {
	order := s.Layouts[0].Order
	to = min(to, len(v.Data)-2*resync.FieldSize)
	// In every layout the two lengths lie side by side, so one scan for them serves all.
	for at := from; at < to; at = s.stride.After(at) {
		at = resync.ScanLengths(v.Data, order, at, to)
		if at == to {
			break
		}
		secondLength := order.Uint32(v.Data[at+resync.FieldSize:])
		if secondLength == 0 || secondLength > resync.MaxWireLength {
			continue
		}
		starts := s.startsWithLengthsAt(v, at)
		if len(starts) > 0 {
			// What came first may be a fraction that passes for a swapped length.
			return append(starts, s.startsWithLengthsAt(v, at+resync.FieldSize)...)
		}
	}
	return nil
}

func (s *Search) startsWithLengthsAt(v resync.View, at int) []Start {
	var starts []Start
	for i := range s.Layouts {
		w := walker{layout: &s.Layouts[i], view: v, catalog: s.Catalog}
		start := at - min(w.layout.CapturedAt, w.layout.OriginalAt)
		if start >= 0 && w.startsChain(start) {
			starts = append(starts, Start{At: start, Layout: w.layout})
		}
	}
	return starts
}
