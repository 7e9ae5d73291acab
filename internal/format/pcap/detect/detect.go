// Package detect works out which pcap variant a sample is, in which byte order and resolution, and of which link type.
//
// Variants share magic numbers, and headers can be wrong or missing, so it goes by the records. Each variant that the
// file header allows is a candidate; with no header, each layout in each byte order is. A candidate is weighed by the
// chains of records that it finds (package survey), by the order of their times, and by how well its packets suit the
// link type. The heaviest wins, and of equals the more common. Records overrule a sound header only if they fail under
// it and clearly chain in another layout. With no header, they must also be unlike a table of numbers.
package detect

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// FormatName is the Format of the readings that this package makes.
const FormatName = "pcap"

// A Detector chooses among some variants.
type Detector struct {
	hints   format.Hints
	catalog *resync.Catalog
	known   layout.Dialects
	// allowed holds the known variants that the hints allow.
	allowed []*variants.Dialect
}

// New returns a Detector of some variants. Of two that fit equally well it takes the earlier.
func New(known layout.Dialects, env format.Env) *Detector {
	d := &Detector{hints: env.Hints, catalog: env.Catalog, known: known}
	d.allowed = make([]*variants.Dialect, 0, len(known))
	for i := range known {
		if env.Hints.Allows(known[i].Name) {
			d.allowed = append(d.allowed, &known[i])
		}
	}
	return d
}

// Probe reads a sample that starts with a sound file header.
func (d *Detector) Probe(v resync.View) (format.Reading, bool) {
	stated := d.statedCandidates(v.Data)
	if len(stated) == 0 {
		return format.Reading{}, false
	}
	best, rival := d.choose(v, stated, survey.ToFirstBreak)
	switch {
	case !best.survey.IsConclusive():
		best, rival = d.choose(v, stated, survey.Thorough)
	case best.survey.Breaks > 0:
		best.survey = survey.Take(&best.layout, v.From(best.recordsAt()), d.catalog, survey.Thorough)
	}
	if d.isInDoubt(best) {
		other, contradicts := d.findContradiction(v, best)
		if contradicts {
			other.basis = format.Contradicted
			return d.reading(v, other, nil), true
		}
	}
	return d.reading(v, best, rival), true
}

// statedCandidates lists the variants that a file header allows. If it allows none of those that the user gave, they
// are taken whatever it says.
func (d *Detector) statedCandidates(b []byte) []candidate {
	const usualCount = 5 // as many as share the header of standard pcap
	stated := make([]candidate, 0, usualCount)
	for _, dialect := range d.allowed {
		header, ok := layout.MatchFileHeader(dialect, b)
		if ok {
			stated = append(stated, candidate{dialect: dialect, header: withSnoopLink(header, b), basis: format.Stated})
		}
	}
	if len(stated) > 0 || d.hints.Variant == "" || !d.catalog.IsHeader(b) {
		return stated
	}
	for _, dialect := range d.allowed {
		header, ok := layout.ReadFileHeader(dialect, b, d.magicOrder(dialect, b))
		if ok {
			stated = append(stated, candidate{dialect: dialect, header: header, basis: format.Given})
		}
	}
	return stated
}

// magicOrder returns the byte order of the magic number that b starts with, be it the given variant's or another's.
func (d *Detector) magicOrder(given *variants.Dialect, b []byte) wire.Order {
	order, ok := layout.MagicOrder(given, b)
	for i := 0; !ok && i < len(d.known); i++ {
		order, ok = layout.MagicOrder(&d.known[i], b)
	}
	return order
}

// reading works out the rest for the candidate that won.
func (d *Detector) reading(v resync.View, c, rival *candidate) format.Reading {
	r := format.Reading{
		Format: FormatName, Variant: c.dialect.Name, Title: cmp.Or(c.dialect.Title, c.dialect.Name),
		Dialect: c.dialect, ByteOrder: c.header.ByteOrder, Basis: c.basis, HeaderSize: c.recordsAt(), Header: c.header,
		Resolution: d.resolutionOf(v, c), Records: c.survey.Records, Breaks: c.survey.Breaks, Ragged: c.survey.Ragged,
		Evidence: evidenceFor(c),
	}
	r.Link, r.LinkBasis = d.linkOf(v, c)
	if rival != nil {
		r.Rival = rival.dialect.Name
	}
	return r
}

var basisWording = map[format.Basis]string{
	format.Stated:       "magic number and version",
	format.Given:        "the variant was given",
	format.Inferred:     "no sound file header",
	format.Contradicted: "the records contradict the file header",
}

func evidenceFor(c *candidate) string {
	evidence := fmt.Sprintf("%s; %s with %d-byte headers in a chain",
		basisWording[c.basis], text.Count(c.survey.Records, "record"), c.layout.HeaderSize)
	if c.survey.Breaks > 0 {
		evidence += " with " + text.Count(c.survey.Breaks, "break")
	}
	return evidence
}
