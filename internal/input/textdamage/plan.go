// Package textdamage undoes what a program meant for text did to a capture. It works on the bytes before any decoder
// sees them, in up to three steps: Unicode back to bytes, added carriage returns removed, and lost ones restored.
//
// Nothing in a file says that it passed as text. So a Planner tries each step on a sample, detects the result, and keeps
// the step only if the records then chain better. The first two steps are exact. The third is a search: a record's
// length, and the place of the next header, say how many of its line feeds were CR LF, and its checksums say which.
// Where several originals fit, the record is marked as a guess.
package textdamage

import (
	"fmt"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/variants"
)

// A Plan is the steps that one input needs. A step that it does not need is nil.
type Plan struct {
	decoder  *unicodeDecoder
	stripper *stripper
	restorer *restorer
	log      *finding.Log
}

// Apply returns a window on the rest of w with the damage undone. From then on the plan writes to the log.
func (p *Plan) Apply(w *window.Window, log *finding.Log) *window.Window {
	p.log = log
	if p.decoder != nil {
		log.Add(finding.TextDecoded, 0, 1)
		log.Describe(finding.TextDecoded, "the capture was saved as text, in "+p.decoder.name)
		w = w.Through(p.decoder.filter)
	}
	if p.stripper != nil {
		detail := fmt.Sprintf("line feeds were turned into %sLF", strings.Repeat("CR ", p.stripper.layers))
		log.Describe(finding.LineEndsUndone, detail)
		p.stripper.onRemoval = func(offset, returns int64) { log.Add(finding.LineEndsUndone, offset, returns) }
		w = w.Through(p.stripper.filter)
	}
	if p.restorer != nil {
		w = w.Through(p.restorer.filter)
	}
	return w
}

// RestoresRecords reports whether the plan changes single records, so that each must go through MarkRecord.
func (p *Plan) RestoresRecords() bool { return p.restorer != nil }

// MarkRecord logs what was done to the next record, which takes up some bytes.
func (p *Plan) MarkRecord(record *variants.Record, size int) {
	for _, change := range p.restorer.takeChangesBefore(record.Offset + int64(size)) {
		kind, detail := finding.RecordRestored, "a text transfer changed line ends"
		switch {
		case change.offset < record.Offset: // those bytes were skipped
			continue
		case change.guessed:
			kind = finding.RecordGuessed
			detail += ", and more than one original fits"
			record.Marks |= variants.Guessed
		}
		p.log.NoteAt(kind, change.offset, detail)
	}
}

// Finish logs what is known only at the end of the input.
func (p *Plan) Finish() {
	if p.decoder != nil && p.decoder.unmapped > 0 {
		p.log.Add(finding.TextUnmapped, p.decoder.firstUnmapped, p.decoder.unmapped)
	}
}
