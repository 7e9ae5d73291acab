package detect

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet/linkguess"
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
	// fits says how well the first packets suit the link type.
	fits linkguess.Fits
	// offset is where in the sample the view starts that was surveyed.
	offset int
	// bits is the whole weight, and contentBits the part of it that the packets and the fractions give.
	bits, contentBits resync.Bits
	// hunch can break a tie, but proves nothing.
	hunch resync.Bits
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

// startsInPlace reports whether the first record lies where a file's would: after the file header, be that sound or
// overwritten, or at the very start if the header was cut off.
func (c *candidate) startsInPlace() bool {
	if c.survey.Records == 0 || len(c.survey.Samples) == 0 {
		return false
	}
	at := c.offset + c.survey.Samples[0].At
	return c.offset == 0 && c.startsAtOnce() || c.headerless && at == layout.StandardFileHeaderSize
}

// endsInPlace reports whether the last record ends exactly where the file does.
func (c *candidate) endsInPlace(v resync.View) bool {
	return v.Edge == resync.End && c.recordsAt()+c.survey.End == len(v.Data)
}

func (c *candidate) statedLink() variants.Link { return StatedLink(c.dialect, c.header) }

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
		if best == nil || !c.losesToStrict(&candidates[0]) && c.bits+c.hunch > best.bits+best.hunch+tie {
			best = c
		}
	}
	for i := range candidates {
		c := &candidates[i]
		if c.rivals(best) && !c.losesToStrict(&candidates[0]) {
			return best, c
		}
	}
	return best, nil
}

// rivals reports whether a candidate reads the sample in another way than the best, and as well.
func (c *candidate) rivals(best *candidate) bool {
	return c.bits >= best.bits-tie && len(c.survey.Samples) > 0 && c.differsFrom(best)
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
