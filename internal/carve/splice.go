package carve

import (
	"bytes"
	"math"
	"slices"

	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// mostReads bounds the tails, to each side of a head's last time, for which the image is read.
const mostReads = 64

// A splicer finds the matches of one head. It completes the record at which the head breaks off, with the bytes just
// before a tail. Extents start and end with sectors, which leaves few ways to do that.
type splicer struct {
	disk    *disk
	head    *chain
	framing *framing.Framing
	// ending is what the image holds from endingAt on: up to two clusters of the head, and a header's worth after it.
	ending   []byte
	endingAt int64
	reads    int
}

func newSplicer(d *disk, head *chain) *splicer {
	s := &splicer{disk: d, head: head, framing: &head.trace.framing}
	s.endingAt = max(0, head.sureEnd-2*usualCluster)
	s.ending = d.peek(between(s.endingAt, head.end+int64(s.framing.HeaderSize())))
	return s
}

func (s *splicer) headerAt(offset int64) []byte {
	return s.ending[min(offset-s.endingAt, int64(len(s.ending))):]
}

// matchAll returns the matches with some tails, of which the likeliest come first.
func (s *splicer) matchAll(tails []*chain) []*match {
	const mostMatches = 8
	var matches []*match
	s.reads = 0
	// A tail that starts after a good match has ended is a later extent, or another capture's.
	horizon := int64(math.MaxInt64)
	for _, tail := range tails {
		if s.reads >= mostReads || len(matches) == mostMatches || tail.times.first > horizon {
			break
		}
		if tail == s.head || tail.trace.framing != *s.framing {
			continue
		}
		m := s.match(tail)
		if m == nil || m.mayMixTwins() { // in this order, as few tails fit and comparing is slow
			continue
		}
		matches = append(matches, m)
		isLater := tail.times.first >= s.head.times.last
		if m.proved && isLater || m.inOrder && s.head.closing.resembles(&tail.opening, closely) {
			horizon = min(horizon, tail.times.last)
		}
	}
	return matches
}

func (s *splicer) match(tail *chain) *match {
	head := s.head
	if m := s.overlap(tail); m != nil {
		return m
	}
	switch {
	case head.clean, !isBetween(tail.times.first-head.times.last, -resync.LeastSlack, resync.Day):
		return nil
	case head.end == tail.start && head.endsSpoiled:
		return nil
	case head.end == tail.start:
		m := adjoin(head, tail)
		m.inOrder = s.areInOrder(tail, head.times.last, tail.times.first)
		return m
	}
	for _, headEnd := range slices.Compact([]int64{head.sureEnd, head.end}) {
		for _, tailStart := range slices.Compact([]int64{tail.start, tail.sureStart}) {
			m := match{head: head, tail: tail, headEnd: headEnd, tailStart: tailStart}
			if s.splice(&m) {
				return new(m)
			}
		}
	}
	return nil
}

func (s *splicer) areInOrder(tail *chain, earlier, later int64) bool {
	return earlier-later <= max(s.head.longestBack, tail.longestBack)
}

// overlap matches a tail that starts with a longer copy of the head's last cluster. A copy-on-write file system, such
// as btrfs, leaves one each time that a file is appended to and synced.
func (s *splicer) overlap(tail *chain) *match {
	const leastShared = 24
	head := s.head
	// at is where the tail's first record would lie in the head.
	at := head.end - (head.end-tail.sureStart)&(usualCluster-1)
	shift := tail.sureStart - at
	if head != head.trace.last() || tail.trace.looksWhole() {
		return nil
	}
	if shift == 0 || at < head.start || tail.trace.last().end-shift <= head.end {
		return nil
	}
	header := s.headerAt(at)
	hasSameTime := len(header) >= s.framing.HeaderSize() && s.framing.Time(header, tail.unit) == tail.times.first
	if at < head.end && !hasSameTime {
		return nil
	}
	s.reads++
	from := max(s.endingAt, -shift, min(at-at%usualCluster, head.sureEnd-leastShared))
	shared := s.ending[from-s.endingAt : max(from, at, head.sureEnd)-s.endingAt]
	if wire.IsZero(shared) || !bytes.Equal(shared, s.disk.peek(between(from+shift, from+shift+int64(len(shared))))) {
		return nil
	}
	m := &match{head: head, tail: tail, headEnd: at, tailStart: tail.sureStart, shift: shift, proved: true}
	m.sharesTime = at < head.end
	return m
}

// splice fills in a match, and reports whether any record fits between its ends.
func (s *splicer) splice(m *match) bool {
	if startsSector(m.headEnd) && startsSector(m.tailStart) { // the extent may end just between two records
		m.shift = m.tailStart - m.headEnd
		m.cuts = []int64{0}
		m.inOrder = s.areInOrder(m.tail, m.head.times.last, m.tail.times.first)
		return true
	}
	header := s.headerAt(m.headEnd)
	size, ok := s.framing.Size(header)
	if ok && size <= largestRecord && startsSector(m.tailStart-m.headEnd-int64(size)) && s.spliceSized(m, int64(size)) {
		return true
	}
	kept := nextMultiple(m.headEnd, sectorSize) - m.headEnd
	if kept >= int64(s.framing.HeaderSize()) || kept > int64(len(header)) {
		return false
	}
	if !s.areInOrder(m.tail, m.head.times.last, m.tail.times.first) { // no checksum can make up for that here
		return false
	}
	// The header itself may be cut, so its rest is sought at the start of each sector before the tail.
	s.reads++
	longest := min(m.tailStart, 2*max(m.head.trace.largest, m.tail.trace.largest, usualCluster), largestRecord)
	before := s.disk.peek(between(m.tailStart-longest, m.tailStart))
	for rest := m.tailStart % sectorSize; rest <= int64(len(before)); rest += sectorSize {
		back := before[int64(len(before))-rest:]
		size, ok := s.framing.Size(slices.Concat(header[:kept], back[:min(len(back), s.framing.HeaderSize())]))
		if ok && int64(size) == kept+rest {
			return s.spliceSized(m, int64(size))
		}
	}
	return false
}

// spliceSized tries each sector boundary in a record as the end of the head's extent.
func (s *splicer) spliceSized(m *match, size int64) bool {
	const alikeInAll = 32 // so many of a packet's first bytes may be the same in every packet, and prove nothing
	s.reads++
	m.size = size
	m.shift = m.tailStart - m.headEnd - size
	m.cuts = nil
	places := []Extent{{Offset: m.headEnd, Length: size}, between(max(0, m.tailStart-size), m.tailStart)}
	front, back := s.disk.peek(places[0]), s.disk.peek(places[1])
	var provedCuts []int64
	for kept := nextMultiple(m.headEnd, sectorSize) - m.headEnd; kept < size; kept += sectorSize {
		rest := size - kept
		seam := []Extent{{Offset: m.headEnd, Length: kept}, between(m.tailStart-rest, m.tailStart)}
		if kept > int64(len(front)) || rest > int64(len(back)) || slices.ContainsFunc(seam, s.disk.isUnreadable) {
			continue
		}
		spliced := slices.Concat(front[:kept], back[int64(len(back))-rest:])
		record, ok := s.read(m, spliced)
		if !ok {
			continue
		}
		sums := s.check(m, record.Data)
		if isWrong(sums) && expectRightChecksums(m.head, m.tail) {
			continue
		}
		m.inOrder = s.areInOrder(m.tail, m.head.times.last, record.Time) &&
			s.areInOrder(m.tail, record.Time, m.tail.times.first)
		m.passes = m.passes || isProven(sums)
		isTelling := kept >= int64(s.framing.HeaderSize())+alikeInAll
		if isProven(sums) && isTelling && s.needsBothParts(m, record.Data, front, back) {
			provedCuts = append(provedCuts, kept)
		}
		m.cuts = append(m.cuts, kept)
	}
	if len(provedCuts) > 0 {
		// Where a twin's extent lies before the tail, several cuts pass. The end of a cluster is then the likeliest.
		endsCluster := func(kept int64) bool { return (m.headEnd+kept)%usualCluster == 0 }
		m.cuts = []int64{provedCuts[max(0, slices.IndexFunc(provedCuts, endsCluster))]}
		m.proved = true
	}
	return len(m.cuts) > 0
}

// read reads a spliced record, if it has just the size that it states and a time between the two chains.
func (s *splicer) read(m *match, spliced []byte) (variants.Record, bool) {
	record, size, ok := s.framing.Read(spliced, m.head.trace.unit)
	if record.Kind != variants.KindPacket {
		record.Time = m.head.times.last
	}
	inTime := isBetween(record.Time, m.head.times.last-resync.LeastSlack, m.tail.times.first+resync.LeastSlack)
	return record, ok && size == len(spliced) && inTime
}

func (s *splicer) check(m *match, data []byte) packet.Checksums {
	if m.head.link == unknownLink || m.head.packets == 0 {
		return packet.CheckInnermost(m.tail.link, data)
	}
	return packet.CheckInnermost(m.head.link, data)
}

// needsBothParts reports whether a packet fails its checksum if it is all taken from the one extent, or from the other.
// If not, the cut lies outside of what the checksum covers, which then says nothing of the match.
func (s *splicer) needsBothParts(m *match, data, front, back []byte) bool {
	return !slices.ContainsFunc([][]byte{front, back}, func(record []byte) bool {
		rest := record[min(len(record), s.framing.HeaderSize()):]
		return isProven(s.check(m, rest[:min(len(rest), len(data))]))
	})
}

func expectRightChecksums(head, tail *chain) bool {
	return (head.anyRight || tail.anyRight) && !head.anyWrong && !tail.anyWrong
}
