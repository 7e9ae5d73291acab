package detect

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/linkguess"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A candidate is one way to read a sample.
type candidate struct {
	dialect *variants.Dialect
	header  variants.FileHeader
	basis   format.Basis
	// headerless says that the records are sought from the sample's first byte.
	headerless bool
	layout     layout.Layout
	survey     survey.Survey
	// bits is the whole weight, and contentBits the part of it that the packets and the fractions give.
	bits, contentBits resync.Bits
}

func (c *candidate) recordsAt() int {
	if c.headerless {
		return 0
	}
	return layout.FileHeaderSize(c.dialect)
}

// startsAtOnce reports whether a record follows the file header directly. That decides between the byte orders for
// short records, which also chain in the wrong order when they are read a few bytes off.
func (c *candidate) startsAtOnce() bool {
	samples := c.survey.Samples
	return c.survey.Records > 0 && len(samples) > 0 && samples[0].At == 0 && samples[0].Header.Captured > 0
}

// statedLink returns what the header's link type stands for in the variant.
func (c *candidate) statedLink() variants.Link {
	number := variants.LinkType(c.header.Link)
	if link, ok := c.dialect.Links[number]; ok {
		return link
	}
	return variants.Link{Type: number}
}

// packet returns a sample's packet, without the padding before it.
func (c *candidate) packet(v resync.View, s survey.Sample, padding int) variants.Record {
	data := v.Data[c.recordsAt()+s.At+c.layout.HeaderSize:]
	data = data[:min(uint64(len(data)), uint64(s.Header.Captured))]
	padding = min(padding, len(data))
	return variants.Record{Data: data[padding:], Length: s.Header.Longer() - uint32(padding)}
}

// packets returns at most the first n packets.
func (c *candidate) packets(v resync.View, n, padding int) []variants.Record {
	packets := make([]variants.Record, min(n, len(c.survey.Samples)))
	for i := range packets {
		packets[i] = c.packet(v, c.survey.Samples[i], padding)
	}
	return packets
}

// differsFrom reports whether it matters which of two candidates is taken.
func (c *candidate) differsFrom(other *candidate) bool {
	if c.layout != other.layout {
		return true
	}
	return c.basis == format.Stated &&
		(c.dialect.Resolution != other.dialect.Resolution || c.statedLink().Type != other.statedLink().Type)
}

// choose weighs the candidates. It returns the best, and another that is as good if there is one.
func (d *Detector) choose(v resync.View, candidates []candidate, effort survey.Effort) (best, rival *candidate) {
	for i := range candidates {
		c := &candidates[i]
		d.takeSurvey(v, c, candidates[:i], effort)
		d.weigh(v, c)
		switch {
		case c.losesToStrict(&candidates[0]):
		case best == nil || c.bits > best.bits+tie:
			best, rival = c, nil
		case rival == nil && c.bits >= best.bits-tie && len(c.survey.Samples) > 0 && c.differsFrom(best):
			rival = c
		}
	}
	return best, rival
}

// takeSurvey reuses the survey of an earlier candidate that frames the records alike.
func (d *Detector) takeSurvey(v resync.View, c *candidate, earlier []candidate, effort survey.Effort) {
	c.layout = layout.Of(c.dialect, wire.OrderOf(c.header.ByteOrder))
	for i := range earlier {
		if earlier[i].layout == c.layout && earlier[i].recordsAt() == c.recordsAt() {
			c.survey = earlier[i].survey
			return
		}
	}
	c.survey = survey.Take(&c.layout, v.From(c.recordsAt()), d.catalog, effort)
}

// losesToStrict keeps a file that every reader takes for the first variant as that, unless its packets say otherwise.
func (c *candidate) losesToStrict(first *candidate) bool {
	return first.basis == format.Stated && first.survey.Strict &&
		c.layout != first.layout && c.contentBits <= first.contentBits
}

func (d *Detector) weigh(v resync.View, c *candidate) {
	c.contentBits = d.weighPackets(v, c) + weighFractions(c)
	// A search finds what it asks of a chain in any layout, so that much is no evidence for this one.
	searched := survey.FoundChain * resync.Bits(max(0, c.survey.Breaks-1))
	c.bits = max(0, c.survey.Bits-searched) + c.contentBits
	if c.startsAtOnce() {
		c.bits += c.bits / directBonus
	}
}

// weighPackets counts the packets whose IP headers agree with their records.
func (d *Detector) weighPackets(v resync.View, c *candidate) resync.Bits {
	link, known := d.presumedLink(v, c)
	if !known {
		return 0
	}
	var bits resync.Bits
	for _, s := range c.survey.Samples[:min(examined, len(c.survey.Samples))] {
		p := c.packet(v, s, link.Padding)
		if packet.Examine(link.Type, p.Data, p.Length) == packet.Measured {
			bits += bitsAgreeing
		}
	}
	return bits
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
