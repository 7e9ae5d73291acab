package convert

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/filename"
	"example.com/pcapmend/internal/filestat"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Reader is an opened capture. Consume it once, with Records or one of the Write methods, and then close it.
type Reader struct {
	ctx      context.Context
	options  Options
	input    *meteredReader
	records  *repair.Reader
	omitted  omissions
	outputs  []Output
	consumed bool
	finished bool
}

// NewReader reads enough of src to tell what it is. It does not use options.Write.
// A goroutine may read ahead in src, and be inside one call of Read after Close.
func NewReader(ctx context.Context, src io.Reader, options Options) (*Reader, error) {
	info := filestat.Of(src)
	if info != nil && info.IsDir() {
		return nil, errors.New("this is a directory, not a capture")
	}
	if filestat.IsStored(info) {
		options.Read.Live = false // all of it is there already, so timing must have no say
	}
	r := &Reader{ctx: ctx, options: options, input: &meteredReader{Reader: src, meter: newMeter(options.Digest)}}
	var err error
	if r.records, err = repair.NewReader(ctx, r.input, options.Read); err != nil {
		return nil, err
	}
	return r, nil
}

// Source describes the input, as far as it has been read.
func (r *Reader) Source() repair.Source { return r.records.Source() }

// Records yields the packets, and between them the records of other kinds. Each
// one's bytes are valid until the next. An error is the last thing yielded.
func (r *Reader) Records() iter.Seq2[variants.Record, error] {
	return func(yield func(variants.Record, error) bool) {
		stop := errors.New("the loop was left")
		err := r.each(func(batch []variants.Record) error {
			for _, record := range batch {
				if record.Data = slices.Clip(record.Data); !yield(record, nil) {
					return stop
				}
			}
			return nil
		})
		if err != nil && err != stop {
			yield(variants.Record{}, err)
		}
	}
}

func (r *Reader) each(take func([]variants.Record) error) error {
	if r.consumed {
		return errors.New("convert: the Reader has been consumed")
	}
	r.consumed = true
	for {
		batch, err := r.records.Next()
		if r.finished = err == io.EOF; r.finished {
			return nil
		}
		if err == nil {
			err = take(batch)
		}
		if err != nil {
			return err
		}
	}
}

// WriteStream writes the capture to dst. If the context ends while dst blocks, that one Write outlives the call.
func (r *Reader) WriteStream(dst io.Writer, target Target) (Result, error) {
	if in, out := filestat.Of(r.input.Reader), filestat.Of(dst); in != nil && out != nil && out.Mode().IsRegular() && os.SameFile(in, out) {
		return r.Result(), &fs.PathError{Op: "write", Path: out.Name(), Err: atomicfile.ErrIsInput}
	}
	return r.write(&streamDestination{dst}, target, "")
}

// WriteFile writes the capture to a file, which appears whole or not at all.
// A device or a named pipe is written as a stream.
func (r *Reader) WriteFile(path string, target Target) (Result, error) {
	d, err := openDestination(path, target, atomicfile.OriginOf(r.input.Reader))
	if err != nil {
		return r.Result(), err
	}
	return r.write(d, target, path)
}

// WriteTemp is WriteFile without the renaming, for a caller who has more to do first. The outputs are whole
// and synced, under the hidden names beside path that the Result gives. The caller renames or removes them.
func (r *Reader) WriteTemp(path string, target Target) (Result, error) {
	files := fileDestination{path: path, beside: path, origin: atomicfile.OriginOf(r.input.Reader)}
	return r.write(&tempDestination{files}, target, path)
}

// DryRun does all that WriteFile would, and keeps nothing.
func (r *Reader) DryRun(target Target) (Result, error) { return r.write(noDestination{}, target, "") }

func (r *Reader) write(d destination, target Target, name string) (Result, error) {
	defer d.discard()
	target = r.withDefaults(target, name)
	if err := target.validate(); err != nil {
		return r.Result(), err
	}
	p := &pipeline{ctx: r.ctx, destination: d, target: target, digest: r.options.Digest, omitted: &r.omitted}
	e, err := p.newEncoder()
	if err != nil {
		return r.Result(), err
	}
	timer := newFlushTimer()
	err = r.each(func(batch []variants.Record) error {
		flush := r.options.Read.Live && timer.isDue(len(batch), r.records.Totals().Unpacked)
		defer timer.resume()
		if err := e.encode(batch); err != nil {
			return err
		}
		if flush {
			return p.flush()
		}
		return nil
	})
	if err == nil {
		err = e.finish()
	}
	if r.outputs, err = p.conclude(err); err == nil {
		result := r.Result()
		r.outputs[0].Unchanged = !p.altered && len(r.outputs) == 1 && isKept(result, target.Format)
	}
	return r.Result(), err
}

// withDefaults fills in the format and the compression.
func (r *Reader) withDefaults(t Target, name string) Target {
	t.Compression = cmp.Or(t.Compression, compress.ByExtension(name))
	t.Format = Format(filename.ChooseFormat(filename.FormatRequest{
		Asked: string(t.Format), Output: name, Variant: r.Source().Variant, Salvage: r.options.Read.Salvage, Split: t.Split,
	}))
	return t
}

// isKept reports whether reading left the input as a file of the format would have it.
func isKept(r Result, format Format) bool {
	own := map[string]Format{"standard": Pcap, "nanosecond": Pcap, "pcapng": Pcapng}[r.Source.Variant]
	return own == format && !slices.ContainsFunc(r.Findings, func(f repair.Finding) bool {
		return f.Severity != repair.Note || f.Kind == "header-zone" || f.Kind == "link-type-given"
	})
}

// Result returns what is known so far.
func (r *Reader) Result() Result {
	result := Result{
		Source: r.Source(), Totals: r.records.Totals(), Outputs: r.outputs,
		Findings: append(r.records.Findings(), r.omitted.findings()...),
	}
	if result.Input.Bytes = r.input.bytes.Load(); r.finished {
		result.Input = r.input.content()
	}
	return result
}

// Close releases the Reader's memory. It does not close the source.
func (r *Reader) Close() error { return r.records.Close() }
