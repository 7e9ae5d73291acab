package carve

import (
	"cmp"
	"context"
	"io"
	"slices"
)

// mostWaiting bounds the chains that wait for another part of their capture. Later ones are not joined to them.
const mostWaiting = 8192

// collect takes in a trace. A whole file is written at once; anything else may yet be joined, and waits.
func (c *carver) collect(ctx context.Context, t *trace) error {
	for _, r := range t.chains {
		c.claimed.add(r.extent())
	}
	first := t.chains[0]
	if first.hasHeader && first.clean {
		return c.publishChains(ctx, first)
	}
	c.waiting = append(c.waiting, t.chains...)
	if len(c.waiting) >= mostWaiting {
		return c.publishWaiting(ctx)
	}
	return nil
}

func (c *carver) publishWaiting(ctx context.Context) error {
	chains := c.waiting
	c.waiting = nil
	slices.SortFunc(chains, func(a, b *chain) int { return cmp.Compare(a.start, b.start) })
	join(c.disk, chains)
	for _, r := range chains {
		if r.previous != nil || r.next == nil && isInsideCutPacket(r, chains) {
			continue
		}
		if err := c.publishChains(ctx, r); err != nil {
			return err
		}
	}
	return c.disk.err()
}

// publishChains writes a chain with all that were joined on after it.
func (c *carver) publishChains(ctx context.Context, first *chain) error {
	var extents []Extent
	var times timeSpan
	var packets int64
	gaps := 0
	last := first
	for r := first; r != nil; r = r.next {
		extents = appendExtent(extents, r.extent())
		for _, part := range r.seam {
			extents = appendExtent(extents, part)
		}
		if r.next != nil && r.seam == nil {
			gaps++
		}
		times.extend(r.times)
		packets += r.packets
		last = r
	}
	j := &job{capture: newCapture(extents, packets, times)}
	j.capture.Variant = first.trace.variant
	j.capture.Fragment = !first.hasHeader
	j.capture.Gaps = gaps
	j.capture.Cut = last.cutSize > 0
	j.open = func() (io.Reader, func()) { return c.disk.read(extents), func() {} }
	if j.capture.Fragment {
		j.hints = hintsFor(first.trace.variant)
		j.spareHeader = first.trace.spareHeader
	}
	return c.publish(ctx, j)
}
