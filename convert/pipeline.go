package convert

import (
	"cmp"
	"context"

	"example.com/pcapmend/variants"
)

// An encoder writes records to the sinks of a pipeline.
type encoder interface {
	encode([]variants.Record) error
	// finish completes the output, also one with no packets.
	finish() error
}

// A pipeline is what the encoders have in common: the outputs and how they are to be written.
type pipeline struct {
	ctx         context.Context
	destination destination
	target      Target
	digest      bool
	omitted     *omissions
	sinks       []*sink
	packets     int64
	// altered is set once the encoder writes anything otherwise than it was read.
	altered bool
}

func (p *pipeline) newEncoder() (encoder, error) {
	if p.target.Format == Pcap { // it opens an output for each link type that it meets
		return &pcapEncoder{pipeline: p, mapped: map[variants.LinkType]variants.LinkType{}}, nil
	}
	out, err := p.newSink()
	return &pcapngEncoder{pipeline: p, out: out}, err
}

func (p *pipeline) newSink() (*sink, error) {
	w, err := p.destination.open()
	if err != nil {
		return nil, err
	}
	s := newSink(p, w)
	p.sinks = append(p.sinks, s)
	return s, nil
}

func (p *pipeline) flush() error {
	for _, s := range p.sinks {
		if err := s.flush(); err != nil {
			return err
		}
	}
	return nil
}

// conclude closes the sinks, and commits the outputs unless anything has failed.
func (p *pipeline) conclude(failure error) ([]Output, error) {
	var outputs []Output
	for _, s := range p.sinks {
		// A stream that has begun gets the packets before the failure; one that has not, nothing.
		if failure != nil && (s.passed == 0 || p.destination.revisable()) {
			s.abandon()
			continue
		}
		if failure = cmp.Or(failure, s.close()); failure == nil && (len(s.patches) > 0 || s.microEnd > 0) {
			failure = p.destination.revise(s)
		}
		if failure == nil {
			s.output.Content = s.meter.content()
			outputs = append(outputs, s.output)
		}
	}
	if failure = cmp.Or(failure, p.ctx.Err()); failure == nil {
		failure = p.destination.commit(outputs)
	}
	if failure != nil {
		return nil, failure
	}
	return outputs, nil
}
