package detect

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

func (d *Detector) weigh(v resync.View, c *candidate) {
	c.fits = d.countFits(v, c)
	c.contentBits = weighPackets(c.fits, min(examined, len(c.survey.Samples))) + weighFractions(c)
	c.hunch = hunchFromFractions(c)
	c.bits = weighChains(&c.survey) + c.contentBits
	if c.startsInPlace() || c.endsInPlace(v) {
		c.bits += c.bits / inPlaceBonus
	}
}

func weighChains(s *survey.Survey) resync.Bits {
	// A search finds what it asks of a chain in any layout, so that much is no evidence for this one.
	searched := survey.FoundChain * resync.Bits(max(0, s.Breaks-1))
	return max(0, s.Bits+weighOrder(s)-searched)
}

// weighOrder weighs the records that go on as a capture's do. A survey gives far more for a real date than for a
// clock that counts from power-on, and such a clock read a byte off, or in the other byte order, looks like a date.
func weighOrder(s *survey.Survey) resync.Bits {
	steps := countSteps(s.Samples)
	if steps.orderly == 0 {
		return 0
	}
	// The samples stand for all records.
	return bitsOrderly * resync.Bits(max(0, s.Records-1)*steps.orderly/steps.all)
}

// weighPackets weighs the packets that suit the link type. A wrong header size would shift their headers away.
// A link header alone counts only if most packets have one, since other bytes pass for one now and then.
func weighPackets(fits linkguess.Fits, packets int) resync.Bits {
	bits := resync.Bits(fits.Measured) * resync.BitsMeasured
	if fits.Suiting()*2 > packets {
		bits += resync.Bits(fits.Linked) * resync.BitsLinked
	}
	return bits
}

func (d *Detector) countFits(v resync.View, c *candidate) linkguess.Fits {
	var fits linkguess.Fits
	link, known := d.presumedLink(v, c)
	if !known {
		return fits
	}
	for _, s := range c.survey.Samples[:min(examined, len(c.survey.Samples))] {
		fits.Count(link.Type, c.packet(v, s, link.Padding))
	}
	return fits
}

func (d *Detector) presumedLink(v resync.View, c *candidate) (variants.Link, bool) {
	link := c.statedLink()
	switch {
	case d.hints.LinkType != nil:
		link.Type = *d.hints.LinkType
		return link, true
	case c.basis == format.Stated, c.basis == format.Given:
		return link, true
	}
	inferred, ok := linkguess.Infer(c.packets(v, examined, 0))
	return variants.Link{Type: inferred}, ok
}
