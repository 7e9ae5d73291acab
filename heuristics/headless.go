package heuristics

import (
	"slices"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const (
	// leastRecords and leastHeadlessBits are asked of records with no header and
	// no known payload. Tables in programs chain too, but not with dates in them.
	leastRecords                    = 4
	leastHeadlessBits evidence.Bits = 100
	// surveyed is how much of a sample each of the many guesses is tried on.
	surveyed = 256 << 10
	// leadIn is how far before the first chain lone records may lie.
	leadIn = surveyed / 4
	// reordering is how far back, in nanoseconds, dated records step when several sources feed one file.
	reordering = 2e9
	// After mostChains chains that are no capture, a sample is taken to be full of tables, and probes no longer overlap.
	mostChains = 16
)

// guesses lists each layout once, under the first dialect that has it, in both byte orders.
// It takes from the file header what still looks sound.
func (d *detector) guesses(sample []byte) []candidate {
	var guesses []candidate
	var seen []evidence.Layout
	magicFirst := slices.Clone(d.allowed)
	slices.SortStableFunc(magicFirst, func(a, b *variants.Dialect) int { return rank(a, sample) - rank(b, sample) })
	for _, order := range wire.Orders {
		for _, dialect := range magicFirst {
			if layout := evidence.LayoutOf(dialect, order); !slices.Contains(seen, layout) {
				seen = append(seen, layout)
				guesses = append(guesses, guess(dialect, sample, order))
			}
		}
	}
	return guesses
}

// rank puts first the dialects whose magic number is there, and last those that only a header can tell.
func rank(d *variants.Dialect, sample []byte) int {
	if d.Accepts != nil && d.ParseFileHeader == nil {
		return 2
	}
	if _, ok := evidence.MagicOrder(d, sample); ok {
		return 0
	}
	return 1
}

func guess(dialect *variants.Dialect, sample []byte, order wire.Order) candidate {
	c := candidate{dialect: dialect, basis: Inferred, headless: true}
	c.header = variants.FileHeader{ByteOrder: evidence.ByteOrder(order), Link: linktype.ReservedMask | 0xffff}
	// The header's own byte order may be what is wrong with it.
	for _, headerOrder := range [...]wire.Order{order, !order} {
		h, ok := evidence.ReadHeader(dialect, sample, headerOrder)
		magicOrder, magic := evidence.MagicOrder(dialect, sample)
		signs := 0
		for _, sign := range [...]bool{
			magic && magicOrder == headerOrder, h.Major == 2 && h.Minor <= 4, h.Zone == 0 && h.SigFigs == 0 && h.SnapLen != 0,
			h.SnapLen-1 < linktype.UsualMaxPacket && h.Link-1 < 1<<9, h.SnapLen == 1<<16-1 && h.Link < 1<<9,
			h.SnapLen == linktype.UsualMaxPacket && h.Link-1 < 1<<9,
		} {
			if sign {
				signs++
			}
		}
		if ok && signs >= 2 {
			c.headless, c.header.Link = false, h.Link
			if h.SnapLen <= linktype.LargestMaxPacket {
				c.header.SnapLen = h.SnapLen
			}
			break
		}
	}
	return c
}

// readHeadless looks for records or blocks that start before an offset, with no sound header to introduce them.
func (d *detector) readHeadless(v evidence.View, before int) (Reading, bool) {
	var blocks Reading
	if d.pcapng {
		for _, order := range wire.Orders {
			if at, ok := evidence.NewBlockJudge(order, d.catalog, new(evidence.Budget)).FindBlocks(v, 0, before); ok {
				blocks, before = d.readBlocks(v.From(at), order, Inferred), at
				blocks.Start, blocks.Breaks = max(0, at-leadIn), blocks.Breaks+1
			}
		}
	}
	if r, ok := d.readRecords(v, before); ok && (blocks.Records == 0 || r.Records > blocks.Records) {
		return r, true
	}
	return blocks, blocks.Records > 0
}

func (d *detector) readRecords(v evidence.View, before int) (Reading, bool) {
	guesses := d.guesses(v.Data)
	if len(guesses) == 0 {
		return Reading{}, false
	}
	try := func(from int) (Reading, bool) {
		part := v.From(from).Upto(surveyed)
		if from > 0 {
			guesses = d.guesses(nil)
		}
		best, rival := d.contest(part, guesses, evidence.Brief)
		first := slices.IndexFunc(best.survey.Samples, func(s evidence.Sample) bool { return s.Head.Captured > 0 })
		if !d.isCapture(part, best) || first >= 0 && from+best.recordsAt()+best.survey.Samples[first].At+2*best.layout.HeadSize > before && before < len(v.Data) {
			return Reading{}, false
		}
		r := d.reading(part, best, rival)
		r.Start, r.Breaks = max(0, from-leadIn), r.Breaks+1
		return r, true
	}
	if len(v.Data) <= surveyed/4 || slices.ContainsFunc(guesses, func(c candidate) bool { return !c.headless }) {
		if r, ok := try(0); ok {
			return r, true
		}
	}
	// Trying every guess is dear, so one quick pass in each byte order finds where it may pay.
	first := before
	for _, order := range wire.Orders {
		var layouts []evidence.Layout
		for _, c := range guesses {
			if evidence.Order(c.header.ByteOrder) == order {
				layouts = append(layouts, evidence.LayoutOf(c.dialect, order))
			}
		}
		first = d.firstCapture(v, layouts, first)
	}
	if first == before {
		return Reading{}, false
	}
	if first < surveyed/2 {
		first = 0
	}
	return try(first)
}

// firstCapture returns where the first chain that looks like a capture starts, or before.
func (d *detector) firstCapture(v evidence.View, layouts []evidence.Layout, before int) int {
	const probe = 16 << 10
	search := evidence.ChainSearch{Layouts: layouts}
	for from, failures := 0, 0; from < before; failures++ {
		at, layout := search.Find(v, d.catalog, from, before)
		if layout == nil {
			break
		}
		part := v.From(at).Upto(max(probe, 4*layout.Size(layout.Head(v.Data[at:]))))
		c := candidate{headless: true, layout: *layout, survey: layout.Survey(part, d.catalog, evidence.ToFirstBreak)}
		if d.isCapture(part, &c) {
			return at
		}
		from = at + evidence.MaxHeaderSize + max(len(part.Data)*min(failures, mostChains)/mostChains, c.survey.Records*layout.HeadSize)
	}
	return before
}

// isCapture asks more of records than that they chain: packets that we know, or the times of a real clock.
func (d *detector) isCapture(v evidence.View, c *candidate) bool {
	s := &c.survey
	if !c.headless {
		return s.Records > 0 && s.Bits >= leastHeadlessBits/4 || len(v.Data) == c.recordsAt() && d.catalog.HasMagic(v.Data)
	}
	if s.Records == 0 {
		return false
	}
	packets := c.packets(v, examined, 0)
	if _, ok := LinkType(packets); ok && (s.Records >= leastRecords || countProven(packets) > 0) {
		return true
	}
	dated, ordered, moving := 0, 0, 0
	for i := 1; i < len(s.Samples); i++ {
		a, b := s.Samples[i-1].Head, s.Samples[i].Head
		earliest := int64(0)
		if evidence.IsDate(b.Seconds) {
			dated, earliest = dated+1, -reordering
		}
		if step := b.Time(1) - a.Time(1); step >= earliest && step < 3600e9 && b.Captured > 0 && b.Captured <= b.Original {
			ordered++
			if step > 0 && a.Fraction != b.Fraction {
				moving++
			}
		}
	}
	steps := len(s.Samples) - 1
	likeAClock := s.Records >= leastRecords && s.Bits >= leastHeadlessBits && ordered*10 >= steps*9
	return likeAClock && (dated*2 > steps && moving*4 > steps || d.LinkType != nil || s.Breaks <= 1 && s.Records >= examined && isUptime(s.Samples))
}

// isUptime recognises a clock that was never set: fractions that spread over the second while the seconds creep.
func isUptime(samples []evidence.Sample) bool {
	first, last := samples[0].Head, samples[len(samples)-1].Head
	sizes, spread := map[uint32]bool{}, 0
	for _, s := range samples {
		if sizes[s.Head.Captured] = true; s.Head.Fraction > 1<<16 {
			spread++
		}
	}
	return len(sizes) > 2 && spread*2 > len(samples) && last.Seconds-first.Seconds < uint64(len(samples))
}
