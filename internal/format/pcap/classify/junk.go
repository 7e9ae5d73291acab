package classify

import (
	"math"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
)

// isJunk reports whether the header h, which v starts with, is junk although it leads to another record.
func (c *Classifier) isJunk(v resync.View, h layout.Header) bool {
	if !c.Seeker.Damaged && c.isStrict(h) {
		return c.isJunkThatReadersAccept(v, h)
	}
	if c.hasOverwrittenWideTime(h) {
		return true
	}
	r := c.weighFramed(v, h)
	switch {
	case c.Seeker.IsMisalignedHeader(v, 0, r.bits+r.nearClock):
		return true
	case !c.Seeker.Damaged:
		return r.bits+r.nearEither < resync.BitsUnlikely
	case c.isWeak(h, r) && c.holdsRecord(v, h): // it must not hide better records
		return true
	case r.nearEither == 0 && c.hasImplausibleTime(h):
		return true
	case r.bits+r.nearEither < leastInDamagedFile:
		return true
	}
	return c.Seeker.IsFromOtherCapture(v, 0, resync.Candidate{Size: c.layout.RecordSize(h), Time: c.time(h), Bits: r.bits})
}

// isJunkThatReadersAccept holds the two exceptions to the rule that, in a file with no other damage, whatever
// readers accept is a record: no writer repeats one word for ever, or dates one packet centuries from the others.
func (c *Classifier) isJunkThatReadersAccept(v resync.View, h layout.Header) bool {
	if h.IsUniform() && c.patternGoesOn(v, h) {
		return resync.IsDistinctive(c.clock.Last())
	}
	return c.time(h) == math.MaxInt64 && c.clock.IsSet() && c.clock.Last() != math.MaxInt64
}

// patternGoesOn reports whether a uniform header's word also fills the next header, or the start of its packet.
func (c *Classifier) patternGoesOn(v resync.View, h layout.Header) bool {
	next, ok := c.headerAfter(v, h)
	return ok && next.IsUniform() || resync.IsFillPattern(v.Data[c.layout.HeaderSize-resync.FieldSize:])
}

func (c *Classifier) headerAfter(v resync.View, h layout.Header) (layout.Header, bool) {
	end := c.layout.RecordSize(h)
	if end+c.layout.HeaderSize > len(v.Data) {
		return layout.Header{}, false
	}
	return c.layout.Read(v.Data[end:]), true
}

func isAfter2106(time int64) bool { return time/resync.Second > math.MaxUint32 }

// hasOverwrittenWideTime reports whether both halves of a 64-bit time are out of range, in a file of ordinary times.
func (c *Classifier) hasOverwrittenWideTime(h layout.Header) bool {
	return h.HasWideSeconds() && h.Overflows(c.file.Tick) && c.clock.IsSet() && !isAfter2106(c.clock.Last())
}

// hasImplausibleTime reports a time that no clock gives. If its seconds are out of place too, it was overwritten.
func (c *Classifier) hasImplausibleTime(h layout.Header) bool {
	return isAfter2106(h.Time(c.file.Tick)) || h.Overflows(c.file.Tick) && !c.writer.oftenOverflows()
}

// framedEvidence is the evidence for a record that leads to another.
type framedEvidence struct {
	// bits weighs its lengths, its fraction and, where those leave doubt, its packet.
	bits resync.Bits
	// nearClock weighs its time against the clock. nearEither also takes the next record's time, if that is nearer.
	nearClock, nearEither resync.Bits
}

func (c *Classifier) weighFramed(v resync.View, h layout.Header) framedEvidence {
	r := framedEvidence{bits: c.weighHeader(h), nearClock: c.nearness(h)}
	r.nearEither = r.nearClock
	next, ok := c.headerAfter(v, h)
	if ok {
		r.nearEither = max(r.nearClock, resync.Nearness(c.time(h), c.time(next)))
	}
	if r.bits+r.nearClock < resync.Certain {
		r.bits += c.weighPacket(v.Data, h)
	}
	return r
}

// isWeak reports whether a search would not have found a record, and something speaks against it.
func (c *Classifier) isWeak(h layout.Header, r framedEvidence) bool {
	if r.bits+r.nearClock >= resync.Convincing {
		return false
	}
	timeOutOfPlace := r.nearEither == 0 && !c.clock.IsErratic()
	return timeOutOfPlace || r.bits < 0 || h.Captured > c.writer.lengths.Longest()
}
