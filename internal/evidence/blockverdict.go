package evidence

import (
	"example.com/pcapmend/internal/ngblock"
)

// A BlockVerdict is a Ruling on the Size bytes that a view starts with. The first
// Body of them are the block without its trailer, or what remains of that.
//
// WrongLength is a whole block whose length fields are not right.
type BlockVerdict struct {
	Ruling     Ruling
	Size, Body int
}

// Whole reports whether the block has both its ends.
func (v BlockVerdict) Whole() bool { return v.Ruling == Sound || v.Ruling == WrongLength }

// Rule judges the block that v should start with.
func (j *BlockJudge) Rule(v View) BlockVerdict {
	b := v.Data
	if len(b) < ngblock.SmallestBlock {
		return endsEarly(v, ngblock.SmallestBlock)
	}
	t, stated := ngblock.TypeOf(b, j.Order), int(min(j.Order.Uint32(b[4:]), 1<<30))
	if t == 0 || isFilling(b) {
		return BlockVerdict{}
	}
	if size, ok := ngblock.Framed(b, j.Order); ok && size > t.HeadSize() && !j.overshoots(v, size) {
		switch next := size - 8; {
		case t.Timed() && next >= ngblock.PacketHeadSize && j.MayEndInNext(b[:size]) && !j.opens(v, size) && j.isFramedPacket(b[next:]):
			return BlockVerdict{CutByNext, next, next}
		case j.Damaged && !t.Known() && !j.IsDisguisedPacket(b[:size]) && !j.isHollow(v, size):
			return BlockVerdict{}
		}
		return BlockVerdict{Ruling: Sound, Size: size, Body: size - ngblock.TrailerSize}
	}
	if t.Timed() {
		return j.rulePacket(v, stated)
	}
	if !t.Known() && !isSpecial(t) && !(stated > len(b) && stated <= ngblock.MaxBlock && !j.Damaged && stated%4 == 0) {
		return BlockVerdict{}
	}
	if size, ok := j.miscounted(b); ok && j.opens(v, size) && j.isHollow(v, size) {
		return BlockVerdict{WrongLength, size, size - ngblock.TrailerSize}
	}
	next, found := j.SeekBlock(v, 8, Reach/2)
	whole := (found || v.endsAt(next)) && next > t.HeadSize()
	whole = whole && (next == stated && t.Known() || int(j.Order.Uint32(b[next-ngblock.TrailerSize:])) == next)
	switch {
	case whole && (!j.Damaged || !t.Known() || t == ngblock.Interface || j.wellFormed(t, b[:next-ngblock.TrailerSize])):
		return BlockVerdict{WrongLength, next, next - ngblock.TrailerSize}
	case stated+ngblock.TrailerSize > len(b) && stated <= ngblock.MaxBlock && v.Edge != End && (!found || j.budget.Afford(stated)):
		return BlockVerdict{Ruling: Undecided, Size: stated + Reach/2}
	case found && next < t.HeadSize(), stated <= t.HeadSize() || stated > ngblock.MaxBlock && t != ngblock.Interface:
		return BlockVerdict{}
	case !found && stated > len(b) && v.Edge == End && (t != ngblock.SimplePacket || len(b) < t.HeadSize()):
		return BlockVerdict{Ruling: PartialHeader, Size: len(b)}
	case t != ngblock.Interface && t != ngblock.Section && t != ngblock.SimplePacket && t != ngblock.Secrets:
		return BlockVerdict{}
	}
	// Packets and what is needed to read them are worth keeping in part.
	size, ruling := min(next, stated), CutByNext
	if !found && stated > len(b) {
		ruling = CutByEnd
	} else if next >= stated {
		ruling = Unconfirmed
	}
	return BlockVerdict{ruling, size, min(size, stated-ngblock.TrailerSize)}
}

// MayEndInNext reports whether a block's trailer could be the first length of a block of the same size.
func (j *BlockJudge) MayEndInNext(block []byte) bool {
	return ngblock.TypeOf(block[len(block)-8:], j.Order) == ngblock.EnhancedPacket
}

func (j *BlockJudge) isFramedPacket(b []byte) bool {
	_, framed := ngblock.Framed(b, j.Order)
	_, ok := j.claim(b)
	return framed && ok
}

// isHollow reports whether no block starts inside the first bytes of a view, as one does when bytes were lost.
func (j *BlockJudge) isHollow(v View, size int) bool {
	j.Expect(v)
	_, found := j.Seek(v, 4, min(size, Reach/2))
	return !found
}

