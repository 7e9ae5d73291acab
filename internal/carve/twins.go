package carve

// Twins are captures of the same packets, as two ports of a bridge or a router see them. Their records lie at the same
// offsets, so an extent of the one fits the other as well as its own does, checksum and all. Once two chains are seen to
// end as twins, three rules keep their captures apart:
//
//  1. Their records are read again, and split at the end of every cluster, since the other's extent could start there.
//  2. Two chains are joined only if both are clearly like the same twin, as by their link addresses.
//  3. Where the packets cannot tell that, a split is undone only if no chain like them breaks off at that time.

import (
	"cmp"
	"context"
	"slices"
	"sort"
)

// A twinSet holds the last packets of each of some chains that end as twins.
type twinSet []sample

// likest returns the twin that some packets are most like, and how like. It is clear if no other is nearly as like them.
func (set twinSet) likest(packets *sample) (index int, most likeness, isClear bool) {
	var likenesses []likeness
	for i := range set {
		likenesses = append(likenesses, set[i].likenessTo(packets))
	}
	most = slices.Max(likenesses)
	isClose := func(l likeness) bool { return l+byChance >= most }
	index = slices.IndexFunc(likenesses, isClose)
	return index, most, !slices.ContainsFunc(likenesses[index+1:], isClose)
}

// canBeToldApart reports whether the twins' packets differ. The last does not count, as it may end in another file.
func (set twinSet) canBeToldApart() bool {
	var whole sample
	packets := set[0].all()
	whole.add(packets[:len(packets)-1]...)
	_, _, isClear := set.likest(&whole)
	return isClear
}

// lag returns the most by which the twins' times for one packet differ.
func (set twinSet) lag() (most int64) {
	for _, twin := range set {
		for i, p := range twin.all() {
			most = max(most, p.time-set[0].starts[i].time, set[0].starts[i].time-p.time)
		}
	}
	return most
}

// endsAsTwin reports whether two chains end at the same offset in a cluster, with packets of the same lengths and
// nearly the same times. With just the same times they are copies, which it does no harm to mix.
func (c *chain) endsAsTwin(other *chain, cluster int64) bool {
	count := min(len(c.closing.all()), len(other.closing.all()))
	if count < 2 || c.trace.framing != other.trace.framing || (c.end-other.end)%cluster != 0 {
		return false
	}
	own, others := c.closing.last(count), other.closing.last(count)
	lag := (own[count-1].time - own[0].time) / 2
	isSame := func(a, b packetStart) bool { return a.length == b.length && isBetween(a.time-b.time, -lag, lag) }
	return slices.EqualFunc(own, others, isSame) && !slices.Equal(own, others)
}

// twinsAmong returns a chain's twins and itself, with as many packets of each, or nil if it has none.
func (c *chain) twinsAmong(others []*chain, cluster int64) twinSet {
	chains := []*chain{c}
	count := len(c.closing.all())
	for _, other := range others {
		if c.endsAsTwin(other, cluster) {
			chains = append(chains, other)
			count = min(count, len(other.closing.all()))
		}
	}
	if len(chains) == 1 {
		return nil
	}
	found := make(twinSet, len(chains))
	for i, twin := range chains {
		found[i].add(twin.closing.last(count)...)
	}
	return found
}

// findTwins sets the twins of each chain. One that has none takes those of the nearest chain like it: its own may be gone.
func findTwins(chains []*chain, cluster int64) {
	byTime := slices.Clone(chains)
	slices.SortStableFunc(byTime, func(a, b *chain) int { return cmp.Compare(a.times.last, b.times.last) })
	var twinned []*chain
	for i, c := range byTime {
		c.twins = c.twinsAmong(around(byTime, i), cluster)
		if c.twins != nil {
			twinned = append(twinned, c)
		}
	}
	for _, c := range byTime {
		if c.twins == nil {
			c.twins = c.nearestTwins(twinned)
		}
	}
}

