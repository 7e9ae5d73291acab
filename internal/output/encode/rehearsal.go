package encode

import (
	"context"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Rehearsal finds out what other readers refuse in a pcap or pcapng file, for a caller who writes no output.
// It encodes the records and keeps nothing.
type Rehearsal struct {
	outputs *output.Set
	log     finding.Log
	// encoder is nil if the file is of another variant, or could not be written as it is.
	encoder Encoder
	batch   [1]variants.Record
}

// Rehearse returns a Rehearsal for a file that is read as some variant.
func Rehearse(ctx context.Context, variant string) *Rehearsal {
	r := &Rehearsal{outputs: output.NewSet(ctx, output.Nowhere(), output.Options{Compression: compress.None})}
	for _, format := range [...]Format{Pcap, Pcapng} {
		if format.Includes(variant) {
			r.encoder, _ = New(r.outputs, Options{Format: format, ClampTimes: true}, &r.log)
		}
	}
	return r
}

// Take is for each of a reader's records in turn. It may change their bytes.
func (r *Rehearsal) Take(record variants.Record) {
	r.batch[0] = record
	if r.encoder != nil && r.encoder.Encode(r.batch[:]) != nil {
		r.encoder = nil
	}
}

// Finish returns the note on what readers refuse, if there is one. It holds for a file that needs no repair.
func (r *Rehearsal) Finish() (note repair.Finding, found bool) {
	if r.encoder == nil {
		r.outputs.Finish(nil)
		return note, false
	}
	r.outputs.Finish(r.encoder.Finish())
	for _, summary := range finding.Export[repair.Severity](&r.log) {
		if summary.Kind == finding.ReaderRefuses.Name() {
			return repair.Finding(summary), true
		}
	}
	return note, false
}
