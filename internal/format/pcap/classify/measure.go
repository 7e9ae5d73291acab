package classify

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Some writers get every length wrong: they count a link header that they leave out, or store the lengths in another
// byte order, or never fill them in. Their records form no chain. But an IP packet gives its own length, and the header
// after it is known by its time, so the rules in this file frame such records without their lengths.

// measurable lists the link types whose packets are tried for their own lengths, the more common first.
var measurable = [...]linktype.Type{linktype.Ethernet, linktype.SLL, linktype.SLL2, linktype.Null, linktype.Raw}

// A ruler frames the records of one layout and link type by their packets.
type ruler struct {
	layout *layout.Layout
	link   linktype.Type
}

// measure returns the header that b starts with, with the lengths that lead to the next header or to the end of b.
func (r ruler) measure(b []byte) (layout.Header, bool) {
	h := r.layout.Read(b)
	if h.IsZero() || h.Overflows(layout.Nanosecond) || h.HasWideSeconds() {
		return h, false
	}
	own, hasSize := packet.OwnSize(r.link, b[r.layout.HeaderSize:])
	if !hasSize {
		own.Bytes = 0
	}
	stored, found := 0, false
	if hasSize {
		stored, found = r.findByTime(b, h, own.Bytes, resync.BitsHour+resync.BitsMeasured) // it may be sliced
	}
	if hasSize && !found {
		stored, found = r.findAfterPadding(b, h, own.Bytes)
	}
	if !found {
		stored, found = r.findByTime(b, h, longestUnmeasured, resync.BitsHour)
	}
	h.Captured = uint32(stored)
	h.Original = uint32(max(stored, own.Bytes))
	return h, found
}

// weighEnd weighs what follows the record h, which b starts with, if its packet takes up some bytes.
func (r ruler) weighEnd(b []byte, h layout.Header, stored int) resync.Bits {
	end := r.layout.HeaderSize + stored
	switch {
	case end == len(b):
		return resync.Certain
	case end+r.layout.HeaderSize > len(b):
		return 0
	}
	next := r.layout.Read(b[end:])
	if next.Overflows(layout.Nanosecond) {
		return 0
	}
	weight := resync.Nearness(h.WholeSeconds(), next.WholeSeconds())
	_, hasSize := packet.OwnSize(r.link, b[end+r.layout.HeaderSize:])
	if hasSize && weight > 0 {
		weight += resync.BitsMeasured
	}
	return weight
}

// findAfterPadding returns the likeliest size of a packet of some own size with its padding or trailer.
func (r ruler) findAfterPadding(b []byte, h layout.Header, own int) (stored int, found bool) {
	best := resync.BitsUnsetClock
	for size := own; size <= max(longestPadded, own+linkTrailer); size++ {
		// Times that are no dates cannot prove a trailer of any size.
		isUsual := size == own || size == shortestEthernet || resync.IsDistinctive(h.WholeSeconds())
		weight := r.weighEnd(b, h, size)
		if isUsual && weight > best {
			stored, best = size, weight
		}
	}
	return stored, stored > 0
}

// findByTime returns the first size below a limit at which a header of some weight follows. It needs real dates.
func (r ruler) findByTime(b []byte, h layout.Header, limit int, least resync.Bits) (int, bool) {
	if !resync.IsDistinctive(h.WholeSeconds()) {
		return 0, false
	}
	patternAt := r.layout.SecondsAt // of the two high bytes of the seconds
	if r.layout.Order == wire.Little {
		patternAt += 2
	}
	pattern := b[patternAt:][:2]
	searched := b[min(len(b), r.layout.HeaderSize+patternAt):]
	searched = searched[:min(len(searched), limit)]
	for size := 1; size < len(searched); size++ {
		skip := bytes.Index(searched[size:], pattern)
		if skip < 0 {
			break
		}
		size += skip
		if r.weighEnd(b, h, size) >= least {
			return size, true
		}
	}
	return 0, false
}

// A measurement is what a ruler makes of the first records from some offset.
type measurement struct {
	ruler ruler
	// start and end bound the file's records in the view.
	start, end int
	// packets holds those that are whole by their IP headers. In misstated of them, neither length says so.
	packets   []variants.Record
	misstated int
	// pcapLike counts those of them whose header has a real date and one number for both lengths.
	pcapLike int
}

