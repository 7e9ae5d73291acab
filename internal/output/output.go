// Package output takes bytes to files and streams. It buffers and compresses them, revises what later records prove
// wrong, and makes files appear whole or not at all. It knows no capture format.
package output

import (
	"cmp"
	"context"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/variants"
)

// Options apply to every output of a Set.
type Options struct {
	Compression compress.Codec
	// Digest asks for the SHA-256 of each output.
	Digest bool
}

// A Result describes one finished output.
type Result struct {
	// Path is empty for a stream.
	Path string
	// LinkType and Packets are those of the Sink.
	LinkType *variants.LinkType
	Packets  int64
	Bytes    int64
	SHA256   string
}

// A Set is the outputs of one conversion: one, or one for each link type. It must be ended with Finish.
type Set struct {
	ctx         context.Context
	destination Destination
	options     Options
	sinks       []*Sink
}

// NewSet returns a Set that has no outputs yet.
func NewSet(ctx context.Context, destination Destination, options Options) *Set {
	return &Set{ctx: ctx, destination: destination, options: options}
}

// Open starts another output.
func (s *Set) Open() (*Sink, error) {
	w, err := s.destination.open()
	if err != nil {
		return nil, err
	}
	sink := &Sink{ctx: s.ctx, options: s.options, revisable: s.destination.revisable(), w: w}
	sink.meter = NewMeter(s.options.Digest)
	sink.backlog = backlogOf(s.ctx)
	if len(s.sinks) == 0 {
		sink.buf = newFirstBlock()
	} else {
		sink.buf = newBlock()
	}
	s.sinks = append(s.sinks, sink)
	return sink, nil
}

// Flush sends on all that was written, for a reader who is waiting.
func (s *Set) Flush() error {
	for _, sink := range s.sinks {
		if err := sink.flush(); err != nil {
			return err
		}
	}
	return nil
}

// Err returns the first error that writing to any output has returned.
func (s *Set) Err() error {
	for _, sink := range s.sinks {
		if sink.err != nil {
			return sink.err
		}
	}
	return nil
}

// Finish closes the outputs and commits them. If the caller brings a failure, or one happens here, it removes
// the files and returns that failure.
func (s *Set) Finish(failure error) ([]Result, error) {
	defer s.destination.discard()
	for _, sink := range s.sinks {
		switch {
		case failure == nil:
			failure = s.complete(sink)
		case sink.passed > 0 && !sink.revisable:
			_ = sink.close() // a stream that has begun still gets the packets before the failure
		default:
			sink.abandon()
		}
	}
	failure = cmp.Or(failure, s.ctx.Err())
	if failure != nil {
		return nil, failure
	}
	var results []Result
	for _, sink := range s.sinks {
		results = append(results, Result{
			LinkType: sink.LinkType, Packets: sink.Packets, Bytes: sink.meter.Bytes(), SHA256: sink.meter.SHA256(),
		})
	}
	if err := s.destination.commit(results); err != nil {
		return nil, err
	}
	return results, nil
}

func (s *Set) complete(sink *Sink) error {
	if err := sink.close(); err != nil {
		return err
	}
	if sink.rewriter == nil && len(sink.patches) == 0 {
		return nil
	}
	return s.destination.revise(sink)
}
