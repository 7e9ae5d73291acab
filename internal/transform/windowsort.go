package transform

import (
	"errors"
	"math"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/transform/extsort"
	"example.com/pcapmend/variants"
)

var errInputChanged = errors.New("the input changed while it was sorted; sort a copy, or give it through a pipe")

// A WindowSorter is a Stage that gives what a Sorter gives, for an input whose Disorder an earlier reading has shown
// to be slight. It holds a packet only until no earlier one can come, and so needs no temporary file.
type WindowSorter struct {
	log *finding.Log
	// expected is what the earlier reading found, and seen what this one has found so far.
	expected, seen *Disorder
	// lastTime is that of the last packet taken, and count how many were taken.
	lastTime, count int64

	// waiting holds copies of the packets that a later one may still go before.
	waiting extsort.Heap[*variants.Record]
	// ready holds the packets to give next, in order.
	ready []timedPacket
	batch []variants.Record
}

// A timedPacket has the packet's time as its key, and its number in the input.
type timedPacket = extsort.Keyed[*variants.Record]

// NewWindowSorter returns a WindowSorter for an input of some Disorder, which must be slight.
func NewWindowSorter(expected *Disorder, log *finding.Log) *WindowSorter {
	return &WindowSorter{log: log, expected: expected, seen: NewDisorder(), lastTime: math.MinInt64}
}

// IsReordered reports whether the order changes.
func (s *WindowSorter) IsReordered() bool { return s.expected.isReordered }

// MergesSections is false, as an input for which that is needed has no slight Disorder.
func (*WindowSorter) MergesSections() bool { return false }

// Process implements Stage.
func (s *WindowSorter) Process(batch []variants.Record) ([]variants.Record, error) {
	s.seen.Measure(batch)
	switch {
	case !s.seen.isReordered && !s.expected.isReordered:
		return batch, nil
	case !s.expected.isReordered, s.seen.lag > s.expected.lag, s.seen.movesOthers:
		return nil, errInputChanged
	}
	safeUpTo := s.seen.latestBefore(s.expected.lag)
	if s.seen.hasStatistics { // they come after the last packet
		safeUpTo = math.MaxInt64
	}
	s.release(safeUpTo)
	var trailing []variants.Record
	for i := range batch {
		switch record := &batch[i]; {
		case record.Kind == variants.KindPacket:
			s.take(record, safeUpTo)
		case isStatistics(record):
			trailing = append(trailing, *record)
		default: // it comes before the first packet
			s.batch = append(s.batch, *record)
		}
	}
	s.giveReady()
	return append(s.batch, trailing...), nil
}

// release starts a new batch, and makes ready the waiting packets up to a time before which none can come.
func (s *WindowSorter) release(safeUpTo int64) {
	s.batch = s.batch[:0]
	s.ready = s.ready[:0]
	for len(s.waiting) > 0 && s.waiting[0].Key <= safeUpTo {
		s.ready = append(s.ready, s.waiting.Pop())
	}
}

func (s *WindowSorter) take(record *variants.Record, safeUpTo int64) {
	packet := timedPacket{Key: TimeOf(record), Number: s.count, Value: record}
	if packet.Key < s.lastTime {
		s.log.Add(finding.PacketsSorted, record.Offset, 1)
	}
	s.lastTime = packet.Key
	s.count++
	if packet.Key > safeUpTo {
		packet.Value = detach(record)
		s.waiting.Push(packet)
		return
	}
	// This is an insertion sort, as most packets belong at the end or near it.
	at := len(s.ready)
	s.ready = append(s.ready, packet)
	for ; at > 0 && s.ready[at-1].Key > packet.Key; at-- {
		s.ready[at] = s.ready[at-1]
	}
	s.ready[at] = packet
}

func (s *WindowSorter) giveReady() {
	for _, packet := range s.ready {
		s.batch = append(s.batch, *packet.Value)
	}
}

// Flush implements Stage.
func (s *WindowSorter) Flush() ([]variants.Record, error) {
	s.release(math.MaxInt64)
	s.giveReady()
	return s.batch, nil
}

// detach is Clone, but leaves a packet's Data inside its Block, as the encoders expect of a reader's records.
func detach(record *variants.Record) *variants.Record {
	at := placeOfData(record)
	if at == 0 {
		return new(record.Clone())
	}
	detached := *record
	detached.Block = slices.Clone(record.Block)
	detached.Data = slices.Clip(detached.Block[at : at+len(record.Data)])
	return &detached
}
