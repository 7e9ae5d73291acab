package etl

import (
	"cmp"
	"container/heap"
	"math"
	"slices"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/variants"
)

// These bound the memory of a merge. A trace that needs more still gives all its packets, but not quite in order.
const (
	mostSegments, mostOpen = 1 << 17, 128
	mostHeld               = 6 << 20
	// heldOverhead is about what a held packet takes beside its bytes.
	heldOverhead = 128
)

// An entry is what the first pass has learned of a segment that holds packets.
type entry struct {
	segment segment
	// events counts those that hold a packet or add to one, and packets those that start one.
	events, packets int64
	// earliest is the least time. No packet is more than disorder earlier than one before it.
	earliest, disorder int64
	// lastMarks are for the last packet, which may border on damage.
	lastMarks variants.Marks
}

// A key orders packets by time, and those of equal time as the file has them.
type key struct{ time, segment, number int64 }

func (k key) compare(other key) int {
	return cmp.Or(cmp.Compare(k.time, other.time), cmp.Compare(k.segment, other.segment), cmp.Compare(k.number, other.number))
}

// A source is an entry that is being read.
type source struct {
	entry  entry
	stream *stream
	// bound is the least key that a packet still to come can have.
	bound key
}

func (s *source) sortKey() key { return s.bound }

// A held packet has been read, and waits until no earlier one can come.
type held struct {
	key    key
	event  timedEvent
	offset int64
}

func (h *held) sortKey() key { return h.key }

// A merger gives the packets of some segments in time order.
type merger struct {
	trace *trace
	// waiting holds the entries that have not been opened. Once isStarted, the earliest is first.
	waiting   []entry
	isStarted bool
	open      queue[*source]
	held      queue[*held]
	heldSize  int
}

// isDue reports whether the packets must be taken before more entries are added.
func (m *merger) isDue() bool { return m.isStarted || len(m.waiting) >= mostSegments }

func (e *entry) bound() key { return key{time: e.earliest, segment: e.segment.offset} }

// next returns nil after the last packet. More entries may then be added.
func (m *merger) next() (*held, error) {
	if !m.isStarted {
		slices.SortFunc(m.waiting, func(a, b entry) int { return a.bound().compare(b.bound()) })
		m.isStarted = true
	}
	for {
		m.openIfEarliest()
		switch {
		case m.open.Len() == 0 && m.held.Len() == 0:
			m.isStarted = false
			return nil, nil
		case m.held.Len() > 0 && (m.held.least().compare(m.open.least()) < 0 || m.heldSize > mostHeld):
			first := heap.Pop(&m.held).(*held)
			m.heldSize -= len(first.event.bytes) + heldOverhead
			return first, nil
		}
		if err := m.readOne(m.open[0]); err != nil {
			return nil, err
		}
	}
}

func (m *merger) openIfEarliest() {
	if len(m.waiting) == 0 || m.open.Len() == mostOpen || m.waiting[0].bound().compare(m.open.least()) > 0 {
		return
	}
	e := m.waiting[0]
	m.waiting = m.waiting[1:]
	heap.Push(&m.open, &source{entry: e, stream: m.trace.open(e.segment), bound: e.bound()})
}

// readOne takes a packet from the first of the open sources.
func (m *merger) readOne(s *source) error {
	e, found, err := s.stream.next()
	if err != nil || !found {
		return cmp.Or(err, chain.ErrChanged)
	}
	e.bytes = slices.Clone(e.bytes)
	next := &held{key: key{time: e.time, segment: s.bound.segment, number: s.bound.number}, offset: s.stream.offset()}
	s.bound.number++
	s.bound.time = max(s.bound.time, e.time-s.entry.disorder)
	if s.bound.number < s.entry.events {
		heap.Fix(&m.open, 0)
	} else {
		heap.Pop(&m.open)
		e.marks |= s.entry.lastMarks
	}
	next.event = e
	heap.Push(&m.held, next)
	m.heldSize += len(e.bytes) + heldOverhead
	return nil
}

// A queue implements heap.Interface.
type queue[Item interface{ sortKey() key }] []Item

// least returns the first key. That of an empty queue comes after all others.
func (q queue[Item]) least() key {
	if len(q) == 0 {
		return key{time: math.MaxInt64, segment: math.MaxInt64}
	}
	return q[0].sortKey()
}

func (q queue[Item]) Len() int { return len(q) }

func (q queue[Item]) Less(i, j int) bool { return q[i].sortKey().compare(q[j].sortKey()) < 0 }

func (q queue[Item]) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

func (q *queue[Item]) Push(item any) { *q = append(*q, item.(Item)) }

func (q *queue[Item]) Pop() any {
	last := len(*q) - 1
	item := (*q)[last]
	*q = slices.Delete(*q, last, last+1)
	return item
}
