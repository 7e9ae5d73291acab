package evidence

import (
	"slices"

	"example.com/pcapmend/internal/linktype"
)

const (
	// mostSamples is plenty to learn a writer's habits from.
	mostSamples = 512
	// firmStep takes equal lengths and a near time, or a distinctive time.
	firmStep Bits = 14
	// FoundChain is what a search after a break asks of a chain.
	FoundChain = 2 * firmStep
	// settled is a chain that no wrong layout has been seen to make.
	settled = 32
	// shortTail is too little to hide many records of another layout.
	shortTail = 2 << 10
)

// Effort is how many false starts a survey puts up with after breaks, before it thins out its search.
type Effort int

const (
	// ToFirstBreak does not search at all.
	ToFirstBreak Effort = 0
	// Brief is for one of many guesses. It covers a few sectors of small numbers, where every offset is a false start.
	Brief Effort = 4 << 10
	// Thorough is for a layout that a header speaks for. It covers packets of small numbers, such as USB's.
	Thorough Effort = 64 << 10
)

// A Sample is a record that a survey found.
type Sample struct {
	At      int
	Head    Head
	Swapped bool
	Opens   bool // it is the first of a chain
}

// A Survey is what a layout makes of a view before anything is known of the writer.
type Survey struct {
	// Records counts those that end where another starts; Bits weighs them.
	Records int
	Bits    Bits
	// Breaks counts where the chain of records fails. A cut tail is no break.
	Breaks int
	// Ragged says that the stream ends inside a record.
	Ragged bool
	// Strict says that any reader would take every record as it is, however odd.
	Strict  bool
	Samples []Sample
	// tail is how many bytes a last record that is cut short covers.
	tail int
}

// Settled reports whether the survey leaves no doubt that the layout is right.
func (s *Survey) Settled() bool { return s.Records >= settled || s.Breaks == 0 && s.tail <= shortTail }

type chain struct {
	start, end, largest, records int
	bits                         Bits
	samples                      []Sample
	// firm is where the last record that a firm step led to starts.
	firm int
}

// Survey follows the records that v starts with, up to the next file header.
func (l *Layout) Survey(v View, catalog *Catalog, effort Effort) Survey {
	var s Survey
	s.Strict = l.isStrict(v, catalog)
	var chains []chain
	stride, resync := stride{spare: int(effort)}, effort != ToFirstBreak
	longest, sampled, headers := chain{}, 0, 0
	for at, ok := 0, true; ok; {
		c, broken := l.follow(v, catalog, at, mostSamples-min(sampled, mostSamples-settled), s.Strict)
		s.Records, s.Bits = s.Records+c.records, s.Bits+c.bits
		if sampled < 4*mostSamples {
			chains, sampled = append(chains, c), sampled+len(c.samples)+1
			if c.end-c.start > longest.end-longest.start {
				longest = c
			}
		}
		if !broken {
			s.Ragged = v.Edge == End && c.end < len(v.Data) && c.end+l.HeadSize > len(v.Data)
			break
		}
		// A record that runs past the end is a cut tail, unless records lie inside it.
		// Weak steps may have led past the header of a joined file.
		from := c.end + 1
		if inside := catalog.FindHeader(v.Data, c.firm+1, c.end); inside < c.end {
			from = inside
		}
		tail := from > c.end && l.overruns(v, c.end)
		if tail && v.Edge == More && c.end+l.HeadSize <= len(v.Data) {
			if h := l.Head(v.Data[c.end:]); h.Captured == h.Original {
				break // it simply reaches beyond the view
			}
		}
		if !resync && !tail {
			s.Breaks++
			break
		}
		var header bool
		at, header, ok = l.resync(v, catalog, &stride, from)
		for ; header && headers < 2 && s.Records < settled/2 && !catalog.leadsFar(v.From(at)); headers++ {
			at, header, ok = l.resync(v, catalog, &stride, at+1)
		}
		if ok || header || !tail {
			s.Breaks++
		} else {
			s.Ragged, s.tail = v.Edge == End, len(v.Data)-c.end
		}
		ok = ok && resync
	}
	for _, c := range chains {
		// A chain that would fit in one packet may be a capture inside a payload.
		if c.start == 0 || c.end-c.start > longest.largest {
			if s.Samples == nil {
				s.Samples = c.samples
			} else {
				s.Samples = append(s.Samples, c.samples...)
			}
		}
	}
	// A first record that leads nowhere is a poor example, but better than none.
	if len(s.Samples) == 0 && len(v.Data) >= l.HeadSize {
		if h := l.Head(v.Data); l.sane(h) && h.Captured > 0 && h.Captured <= h.Original {
			s.Samples = []Sample{{Head: h, Opens: true}}
		}
	}
	return s
}

func (l *Layout) isStrict(v View, catalog *Catalog) bool {
	at := 0
	for blanks := 0; at+l.HeadSize <= len(v.Data) && !catalog.IsHeader(v.Data[at:]); {
		b := v.Data[at : at+l.HeadSize]
		captured := l.Order.Uint32(b[l.captured:])
		if blanks++; l.Order.Uint32(b[l.seconds:]) != captured || !l.Head(b).vacant() {
			blanks = 0
		}
		original, limit := l.Order.Uint32(b[l.original:]), uint32(linktype.UsualMaxPacket)
		if captured == original {
			limit = linktype.LargestMaxPacket
		}
		if l.size >= 0 || captured > min(original, limit) || l.Order.Uint32(b[l.fraction:]) >= second || blanks > mostBlanks {
			return false
		}
		at += l.HeadSize + int(captured)
	}
	return at == len(v.Data) || at > 0 && v.Edge == More || at < len(v.Data) && catalog.IsHeader(v.Data[at:])
}

