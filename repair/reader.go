// Package repair reads a capture of any known format into canonical records, repairs what is wrong with them, and
// gives a [Finding] for every change.
//
// Most programs use it through package convert. The structs of this package may gain fields: write their literals
// with keys.
package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/textdamage"
	"example.com/pcapmend/internal/input/unpack"
	"example.com/pcapmend/internal/packet/audit"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A Reader reads records. It is not safe for concurrent use.
type Reader struct {
	options  Options
	formats  *format.Set
	detector *format.Detector
	log      finding.Log
	source   Source

	// The bytes go from the input, through the text plan if there is one, to the cursor.
	input    *unpack.Input
	textPlan *textdamage.Plan
	cursor   *format.Cursor
	// decoder reads the current one of the files that the input is joined from. It is nil between two files.
	decoder format.Decoder
	gap     gap
	// lastHeaderless is where a capture with no file header was last opened, so that none is opened twice.
	lastHeaderless int64
	// unpackingTries counts the records that were tried as the start of a compressed capture.
	unpackingTries int

	// auditor checks the packets' checksums. It is nil without Salvage.
	auditor *audit.Auditor

	// delivered says that Next has returned the batch. At first it holds the file header that NewReader read.
	delivered bool
	// idle says that the last call of Next found a live input with nothing to give.
	idle bool
	// ended is what Next returns from now on.
	ended error
}

// NewReader reads enough of src to tell what it is. A goroutine may read ahead. Unless src is a regular file that is
// not compressed, it may still be inside one call of Read when the Reader is closed.
func NewReader(ctx context.Context, src io.Reader, options Options) (*Reader, error) {
	if src == nil {
		return nil, errors.New("repair: NewReader was given a nil io.Reader")
	}
	if err := options.Hints.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: options, formats: all.Formats(options.Hints.Dialects)}
	r.log.Salvage = options.Salvage
	r.log.Strict = options.Strict
	r.log.OnSkip = options.OnSkip
	if options.OnSpan != nil {
		r.log.OnSpan = func(span finding.Span) error { return options.OnSpan(spanOf(span)) }
	}
	if options.Salvage {
		r.auditor = audit.NewAuditor(&r.log, format.StatedFCSOfEach)
	}
	r.input = unpack.Open(ctx, src, options.Live)
	env := format.Env{Hints: format.Hints(options.Hints), Catalog: r.formats.Catalog}
	r.detector = r.formats.Detector(env.Hints)
	r.cursor = format.NewCursor(r.input.Window, &r.log, env)
	r.cursor.IsUnreliableAt = r.input.IsUnreliableAt
	r.cursor.Context = ctx
	r.cursor.OpenFile = r.input.OpenFile
	if err := r.openFirstCapture(); err != nil {
		r.cursor.Close()
		return nil, err
	}
	return r, nil
}

// Next returns the next records, which are valid until the next call. The caller may change their Data in place, but
// must clip it before appending to it. At the end it returns io.EOF.
// A live Reader returns no records and no error before it waits for more input.
func (r *Reader) Next() ([]variants.Record, error) {
	if r.ended != nil {
		return nil, r.ended
	}
	if r.delivered {
		r.cursor.ClearBatch()
	}
	r.delivered = true
	err := r.fillBatch()
	batch := r.cursor.Batch
	if r.auditor != nil {
		isLast := err != nil && err != format.ErrBatchInWay && err != format.ErrIdle
		if r.cursor.HasReordered {
			r.auditor.StopMarking()
		}
		err = cmp.Or(r.auditor.Check(batch, isLast), err)
	}
	switch err {
	case nil, format.ErrBatchInWay:
	case format.ErrIdle:
		r.idle = len(batch) == 0
	default:
		r.ended = err
		if len(batch) == 0 {
			return nil, err
		}
	}
	return batch, nil
}

func (r *Reader) fillBatch() error {
	if r.idle {
		r.idle = false
		if err := r.cursor.Window.Await(); err != nil {
			return err
		}
	}
	for !r.cursor.IsBatchFull() {
		before := len(r.cursor.Batch)
		err := r.step()
		if reason := stopReason(&r.log); reason != nil {
			r.cursor.Batch = r.cursor.Batch[:before] // these needed the repair that is refused
			return reason
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// step reads a run of routine records if it can, and otherwise one thing with a long view ahead.
func (r *Reader) step() error {
	if err := r.cursor.FillForRun(); err != nil {
		return err
	}
	r.input.DrainFaults(&r.log)
	if len(r.cursor.Window.Bytes()) == 0 {
		return r.finish()
	}
	if r.mayDecodeRun() && r.cursor.DecodeRun(r.decoder) {
		return nil
	}
	v, err := r.cursor.FillForOne()
	if err != nil {
		return err
	}
	r.input.DrainFaults(&r.log)
	switch {
	case len(v.Data) == 0:
		return nil
	case r.gap.open:
		return r.crossGap(v)
	case r.decoder == nil:
		return r.openJoinedFile(v)
	}
	return r.decodeOne(v)
}

func (r *Reader) mayDecodeRun() bool {
	return r.decoder != nil && !r.gap.open && !r.input.HasUnreliableBytes() && !r.cursor.HasPartedRecords()
}

func (r *Reader) decodeOne(v resync.View) error {
	if v.Edge == resync.End && r.input.MayBePadding(v.Data) {
		r.cursor.Skip(finding.CompressionPadding, len(v.Data))
		return nil
	}
	r.explainCompressedJoin(v)
	err := r.decoder.DecodeOne(v)
	switch err {
	case format.ErrNextFile:
		r.decoder = nil
	case format.ErrJunk:
		r.gap = gap{open: true, from: 1}
	default:
		return err
	}
	return nil
}

// finish is the step for an empty window.
func (r *Reader) finish() error {
	if !r.cursor.Window.Ended() {
		return format.ErrIdle
	}
	if finisher, ok := r.decoder.(format.Finisher); ok {
		done, err := finisher.Finish()
		if err != nil || !done {
			return err
		}
	}
	if r.textPlan != nil {
		r.textPlan.Finish()
	}
	r.noteUnusedHints()
	r.log.Finish()
	return io.EOF
}

// Source describes the input.
func (r *Reader) Source() Source {
	source := r.source
	source.LinkTypes = r.cursor.Seen.LinkTypes
	source.Resolution = r.cursor.Seen.Resolution
	return source
}

// Findings returns those made so far, by their first offset.
func (r *Reader) Findings() []Finding {
	findings := []Finding{}
	for _, summary := range finding.Export[Severity](&r.log) {
		findings = append(findings, Finding(summary))
	}
	return findings
}

// Totals returns the account of what was read so far.
func (r *Reader) Totals() Totals {
	logged := r.log.Totals()
	totals := Totals{
		Packets: logged.Packets, Unpacked: r.input.Window.Offset(),
		Headers: logged.Headers, Records: logged.Records, Skipped: logged.Skipped,
	}
	if r.ended == io.EOF {
		totals.Text = totals.Unpacked - r.cursor.Offset()
	}
	return totals
}

// Close releases the Reader's memory. It does not close the source.
func (r *Reader) Close() error {
	if r.ended == nil {
		r.ended = fmt.Errorf("repair: read after Close: %w", fs.ErrClosed)
	}
	r.cursor.Close()
	return nil
}
