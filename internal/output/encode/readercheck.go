package encode

import (
	"context"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A ReaderCheck finds out what other readers refuse in a pcap or pcapng file, for a caller who writes no output.
// It encodes the records and keeps nothing.
type ReaderCheck struct {
	outputs *output.Set
	log     finding.Log
	// encoder is nil if the file is of another variant, or could not be written as it is.
	encoder Encoder
	batch   [1]variants.Record
}

// NewReaderCheck returns a ReaderCheck for a file that is read as some variant.
func NewReaderCheck(ctx context.Context, variant string) *ReaderCheck {
	c := &ReaderCheck{outputs: output.NewSet(ctx, output.Nowhere(), output.Options{Compression: compress.None})}
	for _, format := range [...]Format{Pcap, Pcapng} {
		if format.Includes(variant) {
			c.encoder, _ = New(c.outputs, Options{Format: format, ClampTimes: true}, &c.log)
		}
	}
	return c
}

// Take is for each of a reader's records in turn. It may change their bytes.
func (c *ReaderCheck) Take(record variants.Record) {
	c.batch[0] = record
	if c.encoder != nil && c.encoder.Encode(c.batch[:]) != nil {
		c.encoder = nil
	}
}

// Finish returns the note on what readers refuse, if there is one. It holds for a file that needs no repair.
func (c *ReaderCheck) Finish() (note repair.Finding, found bool) {
	var err error
	if c.encoder != nil {
		err = c.encoder.Finish() // only this logs the note
	}
	_, _ = c.outputs.Finish(err) // it frees the buffers, and nothing was kept
	for _, summary := range finding.Export[repair.Severity](&c.log) {
		if summary.Kind == finding.ReaderRefuses.Name() {
			return repair.Finding(summary), true
		}
	}
	return note, false
}
