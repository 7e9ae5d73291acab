package carve

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

const (
	// mostUnconfirmed is how many records in a row can be junk that the decoder took for packets.
	mostUnconfirmed = 4
	// mostChains bounds one trace. The records after them are found as a fragment.
	mostChains = 4096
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
}

// isBlank reports whether the record is what a run of zeros reads as.
func (p *placedRecord) isBlank() bool {
	return p.record.Kind == variants.KindPacket && p.record.Block == nil && p.record.Time == 0 && p.record.Length == 0
}

// A chainBuilder decides which of a decoder's records are the capture's own, and gathers them into chains.
type chainBuilder struct {
	carver  *carver
	trace   *trace
	profile profile
	// start is the lead's offset, and hasHeader says that a file header is there.
	start     int64
	hasHeader bool
	done      bool

	// chain is nil in a gap. Its records are followed by those that no later one has confirmed yet, up to reached.
	chain       *chain
	unconfirmed []placedRecord
	reached     int64
	// refusedUpTo is the end of the last record that was taken for another capture's.
	refusedUpTo int64
	// sawSender says that the chain has an IP packet, and sawOldSender that one is from a sender of an earlier chain.
	sawSender, sawOldSender bool
	// beforeJump is the chain as it was before its only jump back in time.
	beforeJump *chain
	jumps      int
}

func (c *carver) newChainBuilder(start int64, reading format.Reading, f framing.Framing) *chainBuilder {
	return &chainBuilder{
		carver: c, trace: &trace{framing: f, variant: reading.Variant},
		start: start, reached: start, hasHeader: !reading.IsHeaderless(),
	}
}

// take is given each record in turn.
func (b *chainBuilder) take(record *variants.Record, place Extent) {
	if record.Kind == variants.KindSection && place.Offset > b.start {
		b.done = true
		return
	}
	next := placedRecord{record: *record, place: place}
	if record.Kind == variants.KindPacket {
		next.sums = packet.Check(record.Interface.LinkType, record.Data)
	}
	reframed := record.Marks&(variants.Cut|variants.Guessed) != 0 && !b.restoreFraming(&next)
	usable := !b.carver.claimed.overlaps(next.place) && !b.carver.disk.isUnreadable(next.place)
	if b.chain != nil && (!usable || place.Offset != b.reached || b.isChainedByChance(&next)) {
		b.closeChain()
	}
	if b.chain != nil && b.endsNestedCapture(&next) {
		b.restartAt(next.place.Offset)
	}
	if b.chain == nil && usable && !b.done && b.mayStartChain(&next) {
		b.openChain(next.place.Offset)
	}
	if b.chain == nil {
		return
	}
	b.add(next)
	if reframed {
		b.closeChain()
	}
}

