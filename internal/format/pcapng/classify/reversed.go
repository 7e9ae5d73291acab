package classify

// Some writers put a block's type and lengths in one byte order and its contents in the other. The contents agree with
// the section's byte order magic, so it is the frame that counts as reversed.

import (
	"slices"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

// TurnReversedFrame puts the frame of the block that v starts with into the section's byte order, in place, if it is
// in the other. It reports whether it was.
func (c *Classifier) TurnReversedFrame(v resync.View) bool {
	b := v.Data
	if len(b) < ngblock.SmallestBlock || c.isFramed(b) {
		return false
	}
	size, framed := ngblock.Framed(b, !c.Order)
	switch {
	case framed && c.hasOwnContents(b):
		c.HasReversedFrames = true
		c.turnFrame(b[:size])
		return true
	case !framed && c.HasReversedFrames && ngblock.TypeOf(b, !c.Order).Timed(): // it is cut or damaged too
		wire.Swap(b, 0, resync.FieldSize, resync.FieldSize)
		return true
	}
	return false
}

// turnFrame turns the lengths of a block, and its type unless that makes sense as it is.
func (c *Classifier) turnFrame(block []byte) {
	t := c.typeOf(block)
	if !t.Known() && !isUncommonType(t) {
		wire.Swap(block, 0, resync.FieldSize)
	}
	wire.Swap(block, ngblock.LengthAt, resync.FieldSize)
	wire.Swap(block, len(block)-ngblock.TrailerSize, resync.FieldSize)
}

// hasOwnContents tells a reversed frame from a block of a section in the other byte order that has lost its header.
// Few fields show their byte order, so a block with no packet goes by the next one that has.
func (c *Classifier) hasOwnContents(b []byte) bool {
	for range mostBeforePacket {
		size, framed := ngblock.FramedInEither(b, c.Order)
		if !framed {
			break
		}
		if c.typeOf(b) == ngblock.Section {
			order, _ := ngblock.SectionOrder(b)
			return order == c.Order
		}
		p, isPacket := c.packetIn(b[:size])
		if isPacket {
			return p.fitsItsBlock()
		}
		if c.HasReversedFrames {
			break
		}
		b = b[size:]
	}
	return c.HasReversedFrames
}

// reversedCandidate is Candidate for a copy of a block with its frame turned.
func (c *Classifier) reversedCandidate(b []byte) (resync.Candidate, bool) {
	size, framed := ngblock.Framed(b, !c.Order)
	if !framed || !c.budget.Spend(size) {
		return resync.Candidate{}, false
	}
	block := slices.Clone(b[:size])
	c.turnFrame(block)
	if c.typeOf(block).Timed() {
		return c.packetCandidate(block)
	}
	candidate, ok := c.untimedCandidate(block)
	_, candidate.Followed = ngblock.FramedInEither(b[size:], c.Order)
	return candidate, ok
}

// scanBothOrders returns the first offset in [from, last) with a common type of block in either byte order, or none.
func scanBothOrders(b []byte, from, last, none int) int {
	for at := from; at < last; at++ {
		t := min(ngblock.TypeOf(b[at:], wire.Little), ngblock.TypeOf(b[at:], wire.Big))
		if t > 0 && t <= ngblock.Secrets {
			return at
		}
	}
	return none
}

// typeInEither returns the type of a block whose frame may be reversed.
func (c *Classifier) typeInEither(b []byte) ngblock.BlockType {
	if c.typeOf(b).Known() {
		return c.typeOf(b)
	}
	return ngblock.TypeOf(b, !c.Order)
}

// headAs reads the fixed fields of a packet block of some type, whatever its own first field says.
func (c *Classifier) headAs(t ngblock.BlockType, b []byte) ngblock.PacketHead {
	head := [ngblock.PacketHeadSize]byte(b)
	c.Order.PutUint32(head[:], uint32(t))
	return ngblock.ReadPacketHead(head[:], c.Order)
}

// fitsItsBlock is false for nearly every packet whose lengths were read in the wrong byte order.
func (p *Packet) fitsItsBlock() bool {
	if p.Untimed { // it may be sliced
		return p.Head.Original <= resync.MaxWireLength
	}
	return len(p.Data) == int(p.Head.Captured)
}