func endsEarly(v View, need int) BlockVerdict {
	if v.Edge == End {
		return BlockVerdict{Ruling: PartialHeader, Size: len(v.Data)}
	}
	return BlockVerdict{Ruling: Undecided, Size: need}
}

// overshoots reports whether a packet block's length reaches a matching number
// only by chance: its packet is followed at once by its trailer and another block.
func (j *BlockJudge) overshoots(v View, size int) bool {
	if !ngblock.TypeOf(v.Data, j.Order).Timed() {
		return false
	}
	h, ok := j.PacketHead(v.Data)
	bare := bareSize(h)
	return ok && bare < size && int(j.Order.Uint32(v.Data[bare-ngblock.TrailerSize:])) == size && j.opens(v, bare)
}

func (j *BlockJudge) rulePacket(v View, stated int) BlockVerdict {
	b := v.Data
	if len(b) < ngblock.PacketHeadSize {
		return endsEarly(v, ngblock.PacketHeadSize)
	}
	h, ok := j.PacketHead(b)
	if !ok {
		return BlockVerdict{}
	}
	dataEnd := ngblock.PacketHeadSize + int(h.Captured)
	// The block may end after its packet, padded or not, or after its options.
	ends := [...]int{bareSize(h), dataEnd + ngblock.TrailerSize, 0, 0}
	for i, at := range [...]int{ngblock.Pad(dataEnd), dataEnd} {
		if at < len(b) {
			room := lengthError
			if j.budget.Afford(0) {
				room = mostPacketOptions
			}
			size, _ := ngblock.OptionsSize(b[at:min(len(b), at+room)], j.Order)
			j.budget.Afford(size)
			ends[2+i] = at + size + ngblock.TrailerSize
		}
	}
	for _, end := range ends {
		if end == 0 || end > len(b) {
			continue
		}
		trailer := int(min(j.Order.Uint32(b[end-ngblock.TrailerSize:]), 1<<30))
		miscounted := trailer == stated && stated > 0 && max(end-stated, stated-end) <= lengthError
		if miscounted && (j.opens(v, end) || j.isHollow(v, end)) || (trailer == end || stated == end) && j.opens(v, end) && j.isHollow(v, end) {
			return BlockVerdict{WrongLength, end, end - ngblock.TrailerSize}
		}
	}
	c, ok := j.claim(b)
	if h.Captured == 0 || h.Captured > h.Original { // as zeros or shifted fields make them
		return BlockVerdict{}
	}
	if !ok || c.bits+j.timeBits(c) < plausible {
		if size := bareSize(h); j.clock.nearness(j.Time(h)) >= bitsHour && j.opens(v, size) && j.isHollow(v, size) {
			return BlockVerdict{WrongLength, size, size - ngblock.TrailerSize}
		}
		return BlockVerdict{}
	}
	next, found := j.SeekBlock(v, 4, min(c.size+1, Reach/2))
	switch {
	case found && next < ngblock.PacketHeadSize:
		return BlockVerdict{}
	case found && next < dataEnd:
		return BlockVerdict{CutByNext, next, next}
	case found:
		return BlockVerdict{Unconfirmed, next, min(next, c.size-ngblock.TrailerSize)}
	case c.size > len(b) && v.Edge != End:
		return BlockVerdict{Ruling: Undecided, Size: c.size + Reach/2}
	case c.size > len(b):
		return BlockVerdict{CutByEnd, len(b), min(len(b), c.size-ngblock.TrailerSize)}
	}
	return BlockVerdict{Unconfirmed, c.size, c.size - ngblock.TrailerSize}
}

// IsDisguisedPacket reports whether a framed block is a packet block with a spoiled type.
func (j *BlockJudge) IsDisguisedPacket(block []byte) bool {
	if t := ngblock.TypeOf(block, j.Order); t.Known() && j.wellFormed(t, block[:len(block)-ngblock.TrailerSize]) {
		return false
	}
	h, ok := j.PacketHead(block)
	return ok && h.Captured > 0 && h.Interface < uint32(len(j.Interfaces)) && bareSize(h) <= len(block) &&
		(j.clock.nearness(j.Time(h)) >= bitsHour || h.Captured == h.Original && bareSize(h) == len(block) && j.clock.continues(j.Time(h)))
}

// IsNear reports whether a time could be that of the next packet.
func (j *BlockJudge) IsNear(time int64) bool { return !j.clock.set || j.clock.nearness(time) > 0 }
