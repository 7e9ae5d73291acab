package convert

import (
	"errors"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/variants"
)

// stages are those that a Target asks for, in order.
type stages struct {
	// editors change, add or drop packets, and go first so that there is less to sort. Only with one of them does the
	// encoder go by a record's fields where they differ from its block.
	editors []transform.Stage
	sorter  sorter
}

// A sorter is a stage that orders packets. Its methods are to be asked once it has given its first records.
type sorter interface {
	transform.Stage
	IsReordered() bool
	MergesSections() bool
}

func (t Target) editors(log *finding.Log) []transform.Stage {
	return transform.NewEditors(t.ToEthernet, t.SnapLen, log)
}

func (t Target) stages(log *finding.Log) stages {
	s := stages{editors: t.editors(log)}
	if t.Sort {
		options := transform.SortOptions{Memory: transform.SortMemory, ForPcapng: t.Format == Pcapng}
		s.sorter = transform.NewSorter(options, log)
	}
	return s
}

func (s stages) all() []transform.Stage {
	if s.sorter == nil {
		return s.editors
	}
	return append(slices.Clip(s.editors), s.sorter)
}

// slightDisorder reads a large, plain file once beforehand, if it is to be sorted. It returns the disorder if the file
// is sound and nearly in order, which spares it a temporary file. Otherwise it gives up at once, and returns nil.
func (r *Reader) slightDisorder(target Target) *transform.Disorder {
	if !target.Sort || len(r.Source().Compression) > 0 {
		return nil
	}
	file := r.input.Again()
	if file == nil || file.Info.Size() < transform.LargeInput {
		return nil
	}
	// A repair can change an interface after its first packets, which must not have been written by then.
	options := Options{Read: r.options.Read}
	options.Read.Strict = true
	options.Read.OnSpan = nil
	options.Read.OnSkip = nil
	ahead, err := NewReader(r.ctx, file, options)
	if err != nil {
		return nil // the real reading meets any error again
	}
	defer ahead.Close()

	disorder := transform.NewDisorder()
	chain := transform.NewChain(target.editors(new(finding.Log)), func(batch []variants.Record) error {
		disorder.Measure(batch)
		if !disorder.IsSlight() {
			return errors.New("the disorder is too great")
		}
		return nil
	})
	if errors.Join(ahead.eachBatch(chain.Process), chain.Flush(), chain.Close()) != nil {
		return nil
	}
	if ahead.input.Meter.Bytes() != file.Info.Size() { // it is growing, and may not stay so
		return nil
	}
	return disorder
}
