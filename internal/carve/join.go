package carve

import (
	"cmp"
	"slices"
	"sort"

	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// For each chain, this many that start just before and just after its last time are tried as the next.
const triedBefore, triedAfter = 16, 64

// join links the chains that belong together: first where a packet proves it, and then across damage.
func join(d *disk, chains []*chain) {
	tails := slices.DeleteFunc(slices.Clone(chains), func(r *chain) bool { return r.hasHeader })
	slices.SortStableFunc(tails, func(a, b *chain) int { return cmp.Compare(a.times.first, b.times.first) })
	for _, head := range chains {
		if !head.clean {
			spliceToAny(d, head, tails)
		}
	}
	for _, r := range chains {
		before := r.afterDamage
		if before != nil && before.next == nil && r.previous == nil && !r.trace.interleaved && !r.leadsTo(before) {
			link(before, before.sureEnd, nil, r)
		}
	}
}

// leadsTo reports whether another chain is this one, or has been joined on after it.
func (r *chain) leadsTo(other *chain) bool {
	for ; r != nil; r = r.next {
		if r == other {
			return true
		}
	}
	return false
}

func link(head *chain, headEnd int64, seam []Extent, tail *chain) {
	head.end = headEnd
	head.seam = seam
	head.next = tail
	tail.previous = head
}

// spliceToAny joins a chain to the one of the tails that holds the rest of its cut packet.
func spliceToAny(d *disk, head *chain, tails []*chain) {
	next := sort.Search(len(tails), func(i int) bool { return tails[i].times.first >= head.times.last })
	candidates := slices.Concat(tails[next:min(next+triedAfter, len(tails))], tails[max(0, next-triedBefore):next])
	for _, start := range slices.Compact([]int64{head.sureEnd, head.end}) {
		s := splicer{disk: d, head: head, framing: &head.trace.framing, start: start}
		s.header = d.peek(Extent{Offset: start, Length: int64(s.framing.HeaderSize())})
		for _, tail := range candidates {
			if !mayFollow(head, tail) {
				continue
			}
			seam, ok := s.splice(tail)
			if ok && !tail.leadsTo(head) {
				noteInterleaving(head, tail)
				link(head, start, seam, tail)
				return
			}
		}
	}
}

func mayFollow(head, tail *chain) bool {
	pause := tail.times.first - head.times.last
	inTime := -resync.LeastSlack <= pause && pause <= resync.Hour
	return inTime && tail != head && tail.previous == nil && tail.trace.framing == head.trace.framing
}

// noteInterleaving distrusts a trace whose next chain is proved to be another than it seemed. Two captures that are
// written at the same time have the same clock, and their extents alternate.
func noteInterleaving(head, tail *chain) {
	if tail.afterDamage == head {
		return
	}
	chains := head.trace.chains
	if chains[len(chains)-1] != head {
		head.trace.interleaved = true
	}
	if tail.afterDamage != nil {
		tail.trace.interleaved = true
	}
}

// A splicer completes the record at which a chain breaks off, with the bytes just before another chain.
// Extents start and end with sectors, which leaves few ways to do that.
type splicer struct {
	disk    *disk
	head    *chain
	framing *framing.Framing
	// start is the record's offset, and header what the image holds there.
	start  int64
	header []byte
}

// splice returns the extents of the record. With none, the chains belong together but the record cannot be told.
func (s *splicer) splice(tail *chain) (seam []Extent, proved bool) {
	size, ok := s.framing.PacketSize(s.header)
	gap := tail.start - (s.start + int64(size))
	if ok && size <= largestRecord && gap != 0 && gap%sectorSize == 0 {
		seam, proved = s.spliceSized(tail, int64(size))
	}
	kept := nextMultiple(s.start, sectorSize) - s.start
	if proved || kept >= int64(len(s.header)) {
		return seam, proved
	}
	// The header itself is cut, so its rest is sought at the start of each sector before the tail.
	longest := min(tail.start, 2*max(s.head.trace.largest, tail.trace.largest, usualCluster), largestRecord)
	before := s.disk.peek(between(tail.start-longest, tail.start))
	for rest := tail.start % sectorSize; rest <= int64(len(before)); rest += sectorSize {
		record := slices.Concat(s.header[:kept], before[int64(len(before))-rest:])
		size, ok := s.framing.PacketSize(record)
		if ok && size == len(record) && tail.start != s.start+int64(size) {
			return s.spliceSized(tail, int64(size))
		}
	}
	return nil, false
}

// spliceSized tries each sector boundary in a record as the end of the head's extent.
func (s *splicer) spliceSized(tail *chain, size int64) ([]Extent, bool) {
	front := s.disk.peek(Extent{Offset: s.start, Length: size})
	back := s.disk.peek(between(max(0, tail.start-size), tail.start))
	var unrefuted [][]Extent
	for kept := nextMultiple(s.start, sectorSize) - s.start; kept < size; kept += sectorSize {
		rest := size - kept
		if kept > int64(len(front)) || rest > int64(len(back)) { // the image ends
			continue
		}
		seam := []Extent{{Offset: s.start, Length: kept}, between(tail.start-rest, tail.start)}
		record := slices.Concat(front[:kept], back[int64(len(back))-rest:])
		data, ok := s.framing.PacketOf(record)
		if !ok || !s.framing.IsTimedWithin(record, s.head.times.last-resync.LeastSlack, tail.times.first) {
			continue
		}
		sums := packet.Check(s.head.link, data)
		switch {
		case slices.ContainsFunc(seam, s.disk.isUnreadable):
		case isProven(sums):
			return seam, true
		case !isWrong(sums):
			unrefuted = append(unrefuted, seam)
		}
	}
	// With no checksum, the proof is that a block's two lengths lie in different extents and still agree.
	switch {
	case !s.framing.HasTrailer() || len(unrefuted) == 0 || tail.times.first-s.head.times.last > resync.Minute:
		return nil, false
	case len(unrefuted) > 1:
		return nil, true
	}
	return unrefuted[0], true
}
