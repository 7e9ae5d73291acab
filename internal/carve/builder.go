package carve

import (
	"slices"

	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

const (
	// mostUnconfirmed is how many records in a row can be junk that the decoder took for packets.
	mostUnconfirmed = 4
	// mostChains bounds one trace, which is not split any further.
	mostChains = 8192
	// largestCluster bounds the slack at the end of a file.
	largestCluster = 64 << 10
)

// A placedRecord is a record with its place in the image.
type placedRecord struct {
	record variants.Record
	place  Extent
	sums   packet.Checksums
	// overrun says that the decoder has found another record inside it.
	overrun bool
	// mended says that the decoder has framed it otherwise than it was written.
	mended bool
	unit   framing.Unit
}

// isBlank reports whether the record is what a run of zeros reads as.
func (p *placedRecord) isBlank() bool {
	return p.record.Kind == variants.KindPacket && p.record.Block == nil && p.record.Time == 0 && p.record.Length == 0
}

// A chainBuilder decides which of the records from a lead on are the capture's own, and gathers them into chains.
type chainBuilder struct {
	carver  *carver
	trace   *trace
	profile captureProfile
	// start is the lead's offset, and hasHeader says that a file header is there.
	start     int64
	hasHeader bool
	done      bool

	// The chain's records are followed by those that no later one has confirmed yet, up to reached.
	chain       *chain
	unconfirmed []placedRecord
	reached     int64
	// last is the chain's last packet, whose bytes are gone, and longestPause the longest between two packets so far.
	last         placedRecord
	longestPause int64
	// beforeJump is the chain as it was before its only jump back in time.
	beforeJump *chain
	jumps      int
}

func (c *carver) newChainBuilder(t *trace) *chainBuilder {
	l := t.lead
	b := &chainBuilder{carver: c, trace: t, start: l.offset, reached: l.offset, hasHeader: l.kind == fileHeader}
	b.openChain(l.offset)
	b.chain.hasHeader = b.hasHeader
	t.header = Extent{Offset: l.offset}
	return b
}

func (b *chainBuilder) openChain(start int64) {
	b.chain = &chain{trace: b.trace, unit: b.trace.unit, start: start, sureStart: start, end: start}
	b.beforeJump = nil
}

// take is given each record in turn.
func (b *chainBuilder) take(record *variants.Record, place Extent, mayBeMended bool) {
	f := &b.trace.framing
	next := placedRecord{record: *record, place: place, unit: b.trace.unit}
	if record.Block != nil && f.IsPacket(record.Block) {
		// Later extents have no interface descriptions, so all times are read without them.
		next.unit = f.BlockUnit(record.Block)
		next.record.Time = f.Time(record.Block, next.unit)
	}
	if mayBeMended && place.crosses(b.carver.cluster) {
		_, size, ok := f.Read(b.carver.disk.peek(place), next.unit)
		next.mended = !ok || int64(size) != place.Length
	}
	if record.Kind == variants.KindPacket {
		next.sums = packet.Check(record.Interface.LinkType, record.Data)
	}
	reframed := record.Marks&(variants.Cut|variants.Guessed) != 0 && !b.restoreFraming(&next)
	if last := len(b.unconfirmed) - 1; last >= 0 && !f.HasTrailer() && b.hidesFileHeader(&b.unconfirmed[last]) {
		b.unconfirmed = b.unconfirmed[:last] // its rest is that file's
		b.done = true
		return
	}
	startsSection := record.Kind == variants.KindSection && place.Offset > b.start
	if startsSection || place.Offset != b.reached || b.carver.disk.isUnreadable(next.place) || b.isChainedByChance(&next) {
		b.done = true
		return
	}
	if b.endsNestedCapture(&next) {
		b.restartAt(place.Offset)
	}
	describes := record.Kind == variants.KindSection || record.Kind == variants.KindInterface
	if describes && place.Offset == b.trace.header.End() {
		b.trace.header.Length += place.Length
	}
	b.add(next)
	b.done = reframed
}

// restoreFraming gives a record the size that it was written with, and reports whether it had that already.
// The decoder takes what follows for more of the capture, so it may have stretched the last packet over slack.
func (b *chainBuilder) restoreFraming(p *placedRecord) bool {
	f := &b.trace.framing
	size, ok := f.Size(b.carver.disk.peek(Extent{Offset: p.place.Offset, Length: int64(f.HeaderSize())}))
	if ok && int64(size) == p.place.Length {
		return true
	}
	p.overrun = true
	p.sums = packet.Checksums{}
	if !ok || f.HasTrailer() {
		return false
	}
	written := Extent{Offset: p.place.Offset, Length: int64(size)}
	original, _, ok := f.Read(b.carver.disk.peek(written), b.trace.unit)
	p.overrun = written.Length > p.place.Length
	p.place = written
	p.record.Data = original.Data
	if ok {
		p.sums = packet.Check(p.record.Interface.LinkType, original.Data)
	}
	return false
}

// isChainedByChance recognises a packet that was cut at the end of an extent, and whose length happens to lead to a
// record of another capture.
func (b *chainBuilder) isChainedByChance(next *placedRecord) bool {
	if len(b.unconfirmed) == 0 || b.trace.framing.HasTrailer() {
		return false
	}
	last := &b.unconfirmed[len(b.unconfirmed)-1]
	return !isNear(last.record.Time, next.record.Time) && last.place.crosses(sectorSize) && b.profile.isSpoiled(last.sums)
}

// hidesFileHeader reports whether another file starts with a cluster inside a packet that no checksum proves.
func (b *chainBuilder) hidesFileHeader(p *placedRecord) bool {
	data, start := p.record.Data, b.headerOf(p).End()
	for at := -start & (b.carver.cluster - 1); at < int64(len(data)) && !isProven(p.sums); at += b.carver.cluster {
		if b.carver.formats.Catalog.IsHeader(data[at:]) {
			return true
		}
	}
	return false
}

// endsNestedCapture recognises the first record of a capture, after the end of a packet that carried the records so far.
func (b *chainBuilder) endsNestedCapture(next *placedRecord) bool {
	if len(b.trace.chains) > 0 || b.hasHeader || len(b.unconfirmed) == 0 || b.trace.framing.HasTrailer() {
		return false
	}
	last := &b.unconfirmed[len(b.unconfirmed)-1]
	return !isNear(last.record.Time, next.record.Time) && next.place.Offset-b.start < next.place.Length
}

// restartAt forgets the records before an offset.
func (b *chainBuilder) restartAt(offset int64) {
	b.start = offset
	b.unconfirmed = nil
	b.profile = captureProfile{}
	b.openChain(offset)
}

func (b *chainBuilder) add(next placedRecord) {
	switch {
	case len(b.unconfirmed) > 0 && b.confirms(&next):
		b.confirm(len(b.unconfirmed))
	case len(b.unconfirmed) == mostUnconfirmed:
		b.confirm(1)
	}
	b.unconfirmed = append(b.unconfirmed, next)
	b.reached = next.place.End()
}

// confirms reports whether a record shows that those before it end where they say.
func (b *chainBuilder) confirms(next *placedRecord) bool {
	last := &b.unconfirmed[len(b.unconfirmed)-1]
	if b.trace.framing.HasTrailer() || last.record.Kind != variants.KindPacket {
		return true
	}
	return !next.isBlank() && isNear(last.record.Time, next.record.Time)
}

// confirm adds the first few unconfirmed records to the chain.
func (b *chainBuilder) confirm(count int) {
	for i := range count {
		p := &b.unconfirmed[i]
		if p.record.Kind == variants.KindPacket {
			b.countPacket(p)
		}
		b.chain.end = p.place.End()
	}
	b.unconfirmed = slices.Delete(b.unconfirmed, 0, count)
}

func (b *chainBuilder) countPacket(p *placedRecord) {
	start := startOf(p)
	if b.mayChangeFile(p, &start) {
		b.split()
	}
	c := b.chain
	if p.record.Marks&variants.Untimed == 0 {
		b.countTime(p)
	}
	c.packets++
	c.unit = p.unit
	c.link = p.record.Interface.LinkType
	c.closing.add(start)
	if c.opening.added < sampledPackets {
		c.opening.add(start)
	}
	c.endsSpoiled = p.mended || b.profile.isSpoiled(p.sums)
	c.endsProved = b.isProvedAcrossClusters(p)
	if !p.place.crosses(b.carver.cluster) { // or it may be made of two files' bytes
		c.anyRight = c.anyRight || isProven(p.sums)
		c.anyWrong = c.anyWrong || isWrong(p.sums)
	}
	b.trace.largest = max(b.trace.largest, p.place.Length)
	b.profile.learn(p)
	b.last = *p
}

// keepBytes copies the unconfirmed packets out of the window.
func (b *chainBuilder) keepBytes() {
	for i := range b.unconfirmed {
		record := &b.unconfirmed[i].record
		record.Data = slices.Clone(record.Data)
	}
}

// finish ends the trace at its last whole record.
func (b *chainBuilder) finish() {
	b.keepWholeRecords()
	c := b.chain
	if b.endsWithStaleRecords(c) {
		*c = *b.beforeJump
		c.sureEnd = c.end
		c.clean = true
	}
	if c.packets > 0 || c.startsFile() && c.cutSize > 0 {
		b.trace.chains = append(b.trace.chains, c)
	}
}

// endsWithStaleRecords recognises slack in which an older capture's record starts just where the file ends:
// a steady clock jumps back, and the records break off within a cluster.
func (b *chainBuilder) endsWithStaleRecords(r *chain) bool {
	return !r.clean && b.jumps == 1 && b.beforeJump != nil && r.end-b.beforeJump.end < largestCluster
}
