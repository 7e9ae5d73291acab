package repair

import (
	"bytes"
	"cmp"
	"strings"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/window"
)

// longestBanner is more than any capture program, or web server, prints before the capture.
const longestBanner = 4 << 10

// begin finds the first capture, and leaves the window at its header for join.
func (r *Reader) begin() error {
	reading, found, err := r.sample(true)
	if err != nil {
		return err
	}
	if codecs := r.unpacker.codecs.Load(); codecs != nil {
		r.source.Compression = *codecs
	}
	what := ""
	if v := r.view(window.Size); !found || reading.Start > 0 || reading.Basis != heuristics.Stated {
		var certain bool
		if what, certain = heuristics.Foreign(v.Data); certain && (r.options.Hints.Variant == "" || len(v.Data) == 0) {
			if strings.Contains(what, "unpack it first") || strings.Contains(what, "does not read") {
				return unsupported{r.noCapture(what)}
			}
			return r.noCapture(what)
		}
	}
	if r.retyper = planRetyping(r.view(window.Size), reading, r.options.Hints); r.retyper != nil {
		r.win = r.retyper.attach(r.win, &r.ledger)
		reading, found, err = r.sample(true)
	}
	for err == nil && r.failure == nil && (!found || reading.Start > 0 || r.isDoubled(reading)) {
		held := r.win.Bytes()
		lead := reading.Start
		if !found {
			lead = len(held) - evidence.Reach/2
		}
		switch {
		case !found && r.win.Ended(), r.options.NoSearch && (!found || lead > longestBanner || !text.IsText(held[:lead])):
			return r.noCapture(cmp.Or(what, "not a capture"))
		case lead > 0:
			if r.totals.Skipped == 0 {
				r.describe(bytesSkipped, "the input starts with something other than a file header")
			}
			r.skip(bytesSkipped, held[:lead])
			r.advance(lead)
		default:
			r.passDoubled(reading)
		}
		reading, found, err = r.sample(false)
	}
	if err = cmp.Or(err, r.failure); err != nil {
		return err
	}
	if r.options.NoSearch && reading.Basis == heuristics.Inferred && !r.startsAtOnce(reading) {
		return r.noCapture(cmp.Or(what, "not a capture"))
	}
	r.source.Variant, r.source.Title = "pcapng", "pcapng"
	if d := reading.Dialect; d != nil {
		r.source.Variant, r.source.Title = d.Name, cmp.Or(d.Title, d.Name)
	}
	r.source.ByteOrder, r.source.Evidence = reading.ByteOrder, reading.Evidence
	if err := r.enter(reading, r.view(window.Size)); err != nil {
		return err
	}
	return r.err()
}

// startsAtOnce reports whether a capture with no sound header has a record where a header would end, or before.
func (r *Reader) startsAtOnce(reading heuristics.Reading) bool {
	if reading.HeaderSize > 0 {
		return true
	}
	v, limit := r.view(evidence.Reach), evidence.MaxHeaderSize
	if reading.Dialect == nil {
		_, found := evidence.NewBlockJudge(evidence.Order(reading.ByteOrder), r.catalog, &r.budget).SeekBlock(v, 0, limit)
		return found
	}
	_, found := evidence.NewJudge(formatOf(reading), r.catalog, &r.budget, v).Seek(v, 0, limit)
	return found
}

// noCapture blames a broken compressed stream where that is why nothing was found.
func (r *Reader) noCapture(what string) error {
	for _, f := range [...]fault{compressionDamaged, compressionCut} {
		if t := &r.tallies[f]; t.count > 0 && r.raw.Offset()+int64(len(r.raw.Bytes())) < evidence.MaxHeaderSize {
			return notCapture("compressed, but nothing can be unpacked: " + t.detail)
		}
	}
	return notCapture(what)
}

// sample fills the window and detects what it holds. A live input is waited for until it has shown a record.
func (r *Reader) sample(first bool) (reading heuristics.Reading, found bool, err error) {
	for err == nil {
		if err = r.win.Fill(window.Size); err != nil {
			break
		}
		r.unpacker.settle(r.raw, &r.ledger)
		v := r.view(window.Size)
		reading, found = heuristics.Detect(v.Data, v.Edge == evidence.End, r.options.Hints)
		if v.Edge != evidence.Stalled || found && (reading.Records > 0 || r.isDoubled(reading)) {
			break
		}
		if first && r.retyper == nil && planRetyping(v, reading, r.options.Hints) != nil {
			break
		}
		err = r.win.Await()
	}
	return reading, found, err
}

func (r *Reader) isDoubled(reading heuristics.Reading) bool {
	held, size := r.win.Bytes(), reading.HeaderSize
	return reading.Basis != heuristics.Inferred && size > 0 && bytes.HasPrefix(held[size:], held[:size])
}

// passDoubled leaves the window at the last of the copies of a file header.
func (r *Reader) passDoubled(reading heuristics.Reading) {
	for r.isDoubled(reading) {
		r.noteAs(headerDoubled, r.win.Offset(), "the file header is written twice")
		r.place(Header, reading.HeaderSize, 0)
		r.advance(reading.HeaderSize)
	}
}

// join starts on a file that follows another.
func (r *Reader) join(v evidence.View) error {
	// Countless tiny files get a short look each.
	if short := 4 * evidence.MaxHeaderSize; !r.budget.Afford(evidence.Reach / 16) {
		v = v.Upto(short)
	}
	hints := r.options.Hints
	reading, found := heuristics.Detect(v.Data, v.Edge == evidence.End, hints)
	if !found || reading.Start > 0 { // the variant that was given is not this file's
		hints.Variant = ""
		reading, _ = heuristics.Detect(v.Data, v.Edge == evidence.End, hints)
	}
	switch {
	case r.isDoubled(reading):
		r.passDoubled(reading)
		return nil
	case v.Edge == evidence.Stalled && reading.Records == 0:
		return errIdle
	}
	if r.note(filesJoined, r.win.Offset()) {
		r.describe(filesJoined, "another file starts after "+text.Count(r.totals.Packets, "packet"))
	}
	return r.enter(reading, v)
}

// enter starts on the capture that v starts with.
func (r *Reader) enter(reading heuristics.Reading, v evidence.View) (err error) {
	if reading.Dialect == nil {
		r.part = newSection(r, evidence.Order(reading.ByteOrder))
	} else if r.part, err = newPcap(r, reading, v); err != nil {
		return err
	}
	r.gap = gap{open: reading.HeaderSize == 0 && reading.Basis == heuristics.Inferred}
	return nil
}
