package heuristics

import (
	"fmt"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

const (
	// bitsAgreeing is for each packet whose IP header gives its length: a wrong header size shifts that away.
	bitsAgreeing evidence.Bits = 16
	// bitsCoarse is against nanoseconds for each fraction below a million, which has one chance in a thousand.
	bitsCoarse evidence.Bits = 8
	// tie is the lead below which a later dialect is not preferred to an earlier, more common one.
	tie evidence.Bits = 4
	// examined is how many packets of each candidate are looked into.
	examined = 64
)

// A candidate is one way to read a view.
type candidate struct {
	dialect *variants.Dialect
	header  variants.FileHeader
	basis   Basis
	// headless says that the records are sought from the view's first byte.
	headless bool
	layout   evidence.Layout
	survey   evidence.Survey
	// bits is the whole weight, and content the part that the packets and fractions give.
	bits, content evidence.Bits
}

func (c *candidate) recordsAt() int {
	if c.headless {
		return 0
	}
	return evidence.HeaderSize(c.dialect)
}

// opensAtOnce reports whether records follow a header directly. That settles it
// where short records, read a few bytes off in the other order, chain as well.
func (c *candidate) opensAtOnce() bool {
	s := c.survey.Samples
	return c.survey.Records > 0 && len(s) > 0 && s[0].At == 0 && s[0].Head.Captured > 0
}

// statedLink returns what the header's link type stands for in the dialect.
func (c *candidate) statedLink() variants.Link {
	number := variants.LinkType(c.header.Link)
	if link, ok := c.dialect.Links[number]; ok {
		return link
	}
	return variants.Link{Type: number}
}

// firstPacket returns what follows the file header, which the survey leaves out if damage follows it.
func (c *candidate) firstPacket(v evidence.View, padding int) variants.Record {
	if first := v.Data[c.recordsAt():]; len(first) >= c.layout.HeadSize {
		return c.packet(v, evidence.Sample{Head: c.layout.Head(first)}, padding)
	}
	return variants.Record{}
}

// packet returns a sample's packet, without its padding.
func (c *candidate) packet(v evidence.View, s evidence.Sample, padding int) variants.Record {
	data := v.Data[c.recordsAt()+s.At+c.layout.HeadSize:]
	data = data[:min(uint64(len(data)), uint64(s.Head.Captured))]
	skip := min(padding, len(data))
	return variants.Record{Data: data[skip:], Length: max(s.Head.Original, s.Head.Captured) - uint32(skip)}
}

func (c *candidate) packets(v evidence.View, n, padding int) []variants.Record {
	packets := make([]variants.Record, min(n, len(c.survey.Samples)))
	for i := range packets {
		packets[i] = c.packet(v, c.survey.Samples[i], padding)
	}
	return packets
}

// contest weighs the candidates. It returns the best, and another as good if there is one.
func (d *detector) contest(v evidence.View, candidates []candidate, effort evidence.Effort) (best, rival *candidate) {
	type surveyed struct {
		layout evidence.Layout
		at     int
	}
	surveys := map[surveyed]evidence.Survey{}
	for i := range candidates {
		c := &candidates[i]
		c.layout = evidence.LayoutOf(c.dialect, evidence.Order(c.header.ByteOrder))
		key := surveyed{c.layout, c.recordsAt()}
		survey, done := surveys[key]
		if !done {
			survey = c.layout.Survey(v.From(key.at), d.catalog, effort)
			surveys[key] = survey
		}
		c.survey = survey
		c.content = d.weighContent(v, c)
		// What a search asks of a chain, it finds in any layout: that is no evidence for this one.
		c.bits = max(0, survey.Bits-evidence.FoundChain*evidence.Bits(max(0, survey.Breaks-1))) + c.content
		// A file that every reader takes for the first dialect is that, unless its packets say otherwise.
		if first := &candidates[0]; first.basis == Stated && first.survey.Strict && c.layout != first.layout && c.content <= first.content {
			continue
		}
		if c.opensAtOnce() {
			c.bits += c.bits / 8
		}
		switch {
		case best == nil || c.bits > best.bits+tie:
			best, rival = c, nil
		case rival == nil && c.bits >= best.bits-tie && len(c.survey.Samples) > 0 && c.differs(best):
			rival = c
		}
	}
	return best, rival
}

func (c *candidate) differs(other *candidate) bool {
	return c.layout != other.layout ||
		c.basis == Stated && (c.dialect.Resolution != other.dialect.Resolution || c.statedLink().Type != other.statedLink().Type)
}

// weighContent weighs what framing leaves open: whether payloads and fractions suit the dialect.
func (d *detector) weighContent(v evidence.View, c *candidate) (bits evidence.Bits) {
	link, known := c.statedLink(), c.basis == Stated || c.basis == Given
	if d.LinkType != nil {
		link.Type, known = *d.LinkType, true
	}
	if !known {
		link.Padding = 0
		link.Type, known = LinkType(c.packets(v, examined, 0))
	}
	for i := 0; known && i < min(examined, len(c.survey.Samples)); i++ {
		if p := c.packet(v, c.survey.Samples[i], link.Padding); packet.Examine(link.Type, p.Data, p.Length) == packet.Measured {
			bits += bitsAgreeing
		}
	}
	if f := countFractions(c.survey.Samples); c.basis == Stated && !c.dialect.MayBeMicro {
		switch nano := c.dialect.Resolution == variants.Nano; {
		case nano && f.overMicro == 0 && c.dialect.Magic == variants.MagicMicro:
			bits -= bitsCoarse * evidence.Bits(f.nonZero)
		case !nano && f.areNano():
			bits -= tie + 1
		}
	}
	return bits
}

// reading settles the rest for the candidate that won.
func (d *detector) reading(v evidence.View, c, rival *candidate) Reading {
	r := Reading{
		Dialect: c.dialect, ByteOrder: c.header.ByteOrder, Basis: c.basis, HeaderSize: c.recordsAt(), Header: c.header,
		Resolution: resolutionOf(c), Records: c.survey.Records, Breaks: c.survey.Breaks, Ragged: c.survey.Ragged,
	}
	r.Link, r.LinkBasis = d.linkOf(v, c)
	r.Evidence = map[Basis]string{
		Stated: "magic number and version", Given: "the variant was given", Inferred: "no sound file header",
		Contradicted: "the records contradict the file header",
	}[c.basis]
	r.Evidence += fmt.Sprintf("; %s with %d-byte headers in a chain", text.Count(r.Records, "record"), c.layout.HeadSize)
	if r.Breaks > 0 {
		r.Evidence += " with " + text.Count(r.Breaks, "break")
	}
	if rival != nil {
		r.Rival = rival.dialect.Name
	}
	return r
}
