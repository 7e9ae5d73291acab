package carve

import "slices"

// A match is a way in which one chain could go on from another.
type match struct {
	head, tail *chain
	// The head would end at headEnd, and the tail start at tailStart. Between them lies a record of some size, or none.
	headEnd, tailStart, size int64
	// cuts lists how many of that record's bytes may lie in the head's extent. The others lie just before the tail.
	cuts []int64
	// shift is how much further on the tail lies than it would if the file were in one piece.
	shift int64
	// passes says that the record's checksum is right, and proved that this or shared bytes tell the match from others.
	passes, proved bool
	// sharesTime says that both chains hold the same record header.
	sharesTime bool
	// inOrder says that the times step back no further than within the chains.
	inOrder  bool
	likeness likeness
	// gap says that packets are missing between the two.
	gap bool
}

// adjoin returns the match of a chain with the one that starts at its end.
func adjoin(head, tail *chain) *match {
	return &match{head: head, tail: tail, headEnd: head.end, tailStart: tail.start}
}

// isOpen reports whether neither end has been joined.
func (m *match) isOpen() bool { return m.head.next == nil && m.tail.previous == nil }

// beats reports whether a match is clearly better than another for one of its chains. The next record has the benefit
// of the doubt in what looks like a whole file, and against a rival from a copy of the same records, or from another
// time in them.
func (m *match) beats(other *match) bool {
	isConcurrent := m.head.isConcurrentWith(other.head) || m.tail.isConcurrentWith(other.tail)
	isOwn := other.head.trace == other.tail.trace && !isConcurrent
	if m.shift == 0 && (m.head.trace.looksWhole() || isOwn || m.isCopyOf(other)) {
		return m.likeness.rivals(other.likeness)
	}
	return !other.likeness.rivals(m.likeness)
}

// isCopyOf reports whether two matches are of the same records, which may lie on the disk twice.
func (m *match) isCopyOf(other *match) bool {
	isSameHead := other.head.times.first == m.head.times.first || other.head.times.last == m.head.times.last
	return isSameHead && other.tail.times.first == m.tail.times.first
}

// mayHideLostCluster reports whether the pause between the chains is long enough for a cluster of records. That matters
// where their size divides a cluster, since any later extent of the file then fits.
func (m *match) mayHideLostCluster() bool {
	head := m.head
	if m.shift == 0 || m.size == 0 || usualCluster%m.size != 0 || head.packets < 2 {
		return false
	}
	usualPause := (head.times.last - head.times.first) / (head.packets - 1)
	return (m.tail.times.first-head.times.last)/(usualCluster/m.size) > usualPause/2
}

// cutsAt returns the cuts at which both extents would be whole clusters. With no shift, any cut gives the same record.
func (m *match) cutsAt(cluster int64) []int64 {
	return slices.DeleteFunc(slices.Clone(m.cuts), func(kept int64) bool {
		return m.shift != 0 && (m.shift%cluster != 0 || (m.headEnd+kept)%cluster != 0)
	})
}

// link joins the chains, if the match is open and makes no loop. A record that could be cut in several places is lost.
func (m *match) link() {
	if !m.isOpen() {
		return
	}
	for later := range m.tail.joined {
		if later == m.head {
			return
		}
	}
	head, tail := m.head, m.tail
	head.end = m.headEnd
	head.next = tail
	head.gap = m.gap || len(m.cuts) > 1 && m.shift != 0
	if len(m.cuts) > 0 && !head.gap {
		kept := m.cuts[0]
		head.seam = []Extent{{Offset: m.headEnd, Length: kept}, between(m.tailStart-(m.size-kept), m.tailStart)}
	}
	tail.start = m.tailStart
	tail.previous = head
}

// Rivalries hold the matches that compete for the end of each head, and for the start of each tail.
type rivalries struct {
	byHead, byTail map[*chain][]*match
}

func rivalriesOf(matches []*match) rivalries {
	r := rivalries{byHead: map[*chain][]*match{}, byTail: map[*chain][]*match{}}
	for _, m := range matches {
		r.byHead[m.head] = append(r.byHead[m.head], m)
		r.byTail[m.tail] = append(r.byTail[m.tail], m)
	}
	return r
}

// any reports whether a test holds for another match of either of a match's chains.
func (r rivalries) any(m *match, test func(other *match) bool) bool {
	isOther := func(other *match) bool { return other != m && test(other) }
	return slices.ContainsFunc(r.byHead[m.head], isOther) || slices.ContainsFunc(r.byTail[m.tail], isOther)
}
