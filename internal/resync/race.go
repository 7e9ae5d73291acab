package resync

import (
	"cmp"
	"slices"
)

// A writer that puts out a record's header and its body in two calls, from several threads, gives orders such as
// header, header, body, body. No byte is lost, so the lengths still add up. The search in this file walks such a
// stretch: at each place lies either another header, or the body of one that is still waiting. It ends when none is
// waiting and a record follows. Of the ways to get there it takes the one whose bodies suit their headers best, and of
// equals the one in which the bodies come in the order of their headers.

const (
	// mostWaiting is how many threads can be between their header and their body at once.
	mostWaiting = 16
	// longestRace is how many records can be written while some header is waiting.
	longestRace = 256
	// mostRaceSteps bounds the search, and workPerRaceStep is the cost of each step in bytes examined.
	mostRaceSteps, workPerRaceStep = 8 * longestRace, 64
)

// A Head is a record header, read without the body that should follow it.
type Head struct {
	Size, BodySize int
	// IsCertain says that no body starts with such bytes.
	IsCertain bool
}

// A Splitter is what Untangle needs of a format.
type Splitter interface {
	// Head reads the header that b starts with, unless it is unlike this capture's.
	Head(b []byte) (Head, bool)
	// WeighBody weighs some bytes as the body of a header, unless they cannot be that.
	WeighBody(head, body []byte) (Bits, bool)
	// GoesOnAt reports whether more of the capture, or its end, lies at an offset.
	GoesOnAt(v View, at int) bool
}

// A Pair places the header and the body of one record.
type Pair struct {
	Head           Head
	HeadAt, BodyAt int
}

// IsParted reports whether something lies between the header and its body.
func (p Pair) IsParted() bool { return p.BodyAt != p.HeadAt+p.Head.Size }

// Untangle returns the records of the race that v starts with, in the order of their headers, or none.
// The input may end inside the last body.
func Untangle(v View, splitter Splitter, budget *Budget) []Pair {
	first, ok := splitter.Head(v.Data)
	if !ok {
		return nil
	}
	second, ok := splitter.Head(v.Data[first.Size:])
	if !ok {
		return nil
	}
	r := race{view: v, splitter: splitter, budget: budget}
	r.pairs = []Pair{{Head: first}, {Head: second, HeadAt: first.Size}}
	r.search(first.Size+second.Size, []int{0, 1}, 0)
	return r.best
}

// Reorder puts the body of each pair behind its header, in place. b must start where the race does.
func Reorder(b []byte, pairs []Pair) {
	var ordered []byte
	for _, p := range pairs {
		ordered = append(ordered, b[p.HeadAt:][:p.Head.Size]...)
		ordered = append(ordered, b[p.BodyAt:min(len(b), p.BodyAt+p.Head.BodySize)]...)
	}
	copy(b, ordered)
}

// A race is the state of the search.
type race struct {
	view     View
	splitter Splitter
	budget   *Budget
	steps    int
	// pairs is the way that is being tried, and best the best that was found.
	pairs, best []Pair
	bestBits    Bits
}

// search goes on from an offset. Waiting lists the pairs that have no body yet, and bits weighs the others.
func (r *race) search(at int, waiting []int, bits Bits) {
	r.steps++
	if r.steps > mostRaceSteps || !r.budget.Spend(workPerRaceStep) {
		return
	}
	if len(waiting) == 0 {
		if r.splitter.GoesOnAt(r.view, at) {
			r.offer(bits)
		}
		return
	}
	head, isHead := r.splitter.Head(r.view.Data[at:])
	if isHead && len(waiting) < mostWaiting && len(r.pairs) < longestRace {
		r.pairs = append(r.pairs, Pair{Head: head, HeadAt: at})
		r.search(at+head.Size, append(slices.Clip(waiting), len(r.pairs)-1), bits)
		r.pairs = r.pairs[:len(r.pairs)-1]
	}
	if isHead && head.IsCertain {
		return
	}
	for _, c := range r.claimants(at, waiting) {
		r.pairs[waiting[c.index]].BodyAt = at
		r.search(at+c.bodySize, slices.Concat(waiting[:c.index], waiting[c.index+1:]), bits+c.bits)
	}
	if r.endsInLastBody(at, waiting) {
		r.pairs[waiting[0]].BodyAt = at
		r.offer(bits)
	}
}

func (r *race) offer(bits Bits) {
	if r.best == nil || bits > r.bestBits {
		r.best = slices.Clone(r.pairs)
		r.bestBits = bits
	}
}

// endsInLastBody recognises a writer that was killed. No record follows, so the other bodies must prove their lengths.
func (r *race) endsInLastBody(at int, waiting []int) bool {
	last, left := len(r.pairs)-1, len(r.view.Data)-at
	isCut := r.view.Edge == End && left > 0 && left < r.pairs[last].Head.BodySize
	isUnproven := func(p Pair) bool {
		bits, _ := r.weigh(p, p.BodyAt)
		return bits < BitsMeasured
	}
	return waiting[0] == last && isCut && !slices.ContainsFunc(r.pairs[:last], isUnproven)
}

// weigh weighs the bytes at an offset as the body of a pair's header.
func (r *race) weigh(p Pair, at int) (Bits, bool) {
	b := r.view.Data
	if p.Head.BodySize > len(b)-at {
		return 0, false
	}
	return r.splitter.WeighBody(b[p.HeadAt:][:p.Head.Size], b[at:][:p.Head.BodySize])
}

// A claimant is a waiting header that the next body may belong to.
type claimant struct {
	// index is its place among those that wait.
	index, bodySize int
	bits            Bits
}

// claimants lists them for the body at an offset, the likeliest first. Of those with one size, only the first counts.
func (r *race) claimants(at int, waiting []int) []claimant {
	var all []claimant
	for i, index := range waiting {
		p := r.pairs[index]
		bits, ok := r.weigh(p, at)
		if ok {
			all = append(all, claimant{index: i, bodySize: p.Head.BodySize, bits: bits})
		}
	}
	slices.SortStableFunc(all, func(a, b claimant) int { return cmp.Compare(b.bits, a.bits) })
	var distinct []claimant
	for _, c := range all {
		if !slices.ContainsFunc(distinct, func(other claimant) bool { return other.bodySize == c.bodySize }) {
			distinct = append(distinct, c)
		}
	}
	return distinct
}
