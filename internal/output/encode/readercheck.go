package encode

import (
	"context"
	"iter"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// CheckReaders finds out what other readers refuse in a pcap or pcapng file, for a caller who writes no output. It
// takes all records of a file that is read as some variant, encodes them and keeps nothing. It may change their bytes.
// It returns the note on that, if there is one, which holds for a file that needs no repair. An error is the records'.
func CheckReaders(
	ctx context.Context, variant string, records iter.Seq2[variants.Record, error],
) ([]repair.Finding, error) {
	outputs := output.NewSet(ctx, output.Nowhere(), output.Options{Compression: compress.None})
	defer func() { _, _ = outputs.Finish(nil) }() // it frees the buffers, and nothing was kept
	var log finding.Log
	// encoder is nil if the file is of another variant, or could not be written as it is.
	var encoder Encoder
	for _, format := range [...]Format{Pcap, Pcapng} {
		if format.Includes(variant) {
			encoder, _ = New(outputs, Options{Format: format, ClampTimes: true}, &log)
		}
	}
	batch := make([]variants.Record, 1)
	for record, err := range records {
		if err != nil {
			return nil, err
		}
		batch[0] = record
		if encoder != nil && encoder.Encode(batch) != nil {
			encoder = nil
		}
	}
	if encoder != nil {
		_ = encoder.Finish() // only this logs the note
	}
	isOther := func(f repair.Finding) bool { return f.Kind != repair.KindReaderRefuses }
	return slices.DeleteFunc(Findings(&log), isOther), nil
}
