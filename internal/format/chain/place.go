package chain

import (
	"cmp"
	"slices"
)

// A place follows the cursor through the stretches of a file, in file order.
type place struct {
	// Records lie from one offset to the other. After the last stretch both are Endless.
	from, to int64
	// rank is the stretch's number in the order of capture.
	rank  int32
	ahead []rankedStretch
}

type rankedStretch struct {
	Stretch
	rank int32
}

func newPlace(stretches []Stretch) place {
	ahead := make([]rankedStretch, len(stretches))
	for i, stretch := range stretches {
		ahead[i] = rankedStretch{Stretch: stretch, rank: int32(i)}
	}
	slices.SortFunc(ahead, func(a, b rankedStretch) int { return cmp.Compare(a.From, b.From) })
	return place{ahead: ahead}
}

func isInFileOrder(stretches []Stretch) bool {
	return slices.IsSortedFunc(stretches, func(a, b Stretch) int { return cmp.Compare(a.From, b.From) })
}

// moveTo leaves the stretches that end before an offset, and reports whether there were any.
func (p *place) moveTo(offset int64) bool {
	moved := offset >= p.to
	for offset >= p.to {
		switch {
		case len(p.ahead) > 0:
			p.from = p.ahead[0].From
			p.to = p.ahead[0].To
			p.rank = p.ahead[0].rank
			p.ahead = p.ahead[1:]
		case offset > p.to: // a record ran across the stated end, so that is wrong
			p.to = Endless
		default:
			p.end()
		}
	}
	return moved
}

// end says that there are no more records.
func (p *place) end() { *p = place{from: Endless, to: Endless} }

func (p *place) hasEnded() bool { return p.from == Endless }
