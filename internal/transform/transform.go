// Package transform holds the stages, which change records between the reader and the encoder.
//
// Sorting has two forms that give the same output. A Sorter stores every record with package extsort, and gives
// them back when the input has ended. A WindowSorter needs no temporary file, but a first reading must have measured
// the input's Disorder: how far back a packet can belong. It holds each packet for just that long.
package transform

import (
	"errors"
	"io"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/variants"
)

// A Stage changes records between the reader and the encoder. It may edit, drop, add, hold back and reorder them.
// It need not keep Block in step with the fields: the encoder rebuilds that, with its options. It must log each kind
// of change as a finding, or the output would pass for a copy of the input.
//
// A Stage that is also an io.Closer is closed at the end, also after an error.
type Stage interface {
	// Process takes a batch that is never empty, and returns the records that are ready, which must stay valid until
	// the stage's next call. It may change the batch and its Data in place, and must Clone what it keeps. An
	// Interface belongs to the reader: to change one, point its record and its packets to one changed copy.
	Process([]variants.Record) ([]variants.Record, error)
	// Flush returns a batch of what was held back. It is called after the last Process, until it returns no records.
	Flush() ([]variants.Record, error)
}

// NewEditors returns those of the stages that change, add or drop packets that are asked for, in the order in which
// they apply. A snapshot length of zero asks for none.
func NewEditors(toEthernet bool, snapLen uint32, log *finding.Log) (editors []Stage) {
	if toEthernet {
		editors = append(editors, NewReframer(log))
	}
	if snapLen != 0 {
		editors = append(editors, NewSlicer(snapLen, log))
	}
	return editors
}

// A Chain passes batches through stages, in order, to a consumer. With no stages it costs nothing for each record.
type Chain struct {
	stages  []Stage
	consume func([]variants.Record) error
}

// NewChain returns a Chain whose last stage feeds consume, which hears nothing while the stages hold all back.
func NewChain(stages []Stage, consume func([]variants.Record) error) *Chain {
	return &Chain{stages: stages, consume: consume}
}

// Process takes a batch from the reader.
func (c *Chain) Process(batch []variants.Record) error {
	if len(c.stages) == 0 {
		return c.consume(batch)
	}
	for i := range batch {
		batch[i].Data = slices.Clip(batch[i].Data) // or appending to it would overwrite the next record
	}
	return c.feed(c.stages, batch)
}

// feed passes a batch through the last stages of the chain.
func (c *Chain) feed(stages []Stage, batch []variants.Record) (err error) {
	for _, stage := range stages {
		if len(batch) == 0 {
			return nil
		}
		batch, err = stage.Process(batch)
		if err != nil {
			return err
		}
	}
	if len(batch) == 0 {
		return nil
	}
	return c.consume(batch)
}

// Flush empties each stage in turn into those after it.
func (c *Chain) Flush() error {
	for i, stage := range c.stages {
		for {
			batch, err := stage.Flush()
			if err != nil {
				return err
			}
			if len(batch) == 0 {
				break
			}
			if err := c.feed(c.stages[i+1:], batch); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close closes the stages that need it.
func (c *Chain) Close() error {
	var errs []error
	for _, stage := range c.stages {
		if closer, ok := stage.(io.Closer); ok {
			errs = append(errs, closer.Close())
		}
	}
	return errors.Join(errs...)
}
