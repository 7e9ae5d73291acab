// Package survey follows the chains of records that a pcap layout finds in a sample, before anything is known of
// their writer. Detection compares the surveys of several layouts, and the classifier learns from the best.
package survey

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
)

// A Sample is a record that a survey found.
type Sample struct {
	At     int
	Header layout.Header
	// Swapped says that Header has its lengths exchanged.
	Swapped     bool
	StartsChain bool
}

// A Survey is what one layout makes of a view.
type Survey struct {
	// Records counts those that end where another starts. Bits weighs them.
	Records int
	Bits    resync.Bits
	// Breaks counts the places where the chain of records fails. A cut tail is no break.
	Breaks int
	// End is where the last chain ends.
	End int
	// Ragged says that the stream ends inside a record.
	Ragged bool
	// Strict says that any reader would take every record as it is, however odd.
	Strict  bool
	Samples []Sample
	// Clock sums up the times of all records, of which Samples may be only the first.
	Clock Clock
	// tailSize is how many bytes a last record covers that is cut short.
	tailSize int
}

// IsConclusive reports whether the survey leaves no doubt that the layout is right.
func (s *Survey) IsConclusive() bool {
	return s.Records >= resync.LongChain || s.Breaks == 0 && s.tailSize <= shortTail
}

// A walker reads a view in one layout.
type walker struct {
	layout  *layout.Layout
	view    resync.View
	catalog *resync.Catalog
}

func (w *walker) hasHeaderAt(at int) bool { return at+w.layout.HeaderSize <= len(w.view.Data) }

func (w *walker) headerAt(at int) layout.Header { return w.layout.Read(w.view.Data[at:]) }

func (w *walker) hasFileHeaderAt(at int) bool { return w.catalog.IsHeader(w.view.Data[at:]) }

// A surveyor holds a survey while it is being taken.
type surveyor struct {
	walker walker
	effort Effort
	stride resync.Stride
	result Survey
	// strictRecords is how many records the view has, if it is Strict.
	strictRecords int
	// chains holds the first chains, and longest the one of them that covers most bytes.
	chains  []chain
	longest chain
	// kept counts the chains and their samples, to bound the memory.
	kept          int
	nestedHeaders int
}

// Take follows the records that v starts with, up to the next file header.
func Take(l *layout.Layout, v resync.View, catalog *resync.Catalog, effort Effort) Survey {
	s := surveyor{
		walker: walker{layout: l, view: v, catalog: catalog},
		effort: effort, stride: resync.Stride{Free: int(effort)},
	}
	s.strictRecords, s.result.Strict = s.walker.countStrict()
	for at, more := 0, true; more; {
		c := s.follow(at)
		s.add(c)
		if !c.broken {
			s.result.Ragged = v.Edge == resync.End && c.end < len(v.Data) && !s.walker.hasHeaderAt(c.end)
			break
		}
		at, more = s.crossBreak(c)
	}
	s.result.Samples = s.samples()
	return s.result
}

// SampleStrict is a quick way to the Samples of a view that is Strict, and so has no breaks. It fails for any other.
func SampleStrict(l *layout.Layout, v resync.View, catalog *resync.Catalog) ([]Sample, bool) {
	w := walker{layout: l, view: v, catalog: catalog}
	records, isStrict := w.countStrict()
	if !isStrict {
		return nil, false
	}
	samples := make([]Sample, min(records, mostSamples))
	at := 0
	for i := range samples {
		h := w.headerAt(at)
		samples[i] = Sample{At: at, Header: h, StartsChain: i == 0}
		at += l.RecordSize(h)
		if h.IsUniform() || at > len(v.Data) { // only a full survey can tell whether these are records
			return nil, false
		}
	}
	return samples, true
}

func (s *surveyor) add(c chain) {
	s.result.Records += c.records
	s.result.Bits += c.bits
	s.result.End = c.end
	if s.kept >= 4*mostSamples {
		return
	}
	s.chains = append(s.chains, c)
	s.kept += len(c.samples) + 1
	if c.size() > s.longest.size() {
		s.longest = c
	}
}

// crossBreak counts the break at the end of a chain, and returns where the next chain starts if the survey goes on.
// A record that runs past the end is a cut tail and no break, unless records lie inside it.
func (s *surveyor) crossBreak(c chain) (int, bool) {
	w := &s.walker
	from, mayBeTail := c.end+1, w.runsPastEnd(c.end)
	// Weak steps may have led past the header of a joined file.
	passedHeader := w.catalog.FindHeader(w.view.Data, c.lastFirm+1, c.end)
	if passedHeader < c.end {
		from, mayBeTail = passedHeader, false
	}
	switch {
	case mayBeTail && w.continuesBeyondView(c.end):
		return 0, false
	case !mayBeTail && s.effort == ToFirstBreak:
		s.result.Breaks++
		return 0, false
	}
	at, found := s.findNext(from)
	if mayBeTail && found == nothing {
		s.result.Ragged = w.view.Edge == resync.End
		s.result.tailSize = len(w.view.Data) - c.end
		return 0, false
	}
	s.result.Breaks++
	return at, found == records && s.effort != ToFirstBreak
}

// findNext finds the next chain. While the survey has few records, it passes over file headers that may be nested.
func (s *surveyor) findNext(from int) (int, discovery) {
	for {
		at, found := s.walker.search(&s.stride, from)
		needsMore := s.nestedHeaders < mostNestedHeaders && s.result.Records < resync.LongChain/2
		if found != fileHeader || !needsMore || s.walker.startsLongFile(at) {
			return at, found
		}
		s.nestedHeaders++
		from = at + 1
	}
}

