package classify

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// mayBeSwapped reports whether the original length should be tried as the captured one.
func (c *Classifier) mayBeSwapped(v resync.View, h layout.Header) bool {
	if h.Captured <= h.Original || h.Original > c.maxPacket {
		return false
	}
	// Some writers add to every packet. Then the greater length frames the record, as it says.
	addsToPackets := h.Captured <= c.maxPacket && c.writer.lengths.IsOftenExcessive()
	return !addsToPackets || !c.isConfirmedByNext(v, h)
}

// classifySwapped tries a header with its lengths exchanged. If that decides nothing, it is to be tried as written.
func (c *Classifier) classifySwapped(v resync.View, written layout.Header, salvage bool) (framing Framing, decided bool) {
	h := c.layout.Swap(v.Data, written)
	framed := c.isFramedWhenSwapped(v, h)
	switch {
	case !framed && c.writer.swapsLengths() && c.writer.lengths.CutsAt(h.Captured):
		// It is swapped like the others, and damaged. The greater length could reach a record only by chance.
		return c.classifyUnframed(v), true
	case !framed:
		return junk, false
	case !c.expectsSwaps() && c.hidesRecord(v, h):
		return c.classifyUnframed(v), true
	case c.hasCorruptCapturedLength(v.Data, h, salvage):
		h.Original = h.Captured
		return c.whole(resync.WrongLength, h), true
	}
	return c.whole(resync.Swapped, h), true
}

// isFramedWhenSwapped reports whether the next record lies where the swapped header h says.
func (c *Classifier) isFramedWhenSwapped(v resync.View, h layout.Header) bool {
	if c.expectsSwaps() {
		return !c.isJunk(v, h) && c.endsAtRecord(v, h)
	}
	nearness := c.nearness(h)
	packetBits := c.weighPacket(v.Data, h)
	switch {
	case c.Seeker.Damaged && nearness == 0 && packetBits < resync.BitsMeasured: // nothing speaks for this record
		return false
	case !c.isConfirmedByNext(v, h):
		return false
	}
	return !c.Seeker.IsMisalignedHeader(v, 0, c.weighHeader(h)+nearness+packetBits)
}

// hidesRecord reports whether another record starts inside one whose lengths are odd, in a damaged file.
// A corrupt length lands on a later header by chance, about 1 time in N for N-byte records.
func (c *Classifier) hidesRecord(v resync.View, h layout.Header) bool {
	return c.Seeker.Damaged && !c.measures(v.Data, h, h.Captured) && c.holdsRecord(v, h)
}

// hasCorruptCapturedLength tells a corrupt captured length from a swap, as in both the other length frames the record.
// h is the header as swapped, so the length in question is h.Original.
func (c *Classifier) hasCorruptCapturedLength(b []byte, h layout.Header, salvage bool) bool {
	tooLong := h.Original > c.maxPacket
	switch {
	case c.isAbsurd(h.Original):
		return true
	case c.file.EitherLengthOrder && !tooLong, c.isSwappedLikeOthers(h):
		return false
	case !salvage:
		return tooLong
	}
	errorIfSwapped, isIP := packet.Misfit(c.file.Link.Type, c.packet(b, h), h.Original)
	errorIfCorrupt, _ := packet.Misfit(c.file.Link.Type, c.packet(b, h), h.Captured)
	switch {
	case isIP && errorIfSwapped < errorIfCorrupt:
		return false
	case isIP && c.measures(b, h, h.Captured), tooLong:
		return true
	}
	return isOneBitApart(h) && !c.writer.swapsLengths()
}

func (c *Classifier) isSwappedLikeOthers(h layout.Header) bool {
	return c.writer.swapsLengths() && (c.writer.lengths.CutsAt(h.Captured) || c.writer.lengths.IsLoose())
}
