package repair

import (
	"bytes"
	"fmt"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/window"
	"example.com/pcapmend/variants"
)

// A retyper undoes what a program meant for text did to a capture, in up to
// three steps: Unicode back to bytes, added carriage returns removed, and lost ones restored.
type retyper struct {
	decoder  *decoder
	stripper *stripper
	restorer *restorer
}

// chanceOfReturn is half the rate at which chance puts a carriage return before a line feed: one in 256.
const chanceOfReturn = 512

// mostLayers is how many times over a file may have been given carriage returns.
const mostLayers = 4

// A trial is a sample as some steps leave it.
type trial struct {
	view    evidence.View
	reading heuristics.Reading
	hints   heuristics.Hints
}

func (t trial) flaws() int {
	if t.reading.Ragged {
		return t.reading.Breaks + 1
	}
	return t.reading.Breaks
}

func (t trial) found() bool { return t.reading.Basis != "" }

func (t trial) beats(other trial) bool {
	mine, theirs := t.reading, other.reading
	switch {
	case !t.found() || !other.found():
		return t.found()
	case theirs.Breaks == 0 && theirs.Dialect != nil && mine.Records < theirs.Records+2:
		// A file that is merely cut can be made to end evenly too.
		return mine.Records >= theirs.Records && t.flaws() < other.flaws() && t.proven() > other.proven()
	case mine.Records != theirs.Records:
		return mine.Records > theirs.Records && (t.flaws() <= other.flaws() || mine.Records > 2*theirs.Records)
	}
	return mine.Breaks < theirs.Breaks
}

// proven counts the first packets that pass their checksums.
func (t trial) proven() (n int) {
	if t.reading.Dialect == nil {
		return 0
	}
	format, records := formatOf(t.reading), t.view.From(t.reading.Start+t.reading.HeaderSize)
	for _, s := range format.Survey(records, evidence.CatalogWith(t.hints.Dialects), evidence.ToFirstBreak).Samples {
		if data := records.Data[s.At+format.HeadSize:]; packet.Verify(format.Link.Type, data[:min(len(data), int(s.Head.Captured))]) == packet.Proven {
			n++
		}
	}
	return n
}

func (t trial) through(f window.Filter) trial {
	made, _ := f(make([]byte, 0, len(t.view.Data)), t.view.Data, t.view.Edge != evidence.More)
	reading, _ := heuristics.Detect(made, t.view.Edge == evidence.End, t.hints)
	return trial{evidence.View{Data: made, Edge: t.view.Edge}, reading, t.hints}
}

// planRetyping tries the steps on a sample, and returns those that prove to make it better, or nil.
func planRetyping(v evidence.View, reading heuristics.Reading, hints heuristics.Hints) *retyper {
	asIs := trial{v, reading, hints}
	if asIs.found() && asIs.flaws() == 0 && reading.Start == 0 {
		return nil
	}
	plan, bytewise := &retyper{decoder: newDecoder(v.Data)}, asIs
	if plan.decoder != nil {
		bytewise = asIs.through(new(*plan.decoder).filter)
	}
	layers, lineFeeds := countLayers(bytewise.view.Data)
	best, stripped := bytewise, bytewise
	for n := layers; n >= 1; n-- {
		if tried := bytewise.through((&stripper{layers: n}).filter); tried.beats(best) {
			best, stripped, plan.stripper = tried, tried, &stripper{layers: n}
		} else if plan.stripper == nil {
			stripped = tried
		}
	}
	// PowerShell leaves no carriage return alone, so a line feed may have been one.
	merged := plan.decoder != nil && layers > 0 && bytes.IndexByte(stripped.view.Data, '\r') < 0
	lossy := layers > 0 || bytes.Count(bytewise.view.Data, lineEnd) <= 1+lineFeeds/chanceOfReturn
	if merged || lossy && lineFeeds > 0 && (!best.found() || best.flaws() > 0) {
		for _, fresh := range restorersFor(stripped, merged) {
			tried := fresh()
			restored := stripped.through(tried.filter)
			sure := tried.proven > 0
			if layers > 0 { // then restoring may only have put back what stripping took
				sure = bytewise.flaws()-restored.flaws() >= 2 || restored.reading.Records > 2*bytewise.reading.Records+1 || restored.proven() > bytewise.proven()
			}
			if merged && !best.beats(restored) || restored.beats(best) && restored.mends(best, sure) {
				best, plan.restorer = restored, fresh()
			}
		}
		if plan.restorer != nil && plan.stripper == nil && layers > 0 {
			plan.stripper = &stripper{layers: 1}
		}
	}
	if *plan == (retyper{}) || !best.beats(asIs) {
		return nil
	}
	return plan
}

// mends asks for more than one mended break, as a record that lost a byte some
// other way can be made to fit too. Sure says that there is other proof.
func (t trial) mends(before trial, sure bool) bool {
	most := before.flaws()-t.flaws() >= max(2, before.flaws()/2)
	return t.flaws() == 0 && (sure || most) || sure && most || before.reading.Records == 0 && t.reading.Records > 2
}

// countLayers returns how many carriage returns stand before nine in ten of the line feeds.
func countLayers(b []byte) (layers, lineFeeds int) {
	var atLeast [mostLayers + 1]int
	for at := bytes.IndexByte(b, '\n'); at >= 0; at = bytes.IndexByte(b, '\n') {
		for n := range min(trailingReturns(b[:at]), mostLayers) + 1 {
			atLeast[n]++
		}
		b = b[at+1:]
	}
	for layers < mostLayers && atLeast[0] > 0 && atLeast[layers+1]*10 >= atLeast[0]*9 {
		layers++
	}
	return layers, atLeast[0]
}

// attach returns a window on the rest of w with the damage undone.
func (t *retyper) attach(w *window.Window, l *ledger) *window.Window {
	if t.decoder != nil {
		l.count(textDecoded, 0, 1)
		l.describe(textDecoded, "the capture was saved as text, in "+t.decoder.name)
		w = w.Through(t.decoder.filter)
	}
	if t.stripper != nil {
		t.stripper.tally = func(offset, returns int64) {
			if l.count(lineEndsUndone, offset, returns) {
				l.describe(lineEndsUndone, fmt.Sprintf("line feeds were turned into %sLF", bytes.Repeat([]byte("CR "), t.stripper.layers)))
			}
		}
		w = w.Through(t.stripper.filter)
	}
	if t.restorer != nil {
		w = w.Through(t.restorer.filter)
	}
	return w
}

// mark notes what the restorer did to a record. A nil retyper does nothing.
func (t *retyper) mark(record *variants.Record, size int, l *ledger) {
	if t == nil || t.restorer == nil {
		return
	}
	changes := &t.restorer.changes
	for ; len(*changes) > 0 && (*changes)[0].offset < record.Offset+int64(size); *changes = (*changes)[1:] {
		switch c := (*changes)[0]; {
		case c.offset < record.Offset:
		case c.guessed:
			record.Marks |= variants.Guessed
			l.noteAs(recordGuessed, c.offset, "a text transfer changed line ends, and more than one original fits")
		default:
			l.noteAs(recordRestored, c.offset, "a text transfer changed line ends")
		}
	}
}

// settle notes what is known only at the end. A nil retyper does nothing.
func (t *retyper) settle(l *ledger) {
	if t != nil && t.decoder != nil && t.decoder.unmapped > 0 {
		l.count(textUnmapped, t.decoder.firstUnmapped, t.decoder.unmapped)
	}
}