// restoreFraming gives a record the size that it was written with, and reports whether it had that already.
// The decoder takes what follows for more of the capture, so it may have stretched the last packet over slack.
func (b *chainBuilder) restoreFraming(p *placedRecord) bool {
	f := &b.trace.framing
	size, ok := f.PacketSize(b.carver.disk.peek(Extent{Offset: p.place.Offset, Length: int64(f.HeaderSize())}))
	if ok && int64(size) == p.place.Length {
		return true
	}
	p.overrun = true
	p.sums = packet.Checksums{}
	if !ok || f.HasTrailer() {
		return false
	}
	written := Extent{Offset: p.place.Offset, Length: int64(size)}
	data, ok := f.PacketOf(b.carver.disk.peek(written))
	p.overrun = written.Length > p.place.Length
	p.place = written
	p.record.Data = data
	if ok {
		p.sums = packet.Check(p.record.Interface.LinkType, data)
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

// endsNestedCapture recognises the first record of a capture, after the end of a packet that carried the records so far.
func (b *chainBuilder) endsNestedCapture(next *placedRecord) bool {
	if len(b.trace.chains) > 0 || b.chain.hasHeader || len(b.unconfirmed) == 0 || b.trace.framing.HasTrailer() {
		return false
	}
	last := &b.unconfirmed[len(b.unconfirmed)-1]
	return !isNear(last.record.Time, next.record.Time) && next.place.Offset-b.start < next.place.Length
}

// restartAt forgets the records before an offset.
func (b *chainBuilder) restartAt(offset int64) {
	b.start = offset
	b.chain = nil
	b.unconfirmed = nil
	b.profile = profile{}
}

// mayStartChain reports whether a record is the lead's, or could be the capture's first after a gap.
func (b *chainBuilder) mayStartChain(p *placedRecord) bool {
	switch {
	case len(b.trace.chains) == 0 && p.place.Offset != b.start:
		return false
	case len(b.trace.chains) == 0:
		return b.hasHeader || !b.hasForeignSeconds(p)
	}
	return p.record.Kind == variants.KindPacket && !b.hasForeignSeconds(p) && b.takesTime(p)
}

// takesTime reports whether a record goes on from the capture's clock. Another capture of the same hour may catch up
// with that clock, so once one of its records is refused, those that follow it directly are too.
func (b *chainBuilder) takesTime(p *placedRecord) bool {
	if p.place.Offset != b.refusedUpTo && b.profile.isNextTime(p.record.Time) {
		return true
	}
	if isNear(b.profile.clock.Last(), p.record.Time) {
		b.refusedUpTo = p.place.End()
	}
	return false
}

// hasForeignSeconds recognises a header whose first bytes lie in the sector before its extent, and only look like
// a part of its time.
func (b *chainBuilder) hasForeignSeconds(p *placedRecord) bool {
	f := &b.trace.framing
	if f.HasTrailer() || !(Extent{Offset: p.place.Offset, Length: resync.FieldSize}).crosses(sectorSize) {
		return false
	}
	next := b.carver.disk.peek(Extent{Offset: p.place.End(), Length: int64(f.HeaderSize())})
	return len(next) < f.HeaderSize() || !f.IsTimedWithin(next, p.record.Time, p.record.Time)
}

func (b *chainBuilder) openChain(start int64) {
	b.chain = &chain{trace: b.trace, start: start, end: start, hasHeader: b.hasHeader && start == b.start}
	b.sawSender = false
	b.sawOldSender = false
	b.beforeJump = nil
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
	times := &b.chain.times
	if times.isSet && p.record.Marks&variants.Untimed == 0 && p.record.Time < times.last-resync.Hour {
		b.jumps++
		b.beforeJump = new(*b.chain)
	}
	times.add(&p.record)
	b.chain.packets++
	b.chain.link = p.record.Interface.LinkType
	b.trace.largest = max(b.trace.largest, p.place.Length)
	if p.sums.Sender != 0 {
		b.sawSender = true
		b.sawOldSender = b.sawOldSender || b.profile.sentBefore(p.sums.Sender, len(b.trace.chains))
	}
	b.profile.learn(p, len(b.trace.chains))
}

// keepBytes copies the unconfirmed packets out of the window.
func (b *chainBuilder) keepBytes() {
	for i := range b.unconfirmed {
		record := &b.unconfirmed[i].record
		record.Data = slices.Clone(record.Data)
	}
}

// isTooFar reports whether an offset is beyond where the capture could go on after damage.
func (b *chainBuilder) isTooFar(offset int64) bool {
	if b.chain == nil && len(b.trace.chains) == 0 {
		return offset > b.start
	}
	return offset-b.reached > longestDamage
}

// closeChain ends the chain, if there is one, at its last whole record.
func (b *chainBuilder) closeChain() {
	if b.chain == nil {
		return
	}
	b.keepWholeRecords()
	r := b.chain
	b.chain = nil
	if b.endsWithStaleRecords(r) {
		*r = *b.beforeJump
		r.sureEnd = r.end
		r.clean = true
	}
	if r.packets == 0 {
		b.done = len(b.trace.chains) == 0
		return
	}
	isOwn := b.sawOldSender || !b.sawSender && b.profile.hasNoSenders() || !b.sawSender && r.packets > 1
	if len(b.trace.chains) > 0 && isOwn {
		r.afterDamage = b.trace.chains[len(b.trace.chains)-1]
	}
	b.done = r.clean || len(b.trace.chains) > 0 && !isOwn || len(b.trace.chains) >= mostChains
	b.trace.chains = append(b.trace.chains, r)
}

// endsWithStaleRecords recognises slack in which an older capture's record starts just where the file ends:
// a steady clock jumps back, and the records break off within a cluster.
func (b *chainBuilder) endsWithStaleRecords(r *chain) bool {
	return !r.clean && b.jumps == 1 && b.beforeJump != nil && r.end-b.beforeJump.end < largestCluster
}

func (b *chainBuilder) finish() *trace {
	b.closeChain()
	return b.trace
}
