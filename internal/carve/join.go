package carve

// This file decides which chain goes on from which. A match is a pair of them that could: the head ends, and the tail
// starts, where one record would fit between them. The matches are linked in the order of their evidence:
//
//  1. Those that are proved, by a checksum over both parts of the record, or by bytes that both chains hold.
//  2. Those whose packets are alike, if the clock goes on and no other match for either chain is nearly as good.
//  3. The chains that were split on a suspicion which nothing has borne out.
//  4. Those with damage between them, if no captures lie side by side near them.
//
// Chains that may be of two twins are no match.

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"example.com/pcapmend/internal/resync"
)

const (
	// For each head, this many tails that start just before and just after its last time are tried.
	triedBefore, triedAfter = 256, 1024
	// longestDamage is how far away a capture can go on after damage. Flash memory fails in blocks of such a size.
	longestDamage = 2 << 20
)

// A joiner links some chains.
type joiner struct {
	disk *disk
	// chains are in the order of the image. The tails are those with no file header, in the order of time.
	chains, tails []*chain
	cluster       int64
}

func join(d *disk, chains []*chain, cluster int64) {
	j := joiner{disk: d, chains: chains, cluster: cluster}
	j.tails = slices.DeleteFunc(slices.Clone(chains), func(c *chain) bool { return c.hasHeader })
	slices.SortStableFunc(j.tails, func(a, b *chain) int { return cmp.Compare(a.times.first, b.times.first) })
	var matches, proved, likely []*match
	for _, head := range chains {
		matches = append(matches, j.matchesOf(head)...)
	}
	doubtSharedProofs(matches)
	for _, m := range matches {
		if m.proved {
			proved = append(proved, m)
		} else {
			likely = append(likely, m)
		}
	}
	j.linkProved(proved)
	likely = slices.DeleteFunc(likely, func(m *match) bool { return !m.isOpen() || !j.isLikely(m) })
	j.learnCluster(proved, likely)
	j.linkLikely(likely)
	j.undoSplits()
	j.linkAcrossDamage()
}

// tailsFrom returns the index of the first tail that starts no earlier than a time.
func (j *joiner) tailsFrom(time int64) int {
	return sort.Search(len(j.tails), func(i int) bool { return j.tails[i].times.first >= time })
}

func (j *joiner) matchesOf(head *chain) []*match {
	next := j.tailsFrom(head.times.last)
	earlier := slices.Clone(j.tails[max(0, next-triedBefore):next])
	slices.Reverse(earlier)
	later := j.tails[next:min(next+triedAfter, len(j.tails))]
	s := newSplicer(j.disk, head)
	return append(s.matchAll(later), s.matchAll(earlier)...)
}

// doubtSharedProofs takes the proof from a match if another for one of its chains passes the checksum too. Two captures
// can hold the same packet, and one can hold it many times.
func doubtSharedProofs(matches []*match) {
	passing := slices.DeleteFunc(slices.Clone(matches), func(m *match) bool { return !m.passes })
	rivals := rivalriesOf(passing)
	for _, m := range passing {
		if rivals.any(m, func(other *match) bool { return !m.isCopyOf(other) }) {
			m.proved = false
		}
	}
}

// linkProved takes the shortest step first. Of several copies of a cluster, that puts each before the next longer one.
func (j *joiner) linkProved(matches []*match) {
	step := func(m *match) uint64 { return uint64(m.tail.times.last - m.head.times.last) } // steps back come last
	slices.SortStableFunc(matches, func(a, b *match) int { return cmp.Compare(step(a), step(b)) })
	for _, m := range matches {
		m.link()
	}
}

// isLikely applies the rules that a match with no proof must pass, whatever its rivals.
func (j *joiner) isLikely(m *match) bool {
	head, tail := m.head, m.tail
	if head.unit != tail.unit && head.packets > 0 || !m.inOrder || m.mayHideLostCluster() {
		return false
	}
	m.likeness = head.closing.likenessTo(&tail.opening)
	if head.packets > 0 && !head.closing.resembles(&tail.opening, loosely) {
		return false
	}
	// A chain that is as like the head, and lies between the two in time, shows that the tail is a later extent.
	skipped := j.tails[j.tailsFrom(head.times.last):max(j.tailsFrom(head.times.last), j.tailsFrom(tail.times.first))]
	return m.shift == 0 || !slices.ContainsFunc(skipped, func(other *chain) bool {
		liesBetween := other != head && other.trace.framing == head.trace.framing && other.times.last < tail.times.first
		return liesBetween && head.closing.likenessTo(&other.opening).rivals(m.likeness)
	})
}

// learnCluster halves the cluster until it suits the matches. The starts of a few files can suggest too large a one.
func (j *joiner) learnCluster(proved, likely []*match) {
	isProvedMisfit := func(m *match) bool { return m.head.next == m.tail && m.shift%j.cluster != 0 }
	for j.cluster > sectorSize && (slices.ContainsFunc(proved, isProvedMisfit) || j.areOftenMisfits(proved, likely)) {
		j.cluster /= 2
	}
}

