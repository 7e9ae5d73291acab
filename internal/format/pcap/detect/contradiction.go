package detect

import (
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
)

// isInDoubt reports whether the records leave room for the file header to be wrong.
func (d *Detector) isInDoubt(c *candidate) bool {
	s := &c.survey
	switch {
	case d.hints.Variant != "":
		return false
	case s.Breaks == 0: // a misread length passes for a cut tail
		return s.Ragged && s.Records < leastRecords
	case c.fits.Measured >= linkguess.Enough && countSteps(s.Samples).areMostlyOrderly():
		return false
	}
	return !c.startsAtOnce() || !s.IsConclusive()
}

// findContradiction tries every layout against the stated one.
func (d *Detector) findContradiction(v resync.View, stated *candidate) (*candidate, bool) {
	part := v.Upto(guessedSize)
	other, _ := d.choose(part, d.guesses(v.Data), survey.Brief)
	own, _ := d.choose(part, []candidate{*stated}, survey.Thorough)
	return other, other.overrules(own, part) && d.isCapture(v, other)
}

// overrules reports whether a guess is so much better than the stated reading, which has the benefit of the doubt.
func (c *candidate) overrules(stated *candidate, v resync.View) bool {
	s := &c.survey
	flawless := c.startsAtOnce() && s.Breaks == 0 && s.Records >= stated.survey.Records
	switch {
	case s.Records < leastRecords: // another size of header may fit so few by chance, but not the other byte order
		return flawless && c.endsInPlace(v) && c.layout.Order != stated.layout.Order
	case flawless:
		return true
	case c.startsAtOnce() && !stated.startsAtOnce():
		return c.bits > stated.bits
	}
	// A nested capture starts late, and breaks at the end of each packet that carries it.
	mayBeNested := !c.startsAtOnce() && s.Breaks >= s.Records/resync.LongChain
	return !mayBeNested && c.bits > 2*stated.bits+leastHeaderlessBits
}