// leadsFar reports whether the file that v starts with is too long to lie inside a packet.
func (c *Catalog) leadsFar(v View) bool {
	return c.leadsTo(v.Data, min(outlook, len(v.Data)), len(v.Data))
}

func (l *Layout) overruns(v View, at int) bool {
	if at+l.HeadSize > len(v.Data) {
		return true
	}
	h := l.Head(v.Data[at:])
	return min(h.Captured, h.Original) <= linktype.LargestMaxPacket && (l.sane(h) || h.Captured == h.Original && v.Edge == More) && at+l.Size(h) > len(v.Data)
}

// follow walks a chain of records. If it breaks, the chain ends before the record that leads nowhere.
func (l *Layout) follow(v View, catalog *Catalog, at, samples int, strict bool) (c chain, broken bool) {
	c.start, c.end, c.firm = at, at, at
	var before Head
	for blanks := 0; ; {
		if c.end+l.HeadSize > len(v.Data) || catalog.IsHeader(v.Data[c.end:]) {
			return c, false
		}
		s, bits, ok := l.step(v, catalog, c.end)
		if blanks++; !s.Head.vacant() {
			blanks = 0
		}
		if !ok || blanks > mostBlanks || c.records > 0 && !strict && l.slipped(v, before, s) {
			c.samples = slices.DeleteFunc(c.samples, func(s Sample) bool { return s.Head.vacant() })
			return c, true
		}
		size := l.Size(s.Head)
		if before = s.Head; bits >= firmStep {
			c.firm = c.end + size
		}
		if s.Opens = c.records == 0; len(c.samples) < samples {
			if strict && c.samples == nil {
				c.samples = make([]Sample, 0, min(samples, len(v.Data)/size+1, 2*settled))
			}
			c.samples = append(c.samples, s)
		}
		if c.end, c.largest = c.end+size, max(c.largest, size); blanks == 0 {
			c.records, c.bits = c.records+1, c.bits+bits
		}
	}
}

// slipped reports whether a chain has stepped onto a header's shadow: one field off, the header is more like the one before.
func (l *Layout) slipped(v View, before Head, s Sample) bool {
	likeness := func(h Head) Bits {
		bits := nearness(before.wholeSeconds(), h.wholeSeconds())
		if h.Captured == h.Original {
			bits += bitsUsualLengths
		}
		return bits
	}
	own := likeness(s.Head)
	for _, at := range [...]int{s.At - 4, s.At + 4} {
		if s.Head.Captured != s.Head.Original && own < bitsMinute && at+l.HeadSize <= len(v.Data) {
			if h := l.Head(v.Data[at:]); l.sane(h) && min(h.Captured, h.Original) == s.Head.Captured && likeness(h) > own {
				return true
			}
		}
	}
	return false
}

// step reads the record at an offset by whichever length leads to the likelier next one.
func (l *Layout) step(v View, catalog *Catalog, at int) (Sample, Bits, bool) {
	b := v.Data[at:]
	s := Sample{At: at, Head: l.Head(b)}
	bits, ok := l.weighStep(v, catalog, at, s.Head)
	if s.Head.Captured > s.Head.Original {
		short := l.swapped(b, s.Head)
		// One bit less lets a layout that needs no swaps win a tie.
		if swappedBits, swappedOK := l.weighStep(v, catalog, at, short); swappedOK && (!ok || swappedBits > bits) {
			return Sample{At: at, Head: short, Swapped: true}, swappedBits - 1, true
		}
	}
	return s, bits, ok
}

// sane reports whether a header could be a sound one in some resolution and length order.
func (l *Layout) sane(h Head) bool {
	return !h.blank() && h.Fraction < second && h.Seconds>>32 == 0 && max(h.Captured, h.Original) <= wireLimit
}

// weighStep weighs the header that h leads to.
func (l *Layout) weighStep(v View, catalog *Catalog, at int, h Head) (Bits, bool) {
	const wellFormed = 1
	end := at + l.Size(h)
	switch {
	case end > len(v.Data):
		return 0, false
	case end == len(v.Data) || catalog.IsHeader(v.Data[end:]):
		return bitsMinute + bitsUsualLengths, true
	case end+l.HeadSize > len(v.Data):
		// A cut header still shows its seconds.
		if end+l.seconds+4 <= len(v.Data) {
			seconds := int64(l.Order.Uint32(v.Data[end+l.seconds:])) * second
			if nearness(h.wholeSeconds(), seconds) > 0 {
				return bitsMinute + bitsUsualLengths, true
			}
		}
		return wellFormed, true
	}
	next := l.Head(v.Data[end:])
	if next.blank() || next.stutters() {
		return 0, next.Captured <= next.Original
	}
	bits := nearness(h.wholeSeconds(), next.wholeSeconds())
	if !IsDate(h.Seconds) { // what a header read a few bytes off has for seconds may be steady too
		bits = min(bits, bitsUnsetClock)
	}
	if next.Fraction > 0xff && next.Fraction < second/1000 && bits > 0 {
		bits += bitsFraction
	}
	switch shorter := min(next.Captured, next.Original); {
	case shorter > linktype.LargestMaxPacket || next.Captured == 0:
	case next.Captured == next.Original, next.Captured-next.Original == h.Captured-h.Original:
		bits += bitsUsualLengths
	case shorter == min(h.Captured, h.Original) || next.Captured == h.Captured:
		bits += bitsUsualLengths
	}
	strict := next.Captured <= min(next.Original, linktype.UsualMaxPacket) && next.Fraction < second
	return max(bits, wellFormed), strict || bits >= bitsUsualLengths && next.Captured <= linktype.LargestMaxPacket || l.sane(next) && bits > 0
}