func (r ruler) sample(v resync.View, start int) measurement {
	m := measurement{ruler: r, start: start, end: len(v.Data)}
	for at, records := start, 0; at+r.layout.HeaderSize < len(v.Data) && records < resync.LongChain; records++ {
		h, ok := r.measure(v.Data[at:])
		if !ok || records == leastToKnowLink && len(m.packets) == 0 {
			break
		}
		data := v.Data[at+r.layout.HeaderSize:][:h.Captured]
		if isWholeByIP(r.link, data) {
			m.add(data, r.layout.Read(v.Data[at:]))
		}
		at += r.layout.RecordSize(h)
	}
	return m
}

// isWholeByIP asks for just the bytes that an IP header gives, or a right checksum. More or fewer may be damage, which
// says nothing against the record's lengths.
func isWholeByIP(link linktype.Type, data []byte) bool {
	size, ok := packet.SizeByIP(link, data)
	return ok && (size == len(data) || packet.Verify(link, data) == packet.Proven)
}

func (m *measurement) add(data []byte, written layout.Header) {
	size := uint32(len(data))
	m.packets = append(m.packets, variants.Record{Data: data, Length: size})
	// A link header that is taken for the end of a longer record header makes a right length seem too long.
	longerBy := uint32(m.ruler.layout.HeaderSize - layout.StandardRecordHeaderSize)
	isRight := func(length uint32) bool { return length >= size && length-size <= longerBy }
	if !isRight(written.Captured) && !isRight(written.Original) {
		m.misstated++
	}
	if resync.IsDate(written.Seconds) && written.Captured == written.Original {
		m.pcapLike++
	}
}

func (m *measurement) isSystematic() bool {
	isCommon := m.misstated >= leastMisstated && m.misstated*2 > len(m.packets)
	return isCommon && linkguess.ProveThemselves(m.ruler.link, m.packets)
}

// beats prefers the ruler that frames more packets, then the one that finds more lengths right, and then real dates.
func (m *measurement) beats(other *measurement, v resync.View) bool {
	if len(m.packets) != len(other.packets) || len(m.packets) == 0 {
		return len(m.packets) > len(other.packets)
	}
	if m.misstated != other.misstated {
		return m.misstated < other.misstated
	}
	return m.hasDate(v) && !other.hasDate(v)
}

func (m *measurement) hasDate(v resync.View) bool {
	return resync.IsDate(m.ruler.layout.Read(v.Data[m.start:]).Seconds)
}

// restate returns a copy of the view with the lengths put right, as far as they can be measured.
func (m *measurement) restate(v resync.View) resync.View {
	v.Data = slices.Clone(v.Data)
	b, l := v.Data[:m.end], m.ruler.layout
	for at := m.start; at+l.HeaderSize < len(b); {
		h, ok := m.ruler.measure(b[at:])
		if !ok {
			break
		}
		l.Order.PutUint32(b[at+l.CapturedAt:], h.Captured)
		l.Order.PutUint32(b[at+l.OriginalAt:], h.Original)
		at += l.RecordSize(h)
	}
	return v
}

// RestateByPackets is Restate for a writer whose lengths are all wrong. It tries some layouts, with the first record at
// the start of the view or after a file header.
//
// IP packets prove themselves in any container, whose other fields would then be read as times. So unless the view is
// known to be pcap, most headers must look like pcap's.
func RestateByPackets(layouts []layout.Layout, catalog *resync.Catalog, v resync.View, isPcap bool) (resync.View, bool) {
	best := bestMeasurement(layouts, measurable[:], catalog, v)
	if !best.isSystematic() || !isPcap && best.pcapLike*2 <= len(best.packets) {
		return v, false
	}
	return best.restate(v), true
}

func bestMeasurement(layouts []layout.Layout, links []linktype.Type, catalog *resync.Catalog, v resync.View) measurement {
	own := v // without a joined file, whose records may have another layout
	searched := min(len(v.Data), searchedForFiles)
	if next := catalog.FindHeader(v.Data, 1, searched); next < searched {
		own = v.Upto(next)
	}
	var best measurement
	for i := range layouts {
		if layouts[i].HasSizeField() { // that frames a record whatever its lengths are
			continue
		}
		for _, link := range links {
			for _, start := range [...]int{0, layout.StandardFileHeaderSize} {
				m := ruler{layout: &layouts[i], link: link}.sample(own, start)
				if m.beats(&best, v) {
					best = m
				}
			}
		}
	}
	return best
}

// measuredHeader reads the header that b starts with, with the lengths that its packet gives.
func (c *Classifier) measuredHeader(b []byte) (layout.Header, bool) {
	if c.nearness(c.layout.Read(b)) == 0 {
		return layout.Header{}, false
	}
	return ruler{layout: c.layout, link: c.file.Link.Type}.measure(b)
}