// nearestTwins takes chains that have twins, in the order of time.
func (c *chain) nearestTwins(twinned []*chain) twinSet {
	next := sort.Search(len(twinned), func(i int) bool { return twinned[i].times.last >= c.times.last })
	distance := func(other *chain) int64 { return max(other.times.last-c.times.last, c.times.last-other.times.last) }
	near := slices.Clone(around(twinned, next))
	slices.SortStableFunc(near, func(a, b *chain) int { return cmp.Compare(distance(a), distance(b)) })
	if i := slices.IndexFunc(near, c.isKin); i >= 0 {
		return near[i].twins
	}
	return nil
}

// splitTwins finds the twins among some chains, and returns the chains that there are after rule 1. To bound the memory
// that they take, it splits no further trace once there are mostWaiting.
func (c *carver) splitTwins(ctx context.Context, chains []*chain) []*chain {
	findTwins(chains, c.cluster)
	var split []*chain
	known := map[*trace]twinSet{} // chains that the split leaves with one packet are too short to show their twins
	for _, first := range chains {
		t := first.trace
		if first != t.first() {
			continue
		}
		twinned := slices.IndexFunc(t.chains, func(c *chain) bool { return c.twins != nil })
		if twinned >= 0 && len(split) < mostWaiting {
			again := t.lead
			again.hasTwins = true
			t = cmp.Or(c.traceLead(ctx, again), t)
			known[t] = first.trace.chains[twinned].twins
		}
		split = append(split, t.chains...)
	}
	if len(known) == 0 { // nothing was split, so a second search would find the same
		return split
	}
	findTwins(split, c.cluster)
	for _, each := range split {
		if each.twins == nil {
			each.twins = known[each.trace]
		}
	}
	return split
}

// compareTwins reports whether a head and a tail are of the same twin, and whether the packets tell that.
// Chains that have nothing to do with twins count as of the same.
func compareTwins(head, tail *chain) (same, known bool) {
	set := head.twins
	if len(tail.twins) > len(set) { // the other set lacks a twin whose extent is gone
		set = tail.twins
	}
	if set == nil {
		return true, true
	}
	if !set.canBeToldApart() {
		return false, false
	}
	ofHead, _, headIsClear := set.likest(&head.closing)
	ofTail, toTail, tailIsClear := set.likest(&tail.opening)
	if headIsClear && tailIsClear {
		return ofHead == ofTail, true
	}
	areOfThirdCapture := !toTail.rivals(head.closing.likenessTo(&tail.opening))
	return areOfThirdCapture, areOfThirdCapture
}

// mayMixTwins applies rule 2. Twins differ in their times, so chains that share one are of the same.
func (m *match) mayMixTwins() bool {
	same, _ := compareTwins(m.head, m.tail)
	return !same && !m.sharesTime
}

// mayPassToTwin reports whether the records could run from one twin into another just before the chain with an index.
func (j *joiner) mayPassToTwin(i int) bool {
	head, tail := j.chains[i-1], j.chains[i]
	if same, known := compareTwins(head, tail); known {
		return !same
	}
	if tail.times.first < head.times.last {
		return true
	}
	from, to := head.closing.all()[0].time, tail.opening.last(1)[0].time
	if head.packets == 1 && j.runsOn(i-2) { // a chain that breaks off in that packet has the time of the one before
		from = j.chains[i-2].times.last
	}
	margin := (to-from)/2 + max(head.twins.lag(), tail.twins.lag())
	isNow := func(time int64) bool { return isBetween(time, from-margin, to+margin) }
	for k, c := range j.chains {
		startsNow := isNow(c.times.first) && c != head && !c.hasHeader && !j.runsOn(k-1)
		endsNow := isNow(c.times.last) && c != tail && !c.clean && !j.runsOn(k)
		if (startsNow || endsNow) && (c.isKin(head) || c.isKin(tail)) {
			return true
		}
	}
	return false
}

// runsOn reports whether the records of the chain with an index run straight on into the next, with no step back in time.
func (j *joiner) runsOn(i int) bool {
	if i < 0 || i+1 == len(j.chains) {
		return false
	}
	head, tail := j.chains[i], j.chains[i+1]
	return head.trace == tail.trace && head.times.last <= tail.times.first
}
