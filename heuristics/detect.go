// Package heuristics weighs evidence from a sample of a file: which variant it is, in which byte order and
// resolution, and of which link type. It does no I/O and changes no bytes.
//
// What it makes of a damaged sample may improve from one release to the next.
// The structs of this package may gain fields: write their literals with keys.
package heuristics

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// mostHeaders bounds the work on a sample that is full of magic numbers.
const mostHeaders = 8

// Detect finds the first capture in a sample. Complete says that the sample is all of the file.
// The hints must be valid. A megabyte makes a good sample.
func Detect(sample []byte, complete bool, hints Hints) (Reading, bool) {
	reading, found := newChooser(hints).choose(format.Sample(sample, complete))
	if reading.Dialect != nil {
		reading.Dialect = new(*reading.Dialect) // the caller's own copy, so that the table stays as it is
	}
	return readingOf(reading), found
}

// LinkType infers the link type from the Data and Length of some packets.
// It knows Ethernet, raw IP, NULL, SLL, SLL2, radiotap, PPI, 802.11, FDDI and Token Ring.
func LinkType(packets []variants.Record) (variants.LinkType, bool) { return linkguess.Infer(packets) }

// Foreign names what a sample is if it is no capture, in words that follow "this is".
// Certain says that the format is known, so that anything like a capture further on is part of it.
func Foreign(sample []byte) (what string, certain bool) {
	fileType := filetype.Identify(sample, all.Formats(nil).Catalog)
	return fileType.Description, fileType.Certain
}

// A chooser picks one of the readings that the formats offer.
type chooser struct {
	formats []format.Format
	env     format.Env
}

func newChooser(hints Hints) *chooser {
	set := all.Formats(hints.Dialects)
	c := &chooser{env: format.Env{Hints: format.Hints(hints), Catalog: set.Catalog}}
	if hints.Variant == "" {
		c.formats = set.Formats
		return c
	}
	for _, f := range set.Formats {
		if slices.ContainsFunc(f.Variants(), c.env.Hints.Allows) {
			c.formats = append(c.formats, f)
		}
	}
	return c
}

// choose takes a file header at the very start. Failing that, it weighs a format that has no magic number against a
// capture whose start is damaged.
func (c *chooser) choose(v resync.View) (format.Reading, bool) {
	reading, found := c.probe(v)
	if found {
		return reading, true
	}
	chain := c.findChain(v)
	startsWithChain := chain.Basis == format.Stated
	if startsWithChain && chain.Records >= resync.LongChain {
		return chain, true
	}
	reading, found = c.findDamaged(v)
	if !found || startsWithChain && chain.Records > reading.Records {
		return chain, chain.IsFound()
	}
	return reading, true
}

// findChain returns the reading with the most records among the formats that have no magic number, or an empty one.
func (c *chooser) findChain(v resync.View) format.Reading {
	var best format.Reading
	for _, f := range c.formats {
		finder, ok := f.(format.ChainFinder)
		if !ok {
			continue
		}
		reading, found := finder.FindChain(v, c.env)
		if found && (!best.IsFound() || reading.Records > best.Records) {
			best = reading
		}
	}
	return best
}

// findDamaged takes records that come before any file header, and then a later header.
func (c *chooser) findDamaged(v resync.View) (format.Reading, bool) {
	firstHeader := c.env.Catalog.FindHeader(v.Data, 1, len(v.Data))
	reading, found := c.findHeaderless(v, firstHeader)
	if found {
		return reading, true
	}
	return c.findLaterHeader(v, firstHeader)
}

func (c *chooser) probe(v resync.View) (format.Reading, bool) {
	for _, f := range c.formats {
		reading, ok := f.Probe(v, c.env)
		if ok {
			return reading, true
		}
	}
	return format.Reading{}, false
}

// findHeaderless prefers a later format only if it has more records.
func (c *chooser) findHeaderless(v resync.View, before int) (format.Reading, bool) {
	var best format.Reading
	for _, f := range c.formats {
		finder, ok := f.(format.HeaderlessFinder)
		if !ok {
			continue
		}
		reading, limit, found := finder.FindHeaderless(v, before, c.env)
		if found && (!best.IsFound() || reading.Records > best.Records) {
			best, before = reading, limit
		}
	}
	return best, best.IsFound()
}

// findLaterHeader tries the file headers from the one at an offset on.
func (c *chooser) findLaterHeader(v resync.View, at int) (format.Reading, bool) {
	for tries := 0; at < len(v.Data) && tries < mostHeaders; tries++ {
		reading, ok := c.probe(v.From(at))
		// A magic number and a version also turn up in programs, so an empty capture needs more to speak for it.
		believableIfEmpty := reading.Breaks == 0 && (v.Edge == resync.End || text.IsText(v.Data[:at]))
		if ok && (reading.Records > 0 || believableIfEmpty) {
			reading.Start = at
			return reading, true
		}
		at = c.env.Catalog.FindHeader(v.Data, at+1, len(v.Data))
	}
	return format.Reading{}, false
}
