package convert

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/metered"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Reader is an opened capture. Consume it once, with Packets, Records or one of the Write methods,
// and then close it. It is not safe for concurrent use: to stop it from another goroutine, cancel its context.
type Reader struct {
	ctx     context.Context
	options Options
	input   *metered.Reader
	records *repair.Reader
	// log holds the findings of the stages and the encoder.
	log      finding.Log
	counter  counter
	outputs  []Output
	consumed bool
	finished bool
	closed   bool
}

// NewReader reads enough of src to tell what it is: the first 4 MiB, unless options.Read.Live is set for a stream
// that is still being captured. It does not use options.Write.
// A goroutine may read ahead in src, and be inside one call of Read after Close.
func NewReader(ctx context.Context, src io.Reader, options Options) (*Reader, error) {
	if src == nil {
		return nil, errors.New("convert: NewReader was given a nil io.Reader")
	}
	info := filestat.Of(src)
	if info != nil && info.IsDir() {
		return nil, errors.New("this is a directory, not a capture")
	}
	if filestat.IsStored(info) {
		options.Read.Live = false // all of it is there already, so timing must have no say
	}
	input := metered.NewReader(src, options.Digest)
	records, err := repair.NewReader(ctx, input, options.Read)
	if err != nil {
		return nil, err
	}
	return &Reader{ctx: ctx, options: options, input: input, records: records}, nil
}

// Source describes the input, as far as it has been read.
func (r *Reader) Source() repair.Source { return r.records.Source() }

// Packets yields the packets. Each one's bytes are valid until the next: to keep one, use [variants.Record.Clone].
// An error is the last thing yielded. A loop that was left cannot be taken up again: to read a few packets at a
// time, use [iter.Pull2].
func (r *Reader) Packets() iter.Seq2[variants.Record, error] {
	return func(yield func(variants.Record, error) bool) {
		for record, err := range r.Records() {
			if err == nil && record.Kind != variants.KindPacket {
				continue
			}
			if !yield(record, err) {
				return
			}
		}
	}
}

// Records is like Packets, but between the packets it yields the records of other kinds.
func (r *Reader) Records() iter.Seq2[variants.Record, error] {
	return func(yield func(variants.Record, error) bool) {
		stop := errors.New("the loop was left")
		err := r.eachBatch(func(batch []variants.Record) error {
			for _, record := range batch {
				record.Data = slices.Clip(record.Data)
				if !yield(record, nil) {
					return stop
				}
				if r.closed { // the rest of the batch lies in memory that another Reader may have by now
					return fmt.Errorf("convert: read after Close: %w", fs.ErrClosed)
				}
			}
			return nil
		})
		if err != nil && err != stop {
			yield(variants.Record{}, err)
		}
	}
}

func (r *Reader) eachBatch(take func([]variants.Record) error) error {
	if r.consumed {
		return errors.New("convert: the Reader has been consumed")
	}
	r.consumed = true
	for {
		batch, err := r.records.Next()
		if err == io.EOF {
			r.finished = true
			return nil
		}
		if err != nil {
			return err
		}
		if r.options.Statistics {
			r.counter.count(batch)
		}
		if err := take(batch); err != nil {
			return err
		}
	}
}

// WriteStream writes the capture to dst. If the context ends while dst blocks, that one Write outlives the call.
func (r *Reader) WriteStream(dst io.Writer, target Target) (Result, error) {
	if dst == nil {
		return r.Result(), errors.New("convert: the output is a nil io.Writer")
	}
	in := filestat.Of(r.input.Source)
	out := filestat.Of(dst)
	if in != nil && out != nil && out.Mode().IsRegular() && os.SameFile(in, out) {
		return r.Result(), &fs.PathError{Op: "write", Path: out.Name(), Err: ErrIsInput}
	}
	return r.write(output.ToStream(dst), r.withDefaults(target, ""))
}

// WriteFile writes the capture to a file, which appears whole or not at all.
// A device or a named pipe is written as a stream.
func (r *Reader) WriteFile(path string, target Target) (Result, error) {
	options := output.FileOptions{Force: target.Force, Split: target.Split, Origin: atomicfile.OriginOf(r.input.Source)}
	file, err := output.ToFile(path, options)
	if err != nil {
		return r.Result(), err
	}
	return r.write(file, r.withDefaults(target, path))
}

// WriteTemp is WriteFile without the renaming, for a caller who has more to do first. The outputs are whole
// and synced, under the hidden names beside path that the Result gives. The caller renames or removes them.
func (r *Reader) WriteTemp(path string, target Target) (Result, error) {
	return r.write(output.ToTemp(path, atomicfile.OriginOf(r.input.Source)), r.withDefaults(target, path))
}

// DryRun does all that WriteFile would, and keeps nothing.
func (r *Reader) DryRun(target Target) (Result, error) {
	return r.write(output.Nowhere(), r.withDefaults(target, ""))
}

// Result returns what is known so far.
func (r *Reader) Result() Result {
	result := Result{
		Source:   r.Source(),
		Input:    Content{Bytes: r.input.Meter.Bytes()},
		Totals:   r.records.Totals(),
		Findings: append(r.records.Findings(), encode.Findings(&r.log)...),
		Outputs:  r.outputs,
	}
	if r.options.Statistics {
		result.Statistics = r.counter.statistics()
	}
	if r.finished { // until then a goroutine may be reading
		result.Input.SHA256 = r.input.Meter.SHA256()
	}
	return result
}

// Close releases the Reader's memory, and with it the bytes of the last record. It does not close the source.
func (r *Reader) Close() error {
	r.closed = true
	return r.records.Close()
}
