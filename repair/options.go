package repair

import "example.com/pcapmend/heuristics"

// Options say how to read a capture. The zero value detects everything, makes the repairs that keep every captured
// byte, and stops at other damage.
type Options struct {
	// Salvage goes on where bytes must be skipped or a header guessed at. It also checks the packets' checksums.
	Salvage bool
	// Strict stops at the first thing that needs any repair.
	Strict bool
	// Hints overrule detection, and add variants of your own.
	Hints heuristics.Hints
	// NoSearch takes the input for a capture only if it starts with one, or has no more than a few lines of text
	// or a cut file header before it. It is for files that may be anything.
	NoSearch bool
	// Live gives up look-ahead when the input pauses for a quarter of a second, so that no packet waits for later
	// ones. Without it, and for a regular file, timing never affects the result.
	Live bool
	// OnSpan is called for each stretch of the input, in order, and may lag behind the records. OnSkip is called with
	// all skipped bytes, in pieces that it must not keep. An error from either ends the reading.
	OnSpan func(Span) error
	OnSkip func(offset int64, data []byte) error
}
