package carve

// Records that chain across the end of a cluster need not be one file's, and a record that lies across it may be made
// of two files' bytes. This file marks such places, so that joining can decide on them.

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/resync"
)

// A pause is unusual if it is this many times the longest so far.
const unusualPause = 4

// countTime takes in a packet's time. Where its header crosses a sector boundary, an extent may start or end inside
// that header, and the time be another file's bytes. So may a first header that ends just with a cluster.
func (b *chainBuilder) countTime(p *placedRecord) {
	c := b.chain
	step := p.record.Time - b.last.record.Time
	inOnePiece := !b.headerOf(p).crosses(sectorSize)
	switch {
	case c.packets == 0:
		if (!inOnePiece || b.headerOf(p).End()%b.carver.cluster == 0) && !c.hasHeader {
			c.sureStart = p.place.End()
		}
		c.times.add(&p.record)
		return
	case c.packets == 1 && c.sureStart > c.start:
		if 0 <= step && step < resync.Second && !b.last.place.crosses(b.carver.cluster) {
			c.sureStart = c.start
		} else {
			c.times = timeSpan{}
		}
	case !inOnePiece:
		return
	case c.times.isSet && p.record.Time < c.times.last-resync.Hour:
		b.jumps++
		b.beforeJump = new(*c)
	default:
		b.longestPause = max(b.longestPause, min(step, resync.Day))
		c.longestBack = max(c.longestBack, -step)
	}
	c.times.add(&p.record)
}

func (b *chainBuilder) headerOf(p *placedRecord) Extent {
	return Extent{Offset: p.place.Offset, Length: int64(b.trace.framing.HeaderSize())}
}

// mayChangeFile reports whether a packet could be another file's than the one before it. The length of a record that
// is cut by the end of an extent can lead to a record of the file in the next cluster: by chance, or every time if
// all records have a size that divides a cluster. A false alarm costs little, as joining undoes it.
func (b *chainBuilder) mayChangeFile(p *placedRecord, start *packetStart) bool {
	c := b.chain
	// Twins are split at every cluster, until half of mostChains is left for the other suspicions.
	splitsAll := b.trace.lead.hasTwins && len(b.trace.chains) < mostChains/2
	if c.packets == 0 || len(b.trace.chains) >= mostChains {
		return false
	}
	if c.sureStart == b.last.place.End() { // its only packet is in doubt already
		return splitsAll && between(b.headerOf(&b.last).End(), b.last.place.End()).crosses(b.carver.cluster)
	}
	step := p.record.Time - b.last.record.Time
	if !b.mayBeTorn(&b.last) && !between(b.last.place.End()-1, b.headerOf(p).End()).crosses(b.carver.cluster) {
		// A right checksum rules out less than it seems to, as the other file may hold the same packet.
		return b.last.place.crosses(b.carver.cluster) && (-step > c.longestBack || b.isAwaited(p))
	}
	if splitsAll || c.endsSpoiled || p.unit != c.unit || step < 0 || step/unusualPause > b.longestPause || b.isAwaited(p) {
		return true
	}
	return c.closing.likenessOf(start)+byChance < closely*c.closing.likenessTo(&c.closing)
}

// isAwaited reports whether one of the latest chains could go on with a packet: it breaks off shortly before the
// packet's time, and its next record must start at the same offset in a cluster.
func (b *chainBuilder) isAwaited(p *placedRecord) bool {
	awaits := func(other *chain) bool {
		inPlace := (other.end+other.cutSize-p.place.Offset)%b.carver.cluster == 0
		inTime := isBetween(other.times.last, b.last.record.Time-unusualPause*b.longestPause, p.record.Time)
		return inPlace && inTime && !other.clean && other.trace.framing == b.trace.framing && !b.isCopy(other)
	}
	// An earlier chain of this trace is another file's if it is of the same time.
	awaitsInTrace := func(other *chain) bool { return awaits(other) && other.isConcurrentWith(b.chain) }
	return slices.ContainsFunc(latest(b.carver.waiting), awaits) ||
		slices.ContainsFunc(latest(b.trace.chains), awaitsInTrace)
}

// isCopy reports whether a chain breaks off in the last packet's own record, as a second copy of the file can.
func (b *chainBuilder) isCopy(other *chain) bool {
	header := b.headerOf(&b.last)
	return bytes.Equal(b.carver.disk.peek(header), b.carver.disk.peek(Extent{Offset: other.end, Length: header.Length}))
}

func latest(chains []*chain) []*chain { return chains[max(0, len(chains)-neighbours):] }

// mayBeTorn reports whether a cluster ends inside a packet's record, where no checksum shows both parts to be its own.
func (b *chainBuilder) mayBeTorn(p *placedRecord) bool {
	return p.place.crosses(b.carver.cluster) && (b.trace.lead.hasTwins || !b.isProvedAcrossClusters(p))
}

// isProvedAcrossClusters reports whether a packet has a right checksum, which covers each end of a cluster in its record.
func (b *chainBuilder) isProvedAcrossClusters(p *placedRecord) bool {
	const linkHeader, linkTrailer = 32, 24 // no checksum covers these
	front := between(p.place.Offset, min(b.headerOf(p).End()+linkHeader, p.place.End()))
	back := between(p.place.End()-linkTrailer, p.place.End())
	return isProven(p.sums) && !p.mended && !front.crosses(b.carver.cluster) && !back.crosses(b.carver.cluster)
}

// split ends the chain before a packet, and starts another with it.
func (b *chainBuilder) split() {
	c := b.chain
	c.sureEnd = c.end
	if b.last.place.crosses(sectorSize) {
		c.sureEnd = max(c.sureStart, b.last.place.Offset)
	}
	b.trace.chains = append(b.trace.chains, c)
	b.openChain(c.end)
}
