package classify

import (
	"slices"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// classifyUnframedPacket classifies a packet block whose length does not lead to its trailer.
func (c *Classifier) classifyUnframedPacket(v resync.View) Framing {
	if len(v.Data) < ngblock.PacketHeadSize {
		return tooShort(v, ngblock.PacketHeadSize)
	}
	h, ok := c.packetHead(v.Data)
	if !ok {
		return junk
	}
	ends := c.possibleEnds(v.Data, h)
	i := slices.IndexFunc(ends, func(end int) bool { return c.isRealEnd(v, end) })
	if i >= 0 {
		return whole(resync.WrongLength, ends[i])
	}
	end, found := c.findEndOfWholePacket(v, h)
	if found {
		return whole(resync.WrongLength, end)
	}
	candidate, ok := c.Candidate(v.Data)
	switch {
	case h.Captured == 0, h.Captured > h.Original: // zeros and shifted fields give such lengths
		return junk
	case ok && candidate.Bits+c.Seeker.TimeBits(candidate) >= resync.Plausible:
		return c.classifyCutPacket(v, h, candidate.Size)
	case c.isWithinHour(h) && c.endsCleanlyAt(v, bareSize(h)): // both its lengths are corrupt
		return whole(resync.WrongLength, bareSize(h))
	}
	return junk
}

// possibleEnds lists where a packet block can end by its contents: after the packet or after its options, and with or
// without the padding between them, which some early writers left out.
func (c *Classifier) possibleEnds(b []byte, h ngblock.PacketHead) []int {
	packetEnd := ngblock.PacketHeadSize + int(h.Captured)
	ends := []int{bareSize(h), packetEnd + ngblock.TrailerSize}
	for _, optionsAt := range [...]int{ngblock.Pad(packetEnd), packetEnd} {
		if optionsAt >= len(b) {
			continue
		}
		limit := mostOptions
		if c.budget.IsExhausted() {
			limit = lengthError
		}
		size, _ := ngblock.OptionsSize(b[optionsAt:min(len(b), optionsAt+limit)], c.Order)
		c.budget.Spend(size)
		ends = append(ends, optionsAt+size+ngblock.TrailerSize)
	}
	return ends
}

// isRealEnd reports whether the block that v starts with ends at an offset, although its lengths do not both say so.
func (c *Classifier) isRealEnd(v resync.View, end int) bool {
	if end > len(v.Data) {
		return false
	}
	stated, trailer := c.statedSize(v.Data), c.trailerBefore(v.Data, end)
	miscounted := trailer == stated && stated > 0 && max(end-stated, stated-end) <= lengthError
	if miscounted {
		return c.startsBlock(v, end) || !c.holdsBlock(v, end)
	}
	oneLengthIsRight := trailer == end || stated == end
	return oneLengthIsRight && c.endsCleanlyAt(v, end)
}

// findEndOfWholePacket finds the trailer of a block whose lengths all allow for a slice, but whose writer then wrote
// the whole packet.
func (c *Classifier) findEndOfWholePacket(v resync.View, h ngblock.PacketHead) (int, bool) {
	stated := c.statedSize(v.Data)
	end := stated + ngblock.Pad(int(h.Original)) - ngblock.Pad(int(h.Captured))
	if stated < bareSize(h) || end <= stated || end > len(v.Data) {
		return 0, false
	}
	trailer := c.trailerBefore(v.Data, end)
	return end, (trailer == stated || trailer == end) && c.endsCleanlyAt(v, end)
}

// classifyCutPacket classifies a credible packet block of some size by where the next block really is.
func (c *Classifier) classifyCutPacket(v resync.View, h ngblock.PacketHead, size int) Framing {
	next, found := c.Seek(v, resync.FieldSize, min(size+1, halfReach))
	switch {
	case found && next <= ngblock.PacketHeadSize:
		return junk
	case found && c.hasEarlyTrailer(v.Data, h, next):
		return whole(resync.CutByNext, next)
	case found && next < ngblock.PacketHeadSize+int(h.Captured):
		return partial(resync.CutByNext, next, size)
	case found:
		return partial(resync.Unconfirmed, next, size)
	case size <= len(v.Data):
		return whole(resync.Unconfirmed, size)
	case v.Edge == resync.End:
		return partial(resync.CutByEnd, len(v.Data), size)
	}
	return Framing{Status: resync.Undecided, Size: size + halfReach}
}

// hasEarlyTrailer reports whether a block's own trailer ends at an offset, before all of its packet has come.
func (c *Classifier) hasEarlyTrailer(b []byte, h ngblock.PacketHead, end int) bool {
	kept := end - ngblock.PacketHeadSize - ngblock.TrailerSize
	return kept >= 0 && kept < int(h.Captured) && c.trailerBefore(b, end) == c.statedSize(b)
}
