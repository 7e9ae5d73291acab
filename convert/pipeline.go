package convert

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// write joins the steps: it reads, passes the records through the stages, encodes them and publishes the outputs.
func (r *Reader) write(to output.Destination, target Target) (Result, error) {
	outputs := output.NewSet(r.ctx, to, output.Options{Compression: target.Compression, Digest: r.options.Digest})
	altered, err := r.encodeAll(outputs, target)
	written, err := outputs.Finish(err)
	if errors.Is(err, output.ErrSplitStream) {
		err = format.BadOption(err)
	}
	r.outputs = nil
	for _, w := range written {
		r.outputs = append(r.outputs, Output{
			Path: w.Path, Format: target.Format, Compression: target.Compression,
			LinkType: w.LinkType, Packets: w.Packets, Content: Content{Bytes: w.Bytes, SHA256: w.SHA256},
		})
	}
	result := r.Result()
	if len(result.Outputs) == 1 {
		only := &result.Outputs[0]
		only.Unchanged = only.isLike(result.Source) && !altered && !slices.ContainsFunc(result.Findings, alters)
	}
	return result, err
}

// isLike reports whether an output has the format and the link type of its input. No finding tells of a new link
// type in a file that has no packets.
func (o Output) isLike(source repair.Source) bool {
	hasNewLinkType := o.LinkType != nil && !slices.Contains(source.LinkTypes, *o.LinkType)
	return encode.Format(o.Format).Includes(source.Variant) && !hasNewLinkType
}

// encodeAll writes every record, and reports whether the output differs from the input beyond what findings say.
func (r *Reader) encodeAll(outputs *output.Set, target Target) (altered bool, err error) {
	if err := target.validate(); err != nil {
		return false, err
	}
	stages := target.stages(&r.log)
	if disorder := r.slightDisorder(target); disorder != nil {
		stages.sorter = transform.NewWindowSorter(disorder, &r.log)
	}
	// Which encoder will do is known only when a sorter hands on its first records.
	encoder := sync.OnceValues(func() (encode.Encoder, error) {
		return encode.New(outputs, r.encoding(target, stages), &r.log)
	})
	chain := transform.NewChain(stages.all(), func(batch []variants.Record) error {
		e, err := encoder()
		if err != nil {
			return err
		}
		return e.Encode(batch)
	})
	defer func() { err = cmp.Or(err, chain.Close()) }()
	if err := r.feed(chain, outputs); err != nil {
		return false, err
	}
	e, err := encoder()
	if err != nil {
		return false, err
	}
	err = e.Finish()
	return e.Altered(), err
}

func (r *Reader) encoding(target Target, s stages) encode.Options {
	source := encode.FromReader
	if len(s.editors) > 0 || s.sorter != nil && s.sorter.MergesSections() {
		source = encode.FromStages
	}
	options := target.encoding(source)
	options.ClampTimes = r.options.Read.Salvage
	options.IsReordered = s.sorter != nil && s.sorter.IsReordered()
	options.IsChanged = func() bool { return slices.ContainsFunc(r.Result().Findings, alters) }
	return options
}

// feed passes all of the input through the chain. It flushes the outputs whenever a live input is slow.
func (r *Reader) feed(chain *transform.Chain, outputs *output.Set) error {
	timer := newFlushTimer()
	err := r.eachBatch(func(batch []variants.Record) error {
		flush := r.options.Read.Live && timer.isDue(len(batch), r.records.Totals().Unpacked)
		defer timer.resume()
		if err := chain.Process(batch); err != nil {
			return err
		}
		if flush {
			return outputs.Flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return chain.Flush()
}

// withDefaults fills in the format and the compression for an output's name, which may be empty.
func (r *Reader) withDefaults(t Target, name string) Target {
	t.Compression = cmp.Or(t.Compression, compress.ByExtension(name))
	t.Format = Format(filename.ChooseFormat(filename.FormatRequest{
		Asked: string(t.Format), Output: name, Variant: r.Source().Variant,
		Salvage: r.options.Read.Salvage, Split: t.Split,
	}))
	return t
}

// alters reports whether a finding keeps an output from being its input byte for byte.
func alters(f repair.Finding) bool {
	kind, known := finding.Lookup(f.Kind)
	return !known || kind.Alters()
}
