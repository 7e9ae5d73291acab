package detect

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

// FindHeaderless looks for records that start before an offset, with no sound file header to introduce them.
func (d *Detector) FindHeaderless(v resync.View, before int) (format.Reading, bool) {
	guesses := d.guesses(v.Data)
	hasRemains := slices.ContainsFunc(guesses, func(c candidate) bool { return !c.headerless })
	if hasRemains || len(v.Data) <= guessedSize/4 {
		reading, ok := d.tryGuesses(v, guesses, 0, before)
		if ok {
			return reading, true
		}
	}
	// Trying every guess is slow, so one quick pass in each byte order finds where it may pay.
	first := before
	for _, order := range wire.Orders {
		first = d.findCapture(v, layoutsIn(guesses, order), first)
	}
	switch {
	case first == before:
		return format.Reading{}, false
	case first < guessedSize/2:
		return d.tryGuesses(v, guesses, 0, before)
	}
	return d.tryGuesses(v, d.guesses(nil), first, before)
}

func layoutsIn(guesses []candidate, order wire.Order) []layout.Layout {
	var layouts []layout.Layout
	for i := range guesses {
		if wire.OrderOf(guesses[i].header.ByteOrder) == order {
			layouts = append(layouts, layout.Of(guesses[i].dialect, order))
		}
	}
	return layouts
}

// tryGuesses reads the sample from an offset by the best of the guesses.
func (d *Detector) tryGuesses(v resync.View, guesses []candidate, from, before int) (format.Reading, bool) {
	part := v.From(from).Upto(guessedSize)
	for i := range guesses {
		guesses[i].offset = from
	}
	best, rival := d.choose(part, guesses, survey.Brief)
	outer := findOuter(guesses, best)
	switch {
	case outer != nil:
		best = outer
		rival = nil
	case !d.isCapture(part, best):
		best = d.findTwin(part, guesses, best)
		rival = nil
	}
	if best == nil || before < len(v.Data) && !best.hasPacketBefore(before-from) {
		return format.Reading{}, false
	}
	reading := d.reading(part, best, rival)
	reading.Start = max(0, from-format.HeaderlessLeadIn)
	reading.Breaks++ // for the missing header
	return reading, true
}

// findOuter looks for a flawless capture whose packets carry the records of the best guess. Those can be many more
// and so weigh more, but their chain breaks where each packet ends.
func findOuter(guesses []candidate, best *candidate) *candidate {
	if best.survey.Breaks == 0 {
		return nil
	}
	for i := range guesses {
		c := &guesses[i]
		isFlawless := c.headerless && c.startsAtOnce() && c.survey.Breaks == 0
		if isFlawless && c.survey.Records >= leastRecords && c.fits.Measured > 0 {
			return c
		}
	}
	return nil
}

// findTwin looks for a capture with as many records as the best guess, which is none. Short packets chain as well in
// the other byte order, a few bytes off, and if they all end alike their ends outweigh a clock that was never set.
func (d *Detector) findTwin(v resync.View, guesses []candidate, best *candidate) *candidate {
	for i := range guesses {
		c := &guesses[i]
		if c.layout.Order != best.layout.Order && c.survey.Records >= best.survey.Records && d.isCapture(v, c) {
			return c
		}
	}
	return nil
}

// hasPacketBefore reports whether the first packet, if there is one, leaves room for another header before an offset.
func (c *candidate) hasPacketBefore(offset int) bool {
	for _, s := range c.survey.Samples {
		if s.Header.Captured > 0 {
			return c.recordsAt()+s.At+2*c.layout.HeaderSize <= offset
		}
	}
	return true
}

// findCapture returns where the first chain starts that looks like a capture, or before.
func (d *Detector) findCapture(v resync.View, layouts []layout.Layout, before int) int {
	search := survey.Search{Layouts: layouts, Catalog: d.catalog}
	for from, falseChains := 0, 0; from < before; falseChains++ {
		starts := search.Find(v, from, before)
		if len(starts) == 0 {
			break
		}
		for _, start := range starts {
			c, probe := d.probeChain(v, start)
			if d.isCapture(probe, c) {
				return start.At
			}
			// The more false chains there have been, the less the next probe overlaps this one.
			passed := len(probe.Data) * min(falseChains, mostFalseChains) / mostFalseChains
			from = max(from, start.At+resync.MaxHeaderSize+max(passed, c.survey.Records*c.layout.HeaderSize))
		}
	}
	return before
}

// probeChain surveys just enough of a chain to tell whether it is a capture. It also returns that part of the sample.
func (d *Detector) probeChain(v resync.View, start survey.Start) (*candidate, resync.View) {
	l := start.Layout
	firstSize := l.RecordSize(l.Read(v.Data[start.At:]))
	probe := v.From(start.At).Upto(max(probeSize, (leastUndatedRecords+1)*firstSize))
	c := &candidate{headerless: true, layout: *l, offset: start.At}
	c.survey = survey.Take(l, probe, d.catalog, survey.ToFirstBreak)
	return c, probe
}
