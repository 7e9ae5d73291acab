// Package heuristics weighs evidence from a sample of a file: which variant it
// is, in which byte order and resolution, and of which link type. It does no
// I/O and changes no bytes.
//
// What it makes of a damaged sample may improve from one release to the next.
// The structs of this package may gain fields: write their literals with keys.
package heuristics

import (
	"fmt"
	"strings"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Hints tell Detect what the caller knows.
type Hints struct {
	// Dialects are tried after the built-in ones.
	Dialects []variants.Dialect
	// Variant, if set, is the one variant to consider: a dialect's name in any
	// letter case, the part of it before a hyphen, or "pcapng".
	Variant string
	// LinkType, if set, overrules the file's.
	LinkType *variants.LinkType
}

// Basis says what a part of a Reading rests on.
type Basis string

// The bases of a reading.
const (
	Stated       Basis = "stated"       // the file says so
	Given        Basis = "given"        // the hints say so
	Inferred     Basis = "inferred"     // the file's word is spoiled or missing, and the records say so
	Contradicted Basis = "contradicted" // the file says otherwise than its records
	Unknown      Basis = "unknown"      // nothing says
)

// A Reading says how to read a sample.
type Reading struct {
	// Dialect is nil for pcapng, whose sections say the rest themselves.
	Dialect   *variants.Dialect
	ByteOrder variants.ByteOrder
	// Basis is what Dialect and ByteOrder rest on.
	Basis Basis
	// Start and HeaderSize place the file header in the sample. HeaderSize is zero
	// for pcapng and where there is no header; then nothing before Start is a record.
	Start, HeaderSize int
	// Header holds the fields of the file header that can be trusted.
	Header     variants.FileHeader
	Resolution variants.Resolution
	Link       variants.Link
	LinkBasis  Basis
	// Records counts those in the sample that end where another starts, and Breaks the places where that fails.
	Records, Breaks int
	// Ragged says that the file ends inside a record.
	Ragged bool
	// Evidence says in words why this reading was taken.
	Evidence string
	// Rival names a dialect that reads the sample differently and as well, if there is one.
	Rival string
}

// Validate reports a Variant that names nothing, or a dialect that cannot be read.
func (h Hints) Validate() error {
	for i := range h.Dialects {
		d := &h.Dialects[i]
		layout, size := evidence.LayoutOf(d, wire.Little), evidence.HeaderSize(d)
		if d.Name == "" || !layout.Valid() || size > evidence.MaxHeaderSize || size < 4 || size < 24 && d.ParseFileHeader == nil {
			return fmt.Errorf("dialect %q needs a name, and headers of at most %d bytes that hold their fields", d.Name, evidence.MaxHeaderSize)
		}
		for _, link := range d.Links {
			if min(link.Padding, link.Uncounted) < 0 || max(link.Padding, link.Uncounted) > evidence.MaxHeaderSize {
				return fmt.Errorf("dialect %q has a link whose padding or uncounted bytes are not from 0 to %d", d.Name, evidence.MaxHeaderSize)
			}
		}
	}
	if d := newDetector(h); len(d.allowed) == 0 && !d.pcapng {
		var names []string
		for _, dialect := range d.catalog.Dialects {
			names = append(names, dialect.Name)
		}
		return fmt.Errorf("unknown variant %q: choose from %s, pcapng", h.Variant, strings.Join(names, ", "))
	}
	return nil
}

type detector struct {
	Hints
	catalog *evidence.Catalog
	allowed []*variants.Dialect
	pcapng  bool
}

func newDetector(h Hints) *detector {
	name := strings.ToLower(h.Variant)
	d := &detector{Hints: h, catalog: evidence.CatalogWith(h.Dialects), pcapng: name == "" || name == "pcapng"}
	for i := range d.catalog.Dialects {
		dialect := &d.catalog.Dialects[i]
		if own := strings.ToLower(dialect.Name); name == "" || own == name || strings.HasPrefix(own, name+"-") {
			d.allowed = append(d.allowed, dialect)
		}
	}
	return d
}

// Detect finds the first capture in a sample. Complete says that the sample is
// all of the file. The hints must be valid. A megabyte makes a good sample.
func Detect(sample []byte, complete bool, hints Hints) (Reading, bool) {
	r, ok := newDetector(hints).detect(sample, complete)
	if r.Dialect != nil {
		dialect := *r.Dialect // the caller's own, so that the table stays as it is
		r.Dialect = &dialect
	}
	return r, ok
}

func (d *detector) detect(sample []byte, complete bool) (Reading, bool) {
	v := evidence.View{Data: sample}
	if complete {
		v.Edge = evidence.End
	}
	if r, ok := d.readHeader(v); ok {
		return r, true
	}
	header := d.catalog.FindHeader(sample, 1, len(sample))
	if r, ok := d.readHeadless(v, header); ok {
		return r, true
	}
	for tries := 0; header < len(sample) && tries < mostHeaders; tries++ {
		// A magic number and a version turn up in programs; a header in mid-file needs a record, or only text before it.
		r, ok := d.readHeader(v.From(header))
		if ok && (r.Records > 0 || r.Breaks == 0 && (complete || text.IsText(sample[:header]))) {
			r.Start = header
			return r, true
		}
		header = d.catalog.FindHeader(sample, header+1, len(sample))
	}
	return Reading{}, false
}

// mostHeaders bounds the work on a sample that is full of magic numbers.
const mostHeaders = 8

// readHeader reads a view that starts with a sound header.
func (d *detector) readHeader(v evidence.View) (Reading, bool) {
	if order, ok := ngblock.SectionOrder(v.Data); ok && d.pcapng {
		return d.readBlocks(v, order, Stated), true
	}
	var stated []candidate
	for _, dialect := range d.allowed {
		if header, ok := evidence.HeaderOf(dialect, v.Data); ok {
			stated = append(stated, candidate{dialect: dialect, header: header, basis: Stated})
		} else if order, ok := evidence.MagicOrder(dialect, v.Data); d.Variant != "" && d.catalog.IsHeader(v.Data) {
			if !ok {
				order = d.orderOf(v.Data)
			}
			if header, ok := evidence.ReadHeader(dialect, v.Data, order); ok {
				stated = append(stated, candidate{dialect: dialect, header: header, basis: Given})
			}
		}
	}
	if len(stated) == 0 {
		return Reading{}, false
	}
	best, rival := d.contest(v, stated, evidence.ToFirstBreak)
	if !best.survey.Settled() {
		best, rival = d.contest(v, stated, evidence.Thorough)
	} else if best.survey.Breaks > 0 {
		best.survey = best.layout.Survey(v.From(best.recordsAt()), d.catalog, evidence.Thorough)
	}
	borneOut := best.content >= overruling*bitsAgreeing
	if best.survey.Breaks > 0 && !borneOut && (!best.opensAtOnce() || !best.survey.Settled()) && d.Variant == "" {
		// The header is given the benefit of the doubt: another reading must be far better,
		// and start where the records should, as a capture inside the payloads does not.
		other, _ := d.contest(v.Upto(surveyed), d.guesses(v.Data), evidence.Brief)
		own, _ := d.contest(v.Upto(surveyed), []candidate{*best}, evidence.Thorough)
		farBetter := other.bits > 2*own.bits+leastHeadlessBits && (other.opensAtOnce() || other.survey.Breaks < other.survey.Records/32)
		flawless := other.opensAtOnce() && other.survey.Breaks == 0 && other.survey.Records >= own.survey.Records
		if other.survey.Records >= leastRecords && (farBetter || flawless) && d.isCapture(v, other) {
			best, rival = other, nil
			best.basis = Contradicted
		}
	}
	return d.reading(v, best, rival), true
}

func (d *detector) orderOf(header []byte) wire.Order {
	for i := range d.catalog.Dialects {
		if order, ok := evidence.MagicOrder(&d.catalog.Dialects[i], header); ok {
			return order
		}
	}
	return wire.Little
}

// readBlocks counts the pcapng blocks of a view.
func (d *detector) readBlocks(v evidence.View, order wire.Order, basis Basis) Reading {
	r := Reading{ByteOrder: evidence.ByteOrder(order), Basis: basis, LinkBasis: Stated}
	judge := evidence.NewBlockJudge(order, d.catalog, new(evidence.Budget))
	for at := 0; at < len(v.Data); {
		if next, ok := ngblock.SectionOrder(v.Data[at:]); ok {
			judge.Order = next
		}
		if size, ok := ngblock.Framed(v.Data[at:], judge.Order); ok {
			r.Records, at = r.Records+1, at+size
			continue
		}
		next, found := judge.FindBlocks(v, at+1, len(v.Data))
		if rest := v.Data[at:]; found || len(rest) >= 8 && uint64(judge.Order.Uint32(rest[4:])) <= uint64(len(rest)) || at == 0 {
			r.Breaks++
		} else {
			r.Ragged = v.Edge == evidence.End
		}
		at = next
	}
	r.Evidence = "a section header and " + text.Count(max(r.Records-1, 0), "more whole block")
	if basis != Stated {
		r.Evidence = "no sound section header, but " + text.Count(r.Records, "whole block")
	}
	return r
}
