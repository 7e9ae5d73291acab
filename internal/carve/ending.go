package carve

// A record is confirmed by the header that follows it. This file judges the last of a run, which has none.

import (
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A sequel is what follows a record.
type sequel uint8

const (
	junk     sequel = iota
	zeros           // up to the end of the sector, as file systems leave after a file
	nextFile        // a file header, a compressed stream or the end of the image
)

// A wholeness says whether all of a record's bytes are its own.
type wholeness uint8

const (
	broken wholeness = iota
	// likelyWhole is what a record is if nothing speaks against it, though it may hide the start of some damage.
	likelyWhole
	whole
)

// keepWholeRecords keeps the unconfirmed records up to the last whole one, and notes how the run ends.
func (b *runBuilder) keepWholeRecords() {
	r := b.run
	r.sureEnd = r.end
	for last := len(b.unconfirmed) - 1; last >= 0; last-- {
		p := b.unconfirmed[last]
		verdict := b.judge(last)
		if verdict == broken {
			continue
		}
		b.confirm(last + 1)
		r.sureEnd = r.end
		if verdict == likelyWhole {
			r.sureEnd = p.place.Offset
		}
		break
	}
	b.unconfirmed = b.unconfirmed[:0]

	// Fewer zeros may be the start of a record header, and none may be the start of a wiped sector.
	const leastSlack = 4
	after := b.sequelAt(r.end)
	hasSlack := after == zeros && nextMultiple(r.end-1, sectorSize)-r.end >= leastSlack
	r.clean = r.sureEnd == r.end && (hasSlack || after == nextFile && !startsSector(r.end))
	r.cutSize = b.cutSize(r)
}

// judge decides on one of the unconfirmed records.
func (b *runBuilder) judge(index int) wholeness {
	p := &b.unconfirmed[index]
	switch {
	case p.place.End() > b.carver.disk.image.Size, p.isBlank():
		return broken
	case b.trace.framing.blocks:
		return b.judgeBlock(p)
	case p.record.Kind != variants.KindPacket, isProven(p.sums):
		return whole
	}
	if !p.overrun && b.isFollowedByCutHeader(p) {
		return whole
	}
	return b.judgeBySequel(index)
}

// judgeBySequel decides on a packet that nothing proves, by how it ends and what comes after it.
func (b *runBuilder) judgeBySequel(index int) wholeness {
	p := &b.unconfirmed[index]
	after := b.sequelAt(p.place.End())
	endsInZero := zeroTail(p.record.Data) > 0
	mayBeCut := after == junk || endsInZero || b.mayCrossExtents(p)
	switch {
	case after == nextFile && !endsInZero:
		return whole
	case after == junk && b.hasDistantTime(index):
		return broken
	case mayBeCut && b.habits.isSpoiled(p.sums):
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

func (b *runBuilder) mayEndInOtherFile(p *placedRecord) bool {
	return b.mayCrossExtents(p) && !b.endsBeforeNoise(p)
}

func (b *runBuilder) hasWipedTail(p *placedRecord) bool {
	return b.habits.hasUnusualZeroTail(p.record.Data) || isWipedFromSector(p)
}

// judgeBlock goes by the copy of its length that a block ends with.
func (b *runBuilder) judgeBlock(p *placedRecord) wholeness {
	if p.place.Length <= resync.MaxWireLength && !b.trace.framing.isWholeBlock(b.carver.disk.peek(p.place)) {
		return broken
	}
	return whole
}

func (b *runBuilder) sequelAt(offset int64) sequel {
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
func (b *runBuilder) isFollowedByCutHeader(p *placedRecord) bool {
	f, time := &b.trace.framing, p.record.Time
	next := b.carver.disk.peek(Extent{Offset: p.place.End(), Length: int64(f.headerSize())})
	return len(next) == f.headerSize() && resync.IsDistinctive(time) && f.isTimedWithin(next, time, time+resync.Hour)
}

// endsBeforeNoise reports whether noise follows a record whose last sector is unlike noise. The two are then not
// parts of one other file.
func (b *runBuilder) endsBeforeNoise(p *placedRecord) bool {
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
func (b *runBuilder) hasDistantTime(index int) bool {
	time := b.unconfirmed[index].record.Time
	if index > 0 && b.unconfirmed[index-1].record.Kind == variants.KindPacket {
		return !isNear(b.unconfirmed[index-1].record.Time, time)
	}
	return b.run.times.isSet && !isNear(b.run.times.last, time)
}

// mayCrossExtents reports whether the file's extent could end inside a record.
func (b *runBuilder) mayCrossExtents(p *placedRecord) bool {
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

// cutSize returns the size that a packet of the capture claims, if one starts at the end of a run.
func (b *runBuilder) cutSize(r *run) int64 {
	f := &b.trace.framing
	header := b.carver.disk.peek(Extent{Offset: r.end, Length: int64(f.headerSize())})
	size, ok := f.packetSize(header)
	if !ok || !f.isTimedWithin(header, r.times.last-resync.Hour, r.times.last+resync.Day) {
		return 0
	}
	return int64(size)
}
