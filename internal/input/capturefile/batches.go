package capturefile

import (
	"context"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/input/metered"
	"example.com/pcapmend/repair"
)

// A BatchReader is a Reader for a caller who takes turns between several inputs. It gathers no statistics.
type BatchReader struct {
	*repair.Reader
	// archive holds what finding the capture has left: findings, and spools to close.
	archive Reader
	input   *metered.Reader
}

// NewBatchReader is like NewReader.
func (in *File) NewBatchReader(ctx context.Context, options convert.Options) (*BatchReader, error) {
	r := new(BatchReader)
	source, err := r.archive.findCapture(ctx, in, options)
	if err == nil {
		r.input = metered.NewReader(source, options.Digest)
		r.Reader, err = repair.NewReader(ctx, r.input, options.Read)
	}
	if err != nil {
		r.archive.Close()
		return nil, err
	}
	return r, nil
}

// Result is for after Next has returned io.EOF.
func (r *BatchReader) Result() convert.Result {
	return r.archive.withFindings(convert.Result{
		Source: r.Source(), Totals: r.Totals(), Findings: r.Findings(),
		Input: convert.Content{Bytes: r.input.Meter.Bytes(), SHA256: r.input.Meter.SHA256()},
	})
}

// Close releases the memory of the last batch, and the spools.
func (r *BatchReader) Close() {
	_ = r.Reader.Close() // it only releases memory
	r.archive.Close()
}
