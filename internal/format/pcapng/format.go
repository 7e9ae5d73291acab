// Package pcapng reads and repairs pcapng. Every record that it hands over has a well-formed Block.
// Package classify, below this one, frames the blocks; package ngblock takes them apart and puts them together.
package pcapng

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcapng/classify"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const name = "pcapng"

// majorAt and minorAt hold the version in a section header.
const majorAt, minorAt = 12, 14

// Format implements format.Format and all that goes with it.
type Format struct{}

var _ interface {
	format.Format
	format.HeaderlessFinder
	format.TextRestorer
	resync.Signature
} = Format{}

// Name implements format.Format.
func (Format) Name() string { return name }

// Variants implements format.Format.
func (Format) Variants() []string { return []string{name} }

// Traits implements format.Format.
func (Format) Traits() format.Traits { return format.Traits{Native: true, MixesLinks: true} }

// Probe implements format.Format.
func (Format) Probe(head resync.View, env format.Env) (format.Reading, bool) {
	order, ok := sectionOrder(head.Data)
	if !ok {
		return format.Reading{}, false
	}
	reading := countBlocks(head, order, env.Catalog)
	reading.Basis = format.Stated
	reading.Evidence = "a section header and " + text.Count(max(reading.Records-1, 0), "more whole block")
	return reading, true
}

// sectionOrder is ngblock.SectionOrder, but overrules a byte order magic that the length and the version both deny.
func sectionOrder(b []byte) (wire.Order, bool) {
	order, ok := ngblock.SectionOrder(b)
	if !ok {
		return order, false
	}
	size, framedInOther := ngblock.Framed(b, !order)
	if framedInOther && size > ngblock.SectionHeadSize && (!order).Uint16(b[majorAt:]) == 1 {
		return !order, true
	}
	return order, true
}

// FindHeaderless implements format.HeaderlessFinder. The new limit is where the blocks start.
func (Format) FindHeaderless(sample resync.View, before int, env format.Env) (format.Reading, int, bool) {
	var reading format.Reading
	for _, order := range wire.Orders {
		at, found := classify.New(order, env.Catalog, new(resync.Budget)).FindChain(sample, 0, before)
		if !found {
			continue
		}
		before = at
		reading = countBlocks(sample.From(at), order, env.Catalog)
		reading.Basis = format.Inferred
		reading.Evidence = "no sound section header, but " + text.Count(reading.Records, "whole block")
		reading.Start = max(0, at-format.HeaderlessLeadIn)
		reading.Breaks++ // for the missing header
	}
	return reading, before, reading.IsFound()
}

// HasRecordBefore implements format.HeaderlessFinder.
func (Format) HasRecordBefore(in *format.Cursor, before int, reading format.Reading) bool {
	classifier := classify.New(wire.OrderOf(reading.ByteOrder), in.Env.Catalog, &in.Budget)
	_, found := classifier.Seek(in.View(resync.Reach), 0, before)
	return found
}

// countBlocks makes a reading that counts the blocks of a view, and the breaks between them.
func countBlocks(v resync.View, order wire.Order, catalog *resync.Catalog) format.Reading {
	reading := format.Reading{
		Format: name, Variant: name, Title: name, ByteOrder: variants.ByteOrder(order.String()), LinkBasis: format.Stated,
	}
	classifier := classify.New(order, catalog, new(resync.Budget))
	for at := 0; at < len(v.Data); {
		rest := v.Data[at:]
		newOrder, isSection := sectionOrder(rest)
		if isSection {
			classifier.Order = newOrder
		}
		size, framed := ngblock.FramedInEither(rest, classifier.Order)
		if framed {
			reading.Records++
			at += size
			continue
		}
		next, found := classifier.FindChain(v, at+1, len(v.Data))
		if found || at == 0 || !runsPastEnd(rest, classifier.Order) {
			reading.Breaks++
		} else {
			reading.Ragged = v.Edge == resync.End
		}
		at = next
	}
	return reading
}

func runsPastEnd(b []byte, order wire.Order) bool {
	return len(b) < ngblock.BodyAt || uint64(order.Uint32(b[ngblock.LengthAt:])) > uint64(len(b))
}

// Magics implements resync.Signature.
func (Format) Magics() [][4]byte { return [][4]byte{[4]byte([]byte(ngblock.SectionMagic))} }

// IsHeader implements resync.Signature.
func (Format) IsHeader(b []byte) bool {
	_, ok := ngblock.SectionOrder(b)
	return ok
}

// LeadsTo implements resync.Signature.
func (Format) LeadsTo(b []byte, first, last int) bool {
	order, ok := ngblock.SectionOrder(b)
	return ok && resync.WalkTo(b, 0, first, last, func(rest []byte) (int, bool) { return ngblock.Framed(rest, order) })
}
