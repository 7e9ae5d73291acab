package classify

import (
	"iter"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// workPerBlock is what it costs to step over a block, in bytes examined.
const workPerBlock = 64

// Packets yields the packets of a view for as long as their interface numbers keep their meaning: up to the next
// section, or to a description after damage, which may have taken a section header. It also ends with the budget.
func (c *Classifier) Packets(v resync.View, budget *resync.Budget) iter.Seq[Packet] {
	return func(yield func(Packet) bool) {
		afterDamage := false
		for at := 0; at < len(v.Data) && !c.catalog.IsHeader(v.Data[at:]); {
			size, framed := ngblock.FramedInEither(v.Data[at:], c.Order)
			if !framed {
				at, size = c.skipDamage(v, at, budget)
				afterDamage = true
			}
			if size == 0 || afterDamage && c.typeInEither(v.Data[at:]) == ngblock.Interface {
				return
			}
			p, isPacket := c.packetIn(v.Data[at:min(at+size, len(v.Data))])
			switch {
			case isPacket && framed && !c.isFramed(v.Data[at:]) && !p.fitsItsBlock(): // a section in the other byte order
				return
			case isPacket && !yield(p), !budget.Spend(workPerBlock):
				return
			}
			at += size
		}
	}
}

// skipDamage returns the place and the size of the next credible block of the section, or size zero.
func (c *Classifier) skipDamage(v resync.View, from int, budget *resync.Budget) (at, size int) {
	if budget.IsExhausted() {
		return from, 0
	}
	at, candidate, _ := c.Seeker.NextCredible(v, from, min(len(v.Data), from+resync.Horizon))
	budget.Spend(at - from)
	if c.catalog.FindHeader(v.Data, from, at) < at {
		return from, 0
	}
	return at, candidate.Size
}

// packetIn returns the packet in as much of a block as there is.
func (c *Classifier) packetIn(block []byte) (Packet, bool) {
	t := c.typeInEither(block)
	var p Packet
	switch {
	case len(block) < t.HeadSize():
		return Packet{}, false
	case t.Timed():
		p.Head = c.headAs(t, block)
	case t == ngblock.SimplePacket:
		length := c.Order.Uint32(block[frameSize:])
		p = Packet{Head: ngblock.PacketHead{Captured: length, Original: length}, Untimed: true}
	default:
		return Packet{}, false
	}
	data := block[t.HeadSize():]
	p.Data = data[:min(uint32(len(data)), p.Head.Captured)]
	return p, true
}
