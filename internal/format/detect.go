package format

import (
	"slices"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
)

// Detection asks the formats for their readings of a sample, from the strongest evidence to the weakest. A file header
// at the very start decides at once. Next comes a long chain of records from the first byte on, in a format that has no
// magic number. Failing those, the start of the input is damaged or is something else: records that come before any
// file header are a capture that lost its own, and otherwise the first later header that has records starts the
// capture. Each format chooses among its own variants, so nothing here names one.
//
// A capture that is killed leaves a stub, to which the next one may be appended. Read as one file, the two fit some
// wrong variant best. So where a sample has a flaw and a sound file follows, only the bytes before that file are read.

const (
	// mostHeaders bounds the work on a sample that is full of magic numbers.
	mostHeaders = 8
	// A stub with less than fewRecords can end evenly in a wrong variant by chance.
	fewRecords = 4
	// longestStub is how far a sound file is sought. What is longer has enough records of its own to be detected by.
	longestStub = 256 << 10
)

// A Detector picks one of the readings that some formats offer.
type Detector struct {
	formats []Format
	env     Env
}

// Detector returns a Detector of the formats that some hints allow.
func (s *Set) Detector(hints Hints) *Detector {
	isRuledOut := func(f Format) bool { return !slices.ContainsFunc(f.Variants(), hints.Allows) }
	return &Detector{
		formats: slices.DeleteFunc(slices.Clone(s.Formats), isRuledOut),
		env:     Env{Hints: hints, Catalog: s.Catalog},
	}
}

// Detect returns the reading of the first capture in a sample, or an empty one.
func (d *Detector) Detect(v resync.View) Reading {
	reading := d.detectAsOneFile(v)
	isSound := reading.IsFlawless() && reading.Start == 0
	if isSound && reading.Records >= fewRecords {
		return reading
	}
	end, isStub := d.findStubEnd(v)
	if !isStub {
		return reading
	}
	stub := d.detectAsOneFile(resync.View{Data: v.Data[:end], Edge: resync.End})
	switch {
	case isSound && (stub.Variant == reading.Variant || stub.Basis != Stated):
		return reading
	case stub.Records > 0, stub.HeaderSize > 0 && stub.Basis == Stated:
		stub.StubEnd = end
		return stub
	}
	next := d.Detect(v.From(end)) // not even a file header is whole, so the stub is only in the way
	next.Start += end
	if next.StubEnd > 0 {
		next.StubEnd += end
	}
	return next
}

// findStubEnd returns the offset of the first file header after the start, if that or a later one starts a sound file.
func (d *Detector) findStubEnd(v resync.View) (int, bool) {
	to := min(len(v.Data), longestStub)
	first := d.env.Catalog.FindHeader(v.Data, 1, to)
	for at, tries := first, 0; at < to && tries < mostHeaders; tries++ {
		if d.startsSoundFile(v.From(at)) {
			return first, true
		}
		at = d.env.Catalog.FindHeader(v.Data, at+1, to)
	}
	return 0, false
}

// startsSoundFile asks for a file header and an unbroken chain. That of a capture inside a packet breaks off where the
// packet ends.
func (d *Detector) startsSoundFile(v resync.View) bool {
	reading, found := d.Probe(v.Upto(longestStub))
	if !found || reading.Basis != Stated || reading.Records == 0 {
		return false
	}
	return reading.Breaks == 0 || d.env.Catalog.LeadsTo(v.Data, resync.Horizon, len(v.Data))
}

func (d *Detector) detectAsOneFile(v resync.View) Reading {
	reading, found := d.Probe(v)
	if found {
		return reading
	}
	chain := d.findChain(v)
	startsWithChain := chain.Basis == Stated
	if startsWithChain && chain.Records >= resync.LongChain {
		return chain
	}
	reading, found = d.findDamaged(v)
	explainsMore := reading.IgnoresLengths && chain.IsFound() // IP packets prove themselves in any container
	if !found || explainsMore || startsWithChain && chain.Records > reading.Records {
		return chain
	}
	return reading
}

// findChain returns the reading with the most records among the formats that have no magic number, or an empty one.
func (d *Detector) findChain(v resync.View) Reading {
	var best Reading
	for _, finder := range Implementing[ChainFinder](d.formats) {
		reading, found := finder.FindChain(v, d.env)
		if found && (!best.IsFound() || reading.Records > best.Records) {
			best = reading
		}
	}
	return best
}

// findDamaged takes records that come before any file header, and then a later header.
func (d *Detector) findDamaged(v resync.View) (Reading, bool) {
	firstHeader := d.env.Catalog.FindHeader(v.Data, 1, len(v.Data))
	reading, found := d.FindHeaderless(v, firstHeader)
	if found {
		return reading, true
	}
	return d.findLaterHeader(v, firstHeader)
}

// Probe returns the reading of the first format whose file header v starts with.
func (d *Detector) Probe(v resync.View) (Reading, bool) {
	for _, f := range d.formats {
		reading, ok := f.Probe(v, d.env)
		if ok {
			return reading, true
		}
	}
	return Reading{}, false
}

// FindHeaderless reads records that start before an offset and have no file header. It prefers a later format only if
// that has more records.
func (d *Detector) FindHeaderless(v resync.View, before int) (Reading, bool) {
	var best Reading
	for _, finder := range Implementing[HeaderlessFinder](d.formats) {
		reading, limit, found := finder.FindHeaderless(v, before, d.env)
		if found && (!best.IsFound() || reading.Records > best.Records) {
			best, before = reading, limit
		}
	}
	return best, best.IsFound()
}

// findLaterHeader tries the file headers from the one at an offset on.
func (d *Detector) findLaterHeader(v resync.View, at int) (Reading, bool) {
	for tries := 0; at < len(v.Data) && tries < mostHeaders; tries++ {
		reading, ok := d.Probe(v.From(at))
		// A magic number and a version also turn up in programs, so an empty capture needs more to speak for it.
		believableIfEmpty := reading.Breaks == 0 && (v.Edge == resync.End || text.IsText(v.Data[:at]))
		if ok && (reading.Records > 0 || believableIfEmpty) {
			reading.Start = at
			return reading, true
		}
		at = d.env.Catalog.FindHeader(v.Data, at+1, len(v.Data))
	}
	return Reading{}, false
}
