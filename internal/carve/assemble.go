package carve

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"

	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/resync"
)

const (
	// mostWaiting bounds the chains that wait for another part of their capture. Later ones are not joined to them.
	mostWaiting = 8192
	// A file that looks whole may have more extents, as on btrfs. It is written once the scan is settlingDistance
	// further, or has found mostWhole more.
	settlingDistance, mostWhole = 64 << 20, 64
	// neighbours is how many chains to either side of one are looked at, in the order of the image.
	neighbours = 64
)

// A captureDay is a day since 1970 on which records of some framing were captured.
type captureDay struct {
	framing framing.Framing
	day     int64
}

// knowsDay reports whether a chain has been found from the day of a time, or from the day before.
func (c *carver) knowsDay(f framing.Framing, time int64) bool {
	day := time / resync.Day
	return c.days[captureDay{f, day}] || c.days[captureDay{f, day - 1}]
}

// collect takes in a trace, which waits to be written.
func (c *carver) collect(ctx context.Context, t *trace) error {
	// What a doubtful last packet has in a further cluster may be another file's.
	last := t.last()
	end := min(last.end, nextMultiple(last.sureEnd, c.cluster))
	if t.weak {
		c.scanner.throttles[records].pauseUntil(end)
	} else {
		c.claimed = end
		c.scanner.throttles[records].noteTrueLead()
		c.days[captureDay{t.framing, t.first().times.first / resync.Day}] = true
		c.days[captureDay{t.framing, last.times.last / resync.Day}] = true
	}
	if t.looksWhole() {
		c.whole = append(c.whole, t)
		return nil
	}
	c.waiting = append(c.waiting, t.chains...)
	if len(c.waiting) >= mostWaiting {
		return c.publishRest(ctx)
	}
	return nil
}

// publishWhole writes the whole files that end before an offset. One waits on if other chains are of the same hour.
func (c *carver) publishWhole(ctx context.Context, before int64) error {
	for len(c.whole) > mostWhole || len(c.whole) > 0 && c.whole[0].last().end < before {
		t := c.whole[0]
		c.whole = c.whole[1:]
		if c.hasContemporary(t) {
			c.waiting = append(c.waiting, t.chains...)
			continue
		}
		for i, tail := range t.chains[1:] {
			adjoin(t.chains[i], tail).link()
		}
		found := c.assemble(t.first())
		c.addDonor(found)
		if err := c.publishAssembly(ctx, found); err != nil {
			return err
		}
	}
	return nil
}

func (c *carver) hasContemporary(t *trace) bool {
	var times timeSpan
	for _, own := range t.chains {
		times.extend(own.times)
	}
	return slices.ContainsFunc(c.waiting, func(other *chain) bool {
		return other.trace.framing == t.framing && !other.trace.looksWhole() && times.overlaps(other.times, resync.Hour)
	})
}

// publishRest joins and writes all that waits.
func (c *carver) publishRest(ctx context.Context) error {
	if err := c.publishWhole(ctx, math.MaxInt64); err != nil {
		return err
	}
	chains := c.splitTwins(ctx, c.waiting)
	c.waiting = nil
	slices.SortFunc(chains, func(a, b *chain) int { return cmp.Compare(a.start, b.start) })
	join(c.disk, chains, c.cluster)
	var found []*assembly
	for i, r := range chains[min(1, len(chains)):] {
		chains[i].hasNeighbour = !r.hasHeader && r.start-chains[i].end < largestRecord
	}
	for i, first := range chains {
		if first.previous == nil && (first.next != nil || !isInsideCutPacket(first, chains[max(0, i-neighbours):i])) {
			found = append(found, c.assemble(first))
		}
	}
	c.lendHeaders(found)
	for _, each := range found {
		if err := c.publishAssembly(ctx, each); err != nil {
			return err
		}
	}
	return c.disk.err()
}

// An assembly is a chain with all that were joined on after it: one capture.
type assembly struct {
	first, last *chain
	opening     *sample
	extents     []Extent
	times       timeSpan
	packets     int64
	gaps        int
	// weak says that all its traces are.
	weak bool
	// donor, if set, lends a fragment its file header.
	donor *donor
}

func (c *carver) assemble(first *chain) *assembly {
	a := &assembly{first: first, opening: first.joinedOpening(), weak: true}
	first.start = first.sureStart
	for r := range first.joined {
		if r.next == nil && c.dropsLastPacket(r) {
			r.cutSize = r.end - r.sureEnd
			r.end = r.sureEnd
			a.packets--
		}
		for _, part := range append([]Extent{r.extent()}, r.seam...) {
			a.extents = appendExtent(a.extents, part)
		}
		if r.gap {
			a.gaps++
		}
		a.times.extend(r.times)
		a.packets += r.packets
		a.weak = a.weak && r.trace.weak
		a.last = r
	}
	return a
}

// dropsLastPacket reports whether the doubtful last packet of a capture is to be left out. It is kept if the file
// shows no sign of lying in pieces, or if the checksum shows that its rest is the same in whichever twin that lies.
func (c *carver) dropsLastPacket(last *chain) bool {
	if last.trace.lead.hasTwins && last.endsProved {
		return false
	}
	inPieces := !last.trace.first().hasHeader || last != last.trace.last() || last.hasNeighbour
	return inPieces && between(last.sureEnd, last.end).crosses(c.cluster)
}

func (c *carver) publishAssembly(ctx context.Context, a *assembly) error {
	if len(a.extents) == 0 || a.packets <= 0 || a.weak && a.donor == nil {
		return nil
	}
	j := &job{capture: newCapture(a.extents, a.packets, a.times)}
	j.capture.Variant = a.first.trace.variant
	j.capture.Fragment = !a.first.hasHeader
	j.capture.Gaps = a.gaps
	j.capture.Cut = a.last.cutSize > 0
	j.open = func() (io.Reader, func()) { return c.disk.read(a.extents), func() {} }
	switch {
	case a.donor != nil:
		j.capture.Header = &a.donor.trace.header
		j.prefix(c.disk.peek(a.donor.trace.header))
	case j.capture.Fragment:
		j.hints = hintsFor(a.first.trace.variant)
		if a.first == a.first.trace.first() {
			j.spareHeader = a.first.trace.spareHeader
		}
	}
	return c.publish(ctx, j)
}
