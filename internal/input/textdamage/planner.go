package textdamage

import (
	"bytes"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/resync"
)

const (
	// mostLayers is how many times over a file may have been given carriage returns.
	mostLayers = 4
	// A file was given carriage returns if they stand before all but one line feed in bareOneIn.
	bareOneIn = 10
	// Chance puts a carriage return before one line feed in 256. At half that rate, they were taken away.
	lostReturnsOneIn = 512
	// leastMended is how many breaks restoring must close to need no other proof. A record that lost a byte in some
	// other way can be made to fit too.
	leastMended = 2
	// longestLeadIn is how far into a sample its file header is sought.
	longestLeadIn = 4 << 10
)

// A Planner works out which steps an input needs, by trying them on a sample.
type Planner struct {
	Formats  *format.Set
	Env      format.Env
	Detector *format.Detector
}

// Plan returns the steps that prove to make a sample better, or nil. The reading is that of the sample as it is.
func (p *Planner) Plan(sample resync.View, reading format.Reading) *Plan {
	asIs := trial{planner: p, view: sample, reading: reading}
	// A transfer spoils all that it passes, so a sound file rules it out, whatever lies before that.
	holdsSoundFile := reading.StubEnd > 0 || reading.IsFlawless() && reading.Records > 0
	if holdsSoundFile || asIs.isFound() && asIs.flaws() == 0 && reading.Start == 0 {
		return nil
	}
	s := search{planner: p, decoded: asIs}
	s.tryDecoding()
	s.tryStripping()
	s.tryRestoring()
	if s.plan == (Plan{}) || !s.best.beats(asIs) {
		return nil
	}
	return &s.plan
}

// A search holds the plan so far.
type search struct {
	planner *Planner
	plan    Plan
	// These are the sample after the first step, after the second, and after all that the plan has.
	decoded, stripped, best trial
	// layers is how many carriage returns stand before nearly all of the lineFeeds in the decoded sample.
	layers, lineFeeds int
}

// tryDecoding lets the records choose where several code pages have all the characters, as in a short file.
func (s *search) tryDecoding() {
	asIs := s.decoded
	for _, decoder := range unicodeDecoders(asIs.view.Data) {
		scratch := decoder // the plan's own must start afresh
		tried := asIs.through(scratch.filter)
		if s.plan.decoder == nil || tried.isBetterDecodedThan(s.decoded) {
			s.plan.decoder = &decoder
			s.decoded = tried
		}
	}
	s.stripped = s.decoded
	s.best = s.decoded
}

// tryStripping also leaves a stripped sample if none is better, as restoring may need it.
func (s *search) tryStripping() {
	s.layers, s.lineFeeds = countLayers(s.decoded.view.Data)
	for layers := s.layers; layers >= 1; layers-- {
		scratch := stripper{layers: layers}
		tried := s.decoded.through(scratch.filter)
		switch {
		case tried.beats(s.best):
			s.plan.stripper = &stripper{layers: layers}
			s.stripped = tried
			s.best = tried
		case s.plan.stripper == nil:
			s.stripped = tried
		}
	}
}

func (s *search) tryRestoring() {
	merged := s.hasMergedLineEnds()
	if !merged && !s.mayHaveLostReturns() {
		return
	}
	for _, newGrammar := range s.grammars() {
		scratch := newRestorer(newGrammar(), merged)
		restored := s.stripped.through(scratch.filter)
		// Merged line ends are certain damage, so restoring them only has to do no harm.
		if merged && !s.best.beats(restored) || restored.beats(s.best) && s.isRealCure(restored, scratch) {
			s.plan.restorer = newRestorer(newGrammar(), merged)
			s.best = restored
		}
	}
	if s.plan.restorer != nil && s.plan.stripper == nil && s.layers > 0 {
		s.plan.stripper = &stripper{layers: 1}
	}
}

// hasMergedLineEnds recognises PowerShell's redirection, which turns CR, LF and CR LF alike into CR LF.
func (s *search) hasMergedLineEnds() bool {
	return s.plan.decoder != nil && s.layers > 0 && bytes.IndexByte(s.stripped.view.Data, '\r') < 0
}

// mayHaveLostReturns reports whether damage remains that CR LF having become LF could explain. Stripping loses returns
// too, where the transfer left each CR LF as it was.
func (s *search) mayHaveLostReturns() bool {
	if s.lineFeeds == 0 || s.best.isFound() && s.best.flaws() == 0 {
		return false
	}
	return s.layers > 0 || bytes.Count(s.decoded.view.Data, crlf) <= 1+s.lineFeeds/lostReturnsOneIn
}

// grammars asks each format in turn, until one knows the sample's file header.
func (s *search) grammars() []func() format.Grammar {
	sample := s.stripped.view
	start := sample.Data[:min(len(sample.Data), longestLeadIn)]
	headerAt := s.planner.Env.Catalog.FindHeader(start, 0, len(start))
	for _, restorable := range format.Implementing[format.TextRestorer](s.planner.Formats.Formats) {
		grammars := restorable.Grammars(sample, headerAt, s.stripped.reading, s.planner.Env)
		if len(grammars) > 0 {
			return grammars
		}
	}
	return nil
}

// isRealCure asks for two of three signs: no flaw is left, most are gone, and there is other proof.
func (s *search) isRealCure(restored trial, by *restorer) bool {
	const fewRecords = 2
	if s.best.reading.Records == 0 && restored.reading.Records > fewRecords {
		return true
	}
	flawless := restored.flaws() == 0
	mostMended := s.best.flaws()-restored.flaws() >= max(leastMended, s.best.flaws()/2)
	if flawless && mostMended {
		return true
	}
	return (flawless || mostMended) && s.hasOtherProof(restored, by)
}

func (s *search) hasOtherProof(restored trial, by *restorer) bool {
	if restored.hasHeader() && !s.decoded.hasHeader() && !s.stripped.hasHeader() { // pcapng's starts with line ends
		return true
	}
	if s.layers == 0 {
		return by.provenRecords > 0
	}
	// Restoring may only have put back what stripping took, so it must beat the sample from before that.
	return s.decoded.flaws()-restored.flaws() >= leastMended ||
		restored.reading.Records > 2*s.decoded.reading.Records+1 ||
		restored.provenPackets() > s.decoded.provenPackets()
}

// countLayers returns how many carriage returns stand before nearly all of the line feeds, and how many those are.
func countLayers(b []byte) (layers, lineFeeds int) {
	var withAtLeast [mostLayers + 1]int
	for line := range bytes.Lines(b) {
		before, isLine := bytes.CutSuffix(line, lf)
		if !isLine {
			break
		}
		for returns := range trailingReturns(before) + 1 {
			withAtLeast[returns]++
		}
	}
	lineFeeds = withAtLeast[0]
	for lineFeeds > 0 && layers < mostLayers && (lineFeeds-withAtLeast[layers+1])*bareOneIn <= lineFeeds {
		layers++
	}
	return layers, lineFeeds
}