// samples leaves out the later chains that would fit in one packet, as they may be a nested capture's.
func (s *surveyor) samples() []Sample {
	var samples []Sample
	for _, c := range s.chains {
		switch {
		case c.start > 0 && c.size() <= s.longest.largest:
		case samples == nil:
			samples = c.samples // a sound file has one chain, and needs no copy
		default:
			samples = append(samples, c.samples...)
		}
	}
	if len(samples) > 0 || !s.walker.hasHeaderAt(0) {
		return samples
	}
	// A first record that leads nowhere is a poor sample, but better than none.
	first := s.walker.headerAt(0)
	if first.IsSane() && first.Captured > 0 && first.Captured <= first.Original {
		return []Sample{{Header: first, StartsChain: true}}
	}
	return samples
}

// A chain is records that follow each other.
type chain struct {
	start, end       int
	records, largest int
	bits             resync.Bits
	samples          []Sample
	// lastFirm is where the last record starts that a firm step led to.
	lastFirm int
	// broken says that the record at end leads nowhere.
	broken bool
}

func (c *chain) size() int { return c.end - c.start }

// follow walks the chain that starts at an offset, and keeps as many samples of it as are still wanted.
func (s *surveyor) follow(start int) chain {
	w, strict := &s.walker, s.result.Strict
	wanted := max(mostSamples-s.kept, resync.LongChain)
	c := chain{start: start, end: start, lastFirm: start}
	var before layout.Header
	uniformRun := 0
	for w.hasHeaderAt(c.end) && !w.hasFileHeaderAt(c.end) {
		sample, bits, ok := w.step(c.end)
		uniformRun++
		if !sample.Header.IsUniform() {
			uniformRun = 0
		}
		if !ok || uniformRun > MostZeroRecords || !strict && w.leadsAstray(&c, before, sample, bits) {
			c.samples = slices.DeleteFunc(c.samples, func(s Sample) bool { return s.Header.IsUniform() })
			c.broken = true
			break
		}
		size := w.layout.RecordSize(sample.Header)
		if strict && c.samples == nil {
			c.samples = make([]Sample, 0, min(s.strictRecords, wanted))
		}
		if c.records > 0 {
			s.result.Clock.step(before, sample.Header)
		}
		c.add(sample, size, bits, wanted)
		before = sample.Header
	}
	return c
}

// leadsAstray reports whether a chain must not take a record, although that leads to another.
func (w *walker) leadsAstray(c *chain, before layout.Header, s Sample, step resync.Bits) bool {
	if c.records == 0 {
		return isUnconfirmedLongPacket(s.Header, step)
	}
	return w.isMisaligned(before, s)
}

func (c *chain) add(sample Sample, size int, bits resync.Bits, wanted int) {
	if len(c.samples) < wanted {
		sample.StartsChain = c.records == 0
		c.samples = append(c.samples, sample)
	}
	c.end += size
	c.largest = max(c.largest, size)
	if bits >= firmStep {
		c.lastFirm = c.end
	}
	if !sample.Header.IsUniform() {
		c.records++
		c.bits += bits
	}
}

// countStrict counts the records up to the end or the next file, if each is one that any reader accepts.
func (w *walker) countStrict() (records int, isStrict bool) {
	l, data := w.layout, w.view.Data
	at, uniformRun := 0, 0
	for w.hasHeaderAt(at) && !w.hasFileHeaderAt(at) {
		// This loop sees every record of the sample, so it reads no more fields than it must.
		b := data[at : at+l.HeaderSize]
		captured := l.Order.Uint32(b[l.CapturedAt:])
		uniformRun++
		if l.Order.Uint32(b[l.SecondsAt:]) != captured || !l.Read(b).IsUniform() {
			uniformRun = 0
		}
		switch {
		case l.HasSizeField(), uniformRun > MostZeroRecords:
			return 0, false
		case !areStrictLengths(captured, l.Order.Uint32(b[l.OriginalAt:])):
			return 0, false
		case l.Order.Uint32(b[l.FractionAt:]) >= resync.Second:
			return 0, false
		}
		at += l.HeaderSize + int(captured)
		records++
	}
	endsEvenly := at == len(data) || at < len(data) && w.hasFileHeaderAt(at)
	return records, endsEvenly || at > 0 && w.view.Edge == resync.More
}

func areStrictLengths(captured, original uint32) bool {
	if captured == original {
		return captured <= linktype.LargestMaxPacket
	}
	return captured <= min(original, linktype.UsualMaxPacket)
}

// startsLongFile reports whether the file at an offset is too long to lie inside a packet.
func (w *walker) startsLongFile(at int) bool {
	file := w.view.Data[at:]
	return w.catalog.LeadsTo(file, min(resync.Horizon, len(file)), len(file))
}

// runsPastEnd reports whether the header at an offset is that of a believable record that ends beyond the view.
func (w *walker) runsPastEnd(at int) bool {
	h := w.headerAt(at)
	believable := h.Shorter() <= linktype.LargestMaxPacket && (h.IsSane() || w.continuesBeyondView(at))
	return believable && at+w.layout.RecordSize(h) > len(w.view.Data)
}

// continuesBeyondView reports whether a record that runs past the view may simply be a large one.
func (w *walker) continuesBeyondView(at int) bool {
	h := w.headerAt(at)
	return w.view.Edge == resync.More && h.Captured == h.Original
}
