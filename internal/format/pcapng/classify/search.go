package classify

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// Seek returns the first offset in [from, to) at which a block or a file starts, as resync.Seeker's does.
// That search knows only the common types, so this one then steps back over whole blocks of the others.
func (c *Classifier) Seek(v resync.View, from, to int) (int, bool) {
	c.setClock(v)
	at, found := c.Seeker.Seek(v, from, to)
	if !found && !v.EndsAt(at) {
		return at, false
	}
	for at-ngblock.SmallestBlock >= from {
		start := at - c.trailerBefore(v.Data, at)
		if start < from || !c.isUncommonBlock(v.Data[start:], at-start) {
			break
		}
		at, found = start, true
	}
	return at, found
}

func (c *Classifier) isUncommonBlock(b []byte, size int) bool {
	stated, framed := ngblock.Framed(b[:size], c.Order)
	return framed && stated == size && !resync.IsFillPattern(b) && isUncommonType(c.typeOf(b))
}

// isUncommonType reports whether a type is a registered or a local one that Scan does not look for.
func isUncommonType(t ngblock.BlockType) bool {
	const lastRegistered, firstLocal, lastLikelyLocal = 0xfff, 0x80000000, 0x8000ffff
	return t > ngblock.Secrets && t <= lastRegistered || t == ngblock.CustomNoCopy || t >= firstLocal && t <= lastLikelyLocal
}

// setClock readies a classifier that has seen no packet yet, from the packet that starts the longest chain ahead.
func (c *Classifier) setClock(v resync.View) {
	const workPerChain = resync.Horizon / 16
	to := min(len(v.Data), resync.Horizon)
	if c.clock.IsSet() || !c.budget.Spend(to) {
		return
	}
	var best resync.Candidate
	bestAt, longest := 0, 0
	for from := 0; ; {
		at, first, found := c.Seeker.NextCredible(v, from, to)
		if !found || !c.budget.Spend(workPerChain) {
			break
		}
		from = at + 1
		end := c.chainEnd(v.Data, at, to)
		if !first.Untimed && end-at > longest {
			best, bestAt, longest = first, at, end-at
			from = end
		}
	}
	if longest > 0 {
		c.clock.Expect(best.Time)
		c.Seeker.Largest = best.Size
		c.Seeker.HasNestedCapture = c.Seeker.HoldsRecords(v.Data[bestAt+frameSize : min(len(v.Data), bestAt+best.Size)])
	}
}

// chainEnd follows framed blocks from an offset until they break off or pass a limit.
func (c *Classifier) chainEnd(b []byte, at, limit int) int {
	for at < limit {
		size, framed := ngblock.Framed(b[at:], c.Order)
		if !framed {
			break
		}
		at += size
	}
	return at
}

// A Packet is a packet block that a search found.
type Packet struct {
	Head ngblock.PacketHead
	Data []byte
	// Untimed marks the packet of a simple packet block.
	Untimed bool
	// End is the offset after the block. Only NextPacket sets it.
	End int
}

// NextPacket returns the first credible packet block from an offset on. It stops at the end of the section.
func (c *Classifier) NextPacket(v resync.View, from int) (Packet, bool) {
	for from < len(v.Data) && !c.catalog.IsHeader(v.Data[from:]) {
		at, candidate, found := c.Seeker.NextCredible(v, from, len(v.Data))
		if !found {
			break
		}
		from = at + candidate.Size
		if !candidate.Untimed {
			h, _ := c.packetHead(v.Data[at:])
			data := v.Data[at+ngblock.PacketHeadSize:]
			return Packet{Head: h, Data: data[:min(len(data), int(h.Captured))], End: from}, true
		}
	}
	return Packet{}, false
}

// FindChain returns the first offset in [from, to) that starts a chain of blocks with a packet among them.
// It needs no clock and no section header. If there is none it returns the length of the view.
func (c *Classifier) FindChain(v resync.View, from, to int) (int, bool) {
	var stride resync.Stride
	to = min(to, len(v.Data)-ngblock.SmallestBlock+1)
	for at := from; at < to; at = stride.After(at) {
		at = resync.ScanLengths(v.Data, c.Order, at, to)
		if at == to {
			break
		}
		if c.startsChain(v, at) {
			return at, true
		}
	}
	return len(v.Data), false
}

// startsChain also takes a chain that is short only because it ends the stream.
func (c *Classifier) startsChain(v resync.View, at int) bool {
	blocks, hasPacket := 0, false
	for blocks < mostBeforePacket && (blocks < leastChain || !hasPacket) {
		size, framed := ngblock.Framed(v.Data[at:], c.Order)
		if !framed {
			break
		}
		candidate, ok := c.Candidate(v.Data[at:])
		if !ok {
			break
		}
		holdsBytes := !candidate.Untimed && size > bareSize(ngblock.PacketHead{})
		hasPacket = hasPacket || holdsBytes || c.typeOf(v.Data[at:]) == ngblock.SimplePacket
		blocks++
		at += size
	}
	return hasPacket && (blocks >= leastChain || v.EndsAt(at))
}
