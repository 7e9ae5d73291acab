// Package merge writes the packets of many captures as one.
//
// Each input is a source: it is repaired on its own, and its interfaces are looked up in a catalog, where those that
// are described alike are one. There are two ways to bring the sources' packets into the same order.
//
// Sorting always works. The sources are read one after another into a transform.Sorter, which needs a temporary file
// about as large as they are. Only then is anything written, so the output's format and header can suit them all.
//
// Interleaving needs no such file, and is tried first for large inputs. It peeks at each for its first time and its
// interfaces. Then it opens each when the output has reached that time, and always takes the earliest packet of those
// that are open. It gives up if a source is not in order, if too many overlap, or if one shows something that the
// output's header should have held. A file is then discarded, and sorting takes over. A stream cannot be taken back,
// so for a stream the interleaving is first done without writing.
package merge

import (
	"cmp"
	"context"
	"errors"
	"io"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/scratch"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Options say how to merge.
type Options struct {
	// Read applies to each input, always with Salvage.
	Read repair.Options
	// Write has no use for Sort.
	Write convert.Target
	// Output is the output's path. If Stream is set, that is written to, and the path only suggests a format.
	Output string
	Stream io.Writer
	// Append keeps the packets in the order of the inputs.
	Append bool
	// Report keeps what WriteReport needs.
	Report bool
}

// A Result says what was merged.
type Result struct {
	// Captures counts the inputs that were merged. Noted holds those of them that have findings.
	Captures   int
	Noted      []Capture
	PassedOver []PassedOver
	// Findings are about the merge and its output.
	Findings []repair.Finding
	Outputs  []convert.Output
}

// A Capture is an input that was merged.
type Capture struct {
	Path   string
	Result convert.Result
	Damage *report.DamageMap
}

// An InputError says which input an error is about.
type InputError struct {
	Path string
	Err  error
}

func (e *InputError) Error() string { return e.Path + ": " + e.Err.Error() }
func (e *InputError) Unwrap() error { return e.Err }

// ErrNoCaptures is the error for directories that hold nothing to merge.
var ErrNoCaptures = errors.New("there is no capture among the inputs")

// A Merge is used in three steps: Prepare, Write, and perhaps WriteReport. It must be closed.
type Merge struct {
	ctx     context.Context
	options Options
	inputs  *Inputs
	// leastInterleaved is the size of all inputs from which interleaving is tried.
	leastInterleaved int64
	// rights are those that all captures grant.
	rights   *access.Rights
	accounts scratch.Spool
	progress progress

	// These are of the way that is being tried. Sorter is nil for interleaving.
	log     *finding.Log
	catalog catalog
	sorter  *transform.Sorter
}

// New returns a Merge that has read nothing yet.
func New(ctx context.Context, inputs *Inputs, options Options) *Merge {
	options.Read.Salvage = true
	options.Write.Compression = cmp.Or(options.Write.Compression, compress.ByExtension(options.Output))
	return &Merge{ctx: ctx, options: options, inputs: inputs, leastInterleaved: transform.LargeInput}
}

// Prepare reads at least the start of every input, and writes nothing.
func (m *Merge) Prepare() error {
	if !m.inputs.areFiles || m.inputs.Size() < m.leastInterleaved {
		return m.fillSorter()
	}
	m.startOver()
	if err := m.eachSource((*source).peek); err != nil {
		return err
	}
	if m.options.Stream == nil {
		m.progress.start(1)
		return nil
	}
	// A stream cannot be taken back, so see first whether interleaving would last to the end.
	m.progress.start(2)
	m.catalog.freeze(m.format(), m.options.Write, new(finding.Log))
	err := m.interleave(func([]variants.Record) error { return nil })
	if errors.Is(err, errNeedsSorting) {
		return m.fillSorter()
	}
	return err
}

func (m *Merge) startOver() {
	m.catalog.statistics.clear()
	m.log = new(finding.Log)
	m.catalog = catalog{askedOrder: m.options.Write.ByteOrder, order: m.options.Write.ByteOrder}
	for _, in := range m.inputs.list {
		in.sections = 0
	}
}

// eachSource opens the inputs in turn, and passes over the files of directories that are no captures.
func (m *Merge) eachSource(use func(*source) error) error {
	for _, in := range m.inputs.captures() {
		s, err := m.open(in)
		if in.passOver(err) {
			continue
		}
		if err != nil {
			return err
		}
		err = use(s)
		s.close()
		if err != nil {
			return err
		}
	}
	if len(m.inputs.captures()) == 0 {
		return ErrNoCaptures
	}
	return nil
}

// Origin says, after Prepare, how open the output and the report may be: no more than any of the captures.
func (m *Merge) Origin() atomicfile.Origin { return atomicfile.Origin{Rights: m.rights} }

// Write writes the output. A file appears whole or not at all.
func (m *Merge) Write() (Result, error) {
	outputs, err := m.writeOnce()
	if errors.Is(err, errNeedsSorting) {
		if m.options.Stream != nil {
			return Result{}, errors.New("an input changed while it was merged; merge copies, or write to a file")
		}
		if err := m.fillSorter(); err != nil {
			return Result{}, err
		}
		outputs, err = m.writeOnce()
	}
	if err != nil {
		return Result{}, err
	}
	result := Result{
		Captures: len(m.inputs.captures()), PassedOver: m.inputs.PassedOver(),
		Findings: encode.Findings(m.log), Outputs: outputs,
	}
	for _, in := range m.inputs.captures() {
		if in.noted != nil {
			result.Noted = append(result.Noted, *in.noted)
		}
	}
	return result, nil
}

// Worked says how far the merge has come, in bytes of input. It may fall, and may be called from any goroutine.
func (m *Merge) Worked() int64 { return m.progress.worked.Load() }

// Close removes the temporary files. Nothing in them is needed any more, so no error matters.
func (m *Merge) Close() {
	m.catalog.statistics.clear()
	if m.sorter != nil {
		_ = m.sorter.Close()
	}
	m.accounts.Close()
}
