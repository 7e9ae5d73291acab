package carve

// A record is confirmed by the header that follows it. This file judges the last of a chain, which has none.

import (
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A follower is what follows a record.
type follower uint8

const (
	junk     follower = iota
	zeros             // up to the end of the sector, as file systems leave after a file
	nextFile          // a file header, a compressed stream or the end of the image
)

// A wholeness says whether all of a record's bytes are its own.
type wholeness uint8

const (
	broken wholeness = iota
	// likelyWhole is what a record is if nothing speaks against it, though it may hide the start of some damage.
	likelyWhole
	whole
)

// keepWholeRecords keeps the unconfirmed records up to the last whole one, and notes how the chain ends.
func (b *chainBuilder) keepWholeRecords() {
	var unsure int64
	for last := len(b.unconfirmed) - 1; last >= 0; last-- {
		p := b.unconfirmed[last]
		verdict := b.judge(last)
		if verdict == broken {
			continue
		}
		b.confirm(last + 1)
		if verdict == likelyWhole {
			unsure = p.place.Length
		}
		break
	}
	r := b.chain
	r.sureEnd = r.end - unsure

	// Fewer zeros may be the start of a record header, and none may be the start of a wiped sector.
	const leastSlack = 4
	after := b.followerAt(r.end)
	hasSlack := after == zeros && nextMultiple(r.end-1, sectorSize)-r.end >= leastSlack
	r.clean = r.sureEnd == r.end && (hasSlack || after == nextFile && !startsSector(r.end))
	b.noteCutRecord(r)
	if !r.clean && r.end == b.last.place.End() && b.mayBeTorn(&b.last) {
		r.sureEnd = b.last.place.Offset // what follows it may be another file's header, which lies there by chance
	}
}

// judge decides on one of the unconfirmed records.
func (b *chainBuilder) judge(index int) wholeness {
	p := &b.unconfirmed[index]
	switch {
	case p.place.End() > b.carver.disk.image.Size, p.isBlank(), b.hasWipedLengths(p):
		return broken
	case b.trace.framing.HasTrailer():
		return b.judgeBlock(p)
	case p.record.Kind != variants.KindPacket, isProven(p.sums):
		return whole
	}
	if !p.overrun && b.isFollowedByCutHeader(p) {
		return whole
	}
	return b.judgeByFollower(index)
}

// judgeByFollower decides on a packet that nothing proves, by how it ends and what comes after it.
func (b *chainBuilder) judgeByFollower(index int) wholeness {
	p := &b.unconfirmed[index]
	after := b.followerAt(p.place.End())
	endsInZero := zeroTail(p.record.Data) > 0
	mayBeCut := after == junk || endsInZero || b.mayCrossExtents(p)
	switch {
	case after == nextFile && !endsInZero:
		return whole
	case after == junk && b.hasDistantTime(index):
		return broken
	case mayBeCut && b.profile.isSpoiled(p.sums):
		return broken
	case after == zeros && !endsInZero:
		return whole
	case p.overrun:
		return broken
	case after == junk && b.mayEndInOtherFile(p):
		return broken
	case endsInZero && b.hasWipedTail(p):
		return broken
	}
	return likelyWhole
}

// hasWipedLengths recognises a header that breaks off after its time, before zeros.
func (b *chainBuilder) hasWipedLengths(p *placedRecord) bool {
	return p.record.Kind == variants.KindPacket && p.record.Block == nil && p.record.Length == 0 && !b.profile.anyEmpty
}

func (b *chainBuilder) mayEndInOtherFile(p *placedRecord) bool {
	return b.mayCrossExtents(p) && !b.endsBeforeNoise(p)
}

func (b *chainBuilder) hasWipedTail(p *placedRecord) bool {
	return b.profile.hasUnusualZeroTail(p.record.Data) || isWipedFromSector(p)
}

// judgeBlock goes by the copy of its length that a block ends with.
func (b *chainBuilder) judgeBlock(p *placedRecord) wholeness {
	if p.place.Length <= resync.MaxWireLength && !b.trace.framing.IsWholeBlock(b.carver.disk.peek(p.place)) {
		return broken
	}
	return whole
}

func (b *chainBuilder) followerAt(offset int64) follower {
	next := b.carver.disk.peek(Extent{Offset: offset, Length: sectorSize})
	slack := next[:min(int64(len(next)), nextMultiple(offset, sectorSize)-offset)]
	switch {
	case len(next) == 0, b.carver.scanner.starts.IsHeader(next):
		return nextFile
	case wire.IsZero(slack):
		return zeros
	}
	return junk
}

// isFollowedByCutHeader reports whether at least the seconds of another record header come next.
func (b *chainBuilder) isFollowedByCutHeader(p *placedRecord) bool {
	f, time := &b.trace.framing, p.record.Time
	next := b.carver.disk.peek(Extent{Offset: p.place.End(), Length: int64(f.HeaderSize())})
	if len(next) < f.HeaderSize() || !resync.IsDistinctive(time) {
		return false
	}
	const foreignFraction = 5 * resync.Second // what 32 bits of nanoseconds can add or take away
	return isBetween(f.Time(next, framing.Nanoseconds), time-foreignFraction, time+resync.Hour)
}

// endsBeforeNoise reports whether noise follows a record whose last sector is unlike noise. The two are then not
// parts of one other file.
func (b *chainBuilder) endsBeforeNoise(p *placedRecord) bool {
	end := p.place.End()
	lastSector := nextMultiple(end-1, sectorSize) - sectorSize
	after := Extent{Offset: end, Length: sectorSize / 2}
	return isNoise(b.carver.disk.peek(after)) && !isNoise(b.carver.disk.peek(between(lastSector, end)))
}

// isNoise reports whether bytes repeat hardly more often than random ones, as in compressed or encrypted data.
func isNoise(b []byte) bool {
	const values, byChance = 256, 4
	var counts [values]int
	equalPairs := 0
	for _, c := range b {
		equalPairs += counts[c]
		counts[c]++
	}
	expected := len(b) * (len(b) - 1) / 2 / values
	return equalPairs <= 2*expected+byChance
}

// hasDistantTime reports whether a record's time is far from that of the packet before it.
func (b *chainBuilder) hasDistantTime(index int) bool {
	time := b.unconfirmed[index].record.Time
	if index > 0 && b.unconfirmed[index-1].record.Kind == variants.KindPacket {
		return !isNear(b.unconfirmed[index-1].record.Time, time)
	}
	return b.chain.times.isSet && !isNear(b.chain.times.last, time)
}

// mayCrossExtents reports whether the file's extent could end inside a record.
func (b *chainBuilder) mayCrossExtents(p *placedRecord) bool {
	if !b.hasHeader {
		return p.place.crosses(sectorSize)
	}
	return startsSector(b.start) && p.place.crosses(b.carver.cluster)
}

// isWipedFromSector reports whether the zeros that a packet ends with start exactly with a sector.
func isWipedFromSector(p *placedRecord) bool {
	const leastWiped = 4
	tail := int64(zeroTail(p.record.Data))
	return tail >= leastWiped && startsSector(p.place.End()-tail)
}

// noteCutRecord notes the size that a packet of the capture claims, if one starts at the end of a chain.
func (b *chainBuilder) noteCutRecord(r *chain) {
	f := &b.trace.framing
	header := b.carver.disk.peek(Extent{Offset: r.end, Length: int64(f.HeaderSize())})
	size, ok := f.Size(header)
	if !ok || !f.IsPacket(header) {
		return
	}
	time := f.Time(header, b.trace.unit)
	if r.packets == 0 && resync.IsDistinctive(time) { // the first extent ends inside the first packet
		r.times.add(&variants.Record{Time: time})
	}
	if r.times.isSet && isBetween(time, r.times.last-resync.Hour, r.times.last+resync.Day) {
		r.cutSize = int64(size)
	}
}
