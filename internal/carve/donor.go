package carve

// A fragment has lost the file header that gave its link type and the unit of its times. This file finds it another:
// that of the capture whose clock it continues, and whose packets are like its own.

import (
	"cmp"
	"slices"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// mostDonors bounds how many file headers are remembered. The oldest go first.
const mostDonors = 1024

// A donor is a capture that has a file header.
type donor struct {
	trace *trace
	link  variants.LinkType
	// times and closing take in the fragments that it has lent its header to.
	times            timeSpan
	opening, closing sample
}

func (c *carver) addDonor(a *assembly) {
	t := a.first.trace
	if !a.first.hasHeader || a.first.packets == 0 || t.header.Length > largestRecord {
		return
	}
	bare := &trace{framing: t.framing, unit: a.first.unit, header: t.header} // keeps no chain in memory
	d := &donor{trace: bare, link: a.first.link, times: a.times, opening: *a.opening, closing: a.last.closing}
	c.donors = append(c.donors[max(0, len(c.donors)+1-mostDonors):], d)
}

// lendHeaders finds the donors of fragments, the earliest first, so that each can go on from the one before.
func (c *carver) lendHeaders(found []*assembly) {
	var fragments []*assembly
	for _, a := range found {
		c.addDonor(a)
		if !a.first.hasHeader {
			fragments = append(fragments, a)
		}
	}
	slices.SortStableFunc(fragments, func(a, b *assembly) int { return cmp.Compare(a.times.first, b.times.first) })
	for _, a := range fragments {
		a.donor = c.donorFor(a)
		if a.donor != nil && !a.weak {
			a.donor.times.extend(a.times)
			a.donor.closing = a.last.closing
		}
	}
}

// donorFor returns the donor whose packets are most like a fragment's, unless one of another link type rivals it.
func (c *carver) donorFor(a *assembly) *donor {
	suitable := slices.DeleteFunc(slices.Clone(c.donors), func(d *donor) bool { return !d.suits(a) })
	if len(suitable) == 0 {
		return nil
	}
	best := slices.MaxFunc(suitable, func(d, e *donor) int { return cmp.Compare(d.likenessTo(a), e.likenessTo(a)) })
	if slices.ContainsFunc(suitable, func(d *donor) bool {
		return d.link != best.link && d.likenessTo(a).rivals(best.likenessTo(a))
	}) {
		return nil
	}
	return best
}

func (d *donor) likenessTo(a *assembly) likeness {
	return max(d.opening.likenessTo(a.opening), d.closing.likenessTo(a.opening))
}

func (d *donor) suits(a *assembly) bool {
	t, packets := a.first.trace, a.opening
	if t.framing != d.trace.framing || a.first.unit != d.trace.unit {
		return false
	}
	if !isBetween(a.times.first, d.times.earliest, d.times.latest+resync.Day) {
		return false
	}
	switch fit := packets.fit(d.link); {
	case fit == packet.Measured:
		return true
	case fit == packet.Foreign, packets.fit(a.first.link) == packet.Measured:
		return false
	}
	share := loosely
	if a.weak { // only the likeness then shows that these are packets at all
		share = closely
	}
	return d.opening.resembles(packets, share) || d.closing.resembles(packets, share)
}
