// Package heuristics weighs evidence from a sample of a file: which variant it is, in which byte order and
// resolution, and of which link type. It does no I/O and changes no bytes.
//
// What it makes of a damaged sample may improve from one release to the next.
// The structs of this package may gain fields: write their literals with keys.
package heuristics

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/variants"
)

// Detect finds the first capture in a sample. Complete says that the sample is all of the file.
// The hints must be valid. A megabyte makes a good sample.
func Detect(sample []byte, complete bool, hints Hints) (Reading, bool) {
	reading := all.Formats(hints.Dialects).Detector(format.Hints(hints)).Detect(format.Sample(sample, complete))
	if reading.Dialect != nil {
		reading.Dialect = new(*reading.Dialect) // the caller's own copy, so that the table stays as it is
	}
	return readingOf(reading), reading.IsFound()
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
