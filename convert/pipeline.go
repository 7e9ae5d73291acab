package convert

import (
	"cmp"
	"errors"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/encode"
	"example.com/pcapmend/internal/filename"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// write joins the steps: it reads, passes the records through the stages, encodes them and publishes the outputs.
func (r *Reader) write(to output.Destination, target Target, stages ...transform.Stage) (Result, error) {
	outputs := output.NewSet(r.ctx, to, output.Options{Compression: target.Compression, Digest: r.options.Digest})
	altered, err := r.encodeAll(outputs, target, stages)
	written, err := outputs.Finish(err)
	if errors.Is(err, output.ErrSplitStream) {
		err = badOption{err: err}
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
		sameFormat := encode.Format(target.Format).Includes(result.Source.Variant)
		result.Outputs[0].Unchanged = sameFormat && !altered && !slices.ContainsFunc(result.Findings, alters)
	}
	return result, err
}

// encodeAll writes every record, and reports whether a stage or the encoder changed anything.
func (r *Reader) encodeAll(outputs *output.Set, target Target, stages []transform.Stage) (altered bool, err error) {
	var encoder encode.Encoder
	chain := transform.NewChain(stages, func(batch []variants.Record) error { return encoder.Encode(batch) })
	defer func() { err = cmp.Or(err, chain.Close()) }()
	if err := target.validate(); err != nil {
		return false, err
	}
	source := encode.FromReader
	if len(stages) > 0 {
		source = encode.FromStages
	}
	options := target.encoding(source)
	options.ClampTimes = r.options.Read.Salvage
	options.IsChanged = func() bool { return slices.ContainsFunc(r.Result().Findings, alters) }
	encoder, err = encode.New(outputs, options, &r.log)
	if err != nil {
		return false, err
	}
	if err := r.feed(chain, outputs); err != nil {
		return false, err
	}
	err = encoder.Finish()
	return encoder.Altered() || chain.Changed(), err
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

func appendFindings(findings []repair.Finding, log *finding.Log) []repair.Finding {
	for _, s := range finding.Export[repair.Severity](log) {
		findings = append(findings, repair.Finding(s))
	}
	return findings
}