// areOftenMisfits reports whether more heads have no match at the end of a cluster than chance explains. A single one
// can be chance if it lies beside another capture.
func (j *joiner) areOftenMisfits(proved, likely []*match) bool {
	const oneIn = 3
	heads, fitting := map[*chain]bool{}, map[*chain]bool{}
	for _, m := range slices.Concat(proved, likely) {
		if m.shift != 0 {
			heads[m.head] = true
		}
		if m.shift != 0 && (m.proved || len(m.cutsAt(j.cluster)) > 0) {
			fitting[m.head] = true
		}
	}
	misfits := slices.DeleteFunc(slices.Collect(maps.Keys(heads)), func(head *chain) bool { return fitting[head] })
	if len(misfits) == 1 && slices.ContainsFunc(j.chains, misfits[0].isConcurrentWith) {
		return false
	}
	return oneIn*len(misfits) > len(heads)
}

func (j *joiner) linkLikely(matches []*match) {
	for _, m := range matches {
		m.cuts = m.cutsAt(j.cluster)
	}
	matches = slices.DeleteFunc(matches, func(m *match) bool { return m.shift != 0 && len(m.cuts) == 0 })
	slices.SortStableFunc(matches, func(a, b *match) int { return cmp.Compare(b.likeness, a.likeness) })
	rivals := rivalriesOf(matches)
	for _, m := range matches {
		switch {
		case !m.isOpen():
		case rivals.any(m, func(other *match) bool { return other.isOpen() && !m.beats(other) }):
			m.head.tied = true
			m.tail.tied = true
		default:
			m.link()
		}
	}
}

func (j *joiner) undoSplits() {
	for i := 1; i < len(j.chains); i++ {
		head, tail := j.chains[i-1], j.chains[i]
		if head.trace != tail.trace || j.mayPassToTwin(i) {
			continue
		}
		isOtherFile := func(c *chain) bool { return c.trace != head.trace && c.isConcurrentWith(tail) }
		mayBeOtherClock := tail.times.first < head.times.last && slices.ContainsFunc(around(j.chains, i), isOtherFile)
		isDoubted := head.tied || tail.tied || mayBeOtherClock || !isNear(head.times.last, tail.times.first)
		if !isDoubted || head.trace.looksWhole() && !isTorn(head.trace) {
			adjoin(head, tail).link()
		}
	}
}

// around returns the chain with an index, and its neighbours.
func around(chains []*chain, i int) []*chain {
	return chains[max(0, i-neighbours):min(i+1+neighbours, len(chains))]
}

// isTorn reports whether any chain of a trace has been joined to another than its neighbour.
func isTorn(t *trace) bool {
	return slices.ContainsFunc(t.chains, func(c *chain) bool {
		return c.previous != nil && c.previous.end != c.start || c.next != nil && c.next.start != c.end
	})
}

// linkAcrossDamage joins each chain that breaks off to the next in the image that goes on with its clock.
func (j *joiner) linkAcrossDamage() {
	for i, head := range j.chains {
		if head.clean || head.next != nil {
			continue
		}
		after := j.chains[i+1 : min(i+1+neighbours, len(j.chains))]
		next := slices.IndexFunc(after, func(tail *chain) bool { return continuesClock(head, tail) })
		if next < 0 || !resumesAfterDamage(head, after[next]) {
			continue
		}
		tail := after[next]
		if !liesAmongOtherCaptures(head, around(j.chains, i)) {
			(&match{head: head, tail: tail, headEnd: head.sureEnd, tailStart: tail.sureStart, gap: true}).link()
		}
	}
}

// liesAmongOtherCaptures reports whether any two chains near one, and of its hour, are concurrent. Short extents of
// captures that grow side by side can follow each other in time, and then look like one capture with gaps.
func liesAmongOtherCaptures(c *chain, near []*chain) bool {
	return slices.ContainsFunc(near, func(other *chain) bool {
		return c.isOfSameHour(other) && slices.ContainsFunc(near, other.isConcurrentWith)
	})
}

func continuesClock(head, tail *chain) bool {
	inTime := isBetween(tail.times.first-head.times.last, -resync.LeastSlack, resync.Hour)
	return inTime && tail.trace.framing == head.trace.framing && tail.unit == head.unit
}

func resumesAfterDamage(head, tail *chain) bool {
	if tail.hasHeader || tail.start-head.end > longestDamage {
		return false
	}
	if same, _ := compareTwins(head, tail); !same {
		return false
	}
	opening := tail.joinedOpening()
	shares, known := head.closing.sharesSender(opening)
	if known {
		return shares && head.closing.resembles(opening, loosely)
	}
	return head.closing.resembles(opening, closely)
}
