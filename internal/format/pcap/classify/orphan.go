package classify

import (
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// An Orphan is a packet whose record header is destroyed. Its own length or FCS says where it ends, and the records
// around it bear that out.
type Orphan struct {
	// The packet lies from Start to End. Before it is what remains of the header, and after it padding up to Size.
	Start, End, Size int
	// Length is its length on the wire.
	Length uint32
	// Time is a neighbour's.
	Time int64
	// Proof is what checksums say of its bytes.
	Proof packet.Proof
}

// from returns the orphan with its offsets counted from another.
func (o Orphan) from(at int) Orphan {
	o.Start -= at
	o.End -= at
	o.Size -= at
	return o
}

// FindOrphan looks for an orphan where a record is expected, and v starts with junk.
// AfterProven says that the bytes before v are proved whole.
func (c *Classifier) FindOrphan(v resync.View, afterProven bool) (Orphan, bool) {
	if !c.clock.IsSet() { // there is no time to borrow
		return Orphan{}, false
	}
	o, found := c.orphanInPlace(v, afterProven)
	if !found {
		o, found = c.orphanAfterShortHeader(v)
	}
	if found {
		o.Time = c.neighboursTime(v.From(o.Size))
	}
	return o, found
}

// orphanInPlace is for a header that is overwritten.
func (c *Classifier) orphanInPlace(v resync.View, afterProven bool) (Orphan, bool) {
	if len(v.Data) < c.packetAt() {
		return Orphan{}, false
	}
	o, found := c.confirmedOrphan(v, c.packetAt())
	switch {
	case !found, c.hasSoundHeader(v.Data, o):
		return o, false
	case afterProven: // a record does start here, and the damage is no longer than a header
		return o, true
	case c.Seeker.HasNestedCapture && !c.startsAsOthers(v.Data, o.Start):
		return o, false
	}
	return o, c.hasSoundStart(v.Data, o.Start) && !c.mayBeTunnelled(v, o)
}

// orphanAfterShortHeader is for a header of which some or all bytes are lost. Where they are, a stale block or a
// nested capture may as well have a packet, so one of the capture's own records must follow.
func (c *Classifier) orphanAfterShortHeader(v resync.View) (Orphan, bool) {
	for start := c.file.Link.Padding; start < min(c.packetAt(), len(v.Data)); start++ {
		if !c.startsAsOthers(v.Data, start) || c.Seeker.HasNestedCapture {
			continue
		}
		for _, o := range c.possibleOrphans(v.Data, start) {
			if c.startsRecord(v, o.Size) && !c.isForeign(v, o) {
				return o, true
			}
		}
	}
	return Orphan{}, false
}

// FindOrphanBefore looks for a row of orphans at the end of a gap, which a record closes at an offset. It returns the
// first of them, and the offset at which its header was.
func (c *Classifier) FindOrphanBefore(v resync.View, from, end int) (first Orphan, at int, found bool) {
	switch {
	case !c.clock.IsSet(), c.Seeker.HasNestedCapture:
		return Orphan{}, 0, false
	case !c.hasLinkHeader(): // nothing tells such a packet from one that an ICMP error quotes
		return Orphan{}, 0, false
	}
	rowStart := end
	for at = end - c.packetAt() - 1; at >= max(from, end-resync.Horizon); at-- {
		start := at + c.packetAt()
		if !c.writer.firstBytes[v.Data[start]] {
			continue
		}
		o, ok := c.orphanBetween(v, start, rowStart)
		if ok {
			first = o.from(at)
			rowStart = at
			at -= c.packetAt()
		}
	}
	if rowStart == end {
		return Orphan{}, 0, false
	}
	first.Time = c.neighboursTime(v.From(end))
	return first, rowStart, true
}

// orphanBetween asks more than orphanInPlace does, as nothing says that a packet starts there. It must start as others
// do, which also shows that the damage ends before it.
func (c *Classifier) orphanBetween(v resync.View, start, end int) (Orphan, bool) {
	if !c.startsAsOthers(v.Data, start) {
		return Orphan{}, false
	}
	for _, o := range c.possibleOrphans(v.Data[:end], start) {
		if o.Size == end {
			return o, !c.isForeign(v, o)
		}
	}
	return Orphan{}, false
}

// packetAt returns the offset of a packet in its record.
func (c *Classifier) packetAt() int { return c.layout.HeaderSize + c.file.Link.Padding }

// confirmedOrphan picks the size of the packet at an offset by what follows it.
func (c *Classifier) confirmedOrphan(v resync.View, start int) (Orphan, bool) {
	possible := c.possibleOrphans(v.Data, start)
	for _, o := range possible {
		if c.startsRecord(v, o.Size) || c.startsOrphan(v.Data[o.Size:]) {
			return o, true
		}
	}
	// More damage follows. Checksums must show that it does not reach in, and there must be no doubt about the size.
	if len(possible) > 0 && possible[0].Proof == packet.Proven && possible[0].End == possible[len(possible)-1].End {
		return possible[0], true
	}
	return Orphan{}, false
}

// possibleOrphans lists the ways in which this writer may have stored the packet at an offset.
func (c *Classifier) possibleOrphans(b []byte, start int) []Orphan {
	own, ok := c.measure(b[start:])
	if !ok {
		return nil
	}
	var possible []Orphan
	for _, length := range c.writer.trailers.wireSizes(c.file.Link.Type, own) {
		o := Orphan{Start: start, End: start + c.capturedOf(length), Length: uint32(length)}
		if o.End > len(b) {
			break
		}
		o.Proof = packet.Verify(c.file.Link.Type, b[start:o.End])
		if own.Exact {
			o.Proof = packet.Proven
		}
		if c.writer.blamesDamage(packet.Check(c.file.Link.Type, b[start:o.End])) {
			break
		}
		if o.End-start < own.Bytes && !c.isEvident(b[start:o.End]) { // a slice's end does not test the length
			break
		}
		for _, padding := range c.possiblePaddings(o.End - start) {
			o.Size = o.End + padding
			if o.Size <= len(b) {
				possible = append(possible, o)
			}
		}
	}
	return possible
}

// measure is packet.OwnSize, if the budget allows. A fill pattern is no packet.
func (c *Classifier) measure(b []byte) (packet.Size, bool) {
	cost := packet.OwnSizeCost(c.file.Link.Type, b)
	if cost > 0 && !c.budget.Spend(cost) || resync.IsFillPattern(b) {
		return packet.Size{}, false
	}
	own, ok := packet.OwnSize(c.file.Link.Type, b)
	return own, ok && c.budget.Spend(min(len(b), own.Bytes))
}

// capturedOf returns how much this writer keeps of a packet of some length.
func (c *Classifier) capturedOf(length int) int {
	slice := int(c.writer.lengths.SliceLength()) - c.file.Link.Padding
	if slice <= 0 || c.writer.lengths.Longest() > c.writer.lengths.SliceLength() {
		return length
	}
	return min(length, slice)
}

// possiblePaddings lists by how much the record of a packet of some size may be padded.
func (c *Classifier) possiblePaddings(size int) []int {
	if !c.layout.HasSizeField() {
		return []int{0}
	}
	size += c.packetAt()
	return []int{-size & (resync.FieldSize - 1), -size & (mostAlignment - 1), 0}
}

// startsRecord reports whether a record of this capture, a joined file or the end lies at an offset.
func (c *Classifier) startsRecord(v resync.View, at int) bool {
	if v.EndsAt(at) {
		return true
	}
	_, found := c.Seeker.Seek(v, at, at+1)
	return found
}

// startsOrphan reports whether a packet lies where it would if b started with a record header.
func (c *Classifier) startsOrphan(b []byte) bool {
	if len(b) < c.packetAt() {
		return false
	}
	data := b[c.packetAt():]
	own, ok := c.measure(data)
	if !ok {
		return false
	}
	o := Orphan{Start: c.packetAt(), End: c.packetAt() + c.capturedOf(own.Bytes)}
	return (own.Exact || c.isEvident(data)) && !c.hasSoundHeader(b, o)
}

// isEvident reports whether more than a length speaks for a packet. Any junk whose first four bits are a 6 has the
// length of an IPv6 packet.
func (c *Classifier) isEvident(data []byte) bool {
	link := c.file.Link.Type
	return packet.HasEtherType(link, data) || c.writer.hasSeenPrefix(data) || packet.Verify(link, data) >= packet.HeaderProven
}

// neighboursTime returns the time of the record before. If there is none, or its time is corrupt, it returns that of
// the first record in a view.
func (c *Classifier) neighboursTime(after resync.View) int64 {
	_, next, found := c.Seeker.NextCredible(after, 0, min(len(after.Data), resync.Horizon))
	switch {
	case !found, c.clock.Nearness(next.Time) == 0:
		return c.clock.Last()
	case c.clock.IsStarted() && resync.Nearness(c.clock.Last(), next.Time) > 0:
		return c.clock.Last()
	}
	return next.Time
}
