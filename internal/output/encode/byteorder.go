package encode

import (
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// sectionOrder returns the byte order for the next section, whose records are in their own.
// libpcap reads a file only as far as it keeps its first byte order.
func (e *pcapngEncoder) sectionOrder(own wire.Order, offset int64) wire.Order {
	order := own
	if e.options.ByteOrder != "" {
		order = wire.OrderOf(e.options.ByteOrder)
	}
	switch {
	case e.out.Offset() == 0:
		e.firstOrder = order
	case e.altered:
		order = e.firstOrder
	case order != e.firstOrder:
		e.refusals.add(refusedByteOrders, offset)
	}
	return order
}

// swapBlock turns a block to the other byte order, in place.
func (e *pcapngEncoder) swapBlock(block []byte, from wire.Order, offset int64) {
	e.alter()
	opaqueParts := ngblock.Swap(block, from)
	if opaqueParts > 0 {
		e.log.Add(finding.NotSwapped, offset, int64(opaqueParts))
	}
}

// bindByteOrder is called before a block that would lose its meaning in another byte order. If that was asked for,
// the request is given up, and what was written is swapped back.
func (e *pcapngEncoder) bindByteOrder(t ngblock.BlockType, offset int64) error {
	s := &e.section
	wasBound := e.isOrderBound
	e.isOrderBound = true
	if s.order == s.readOrder || e.options.ByteOrder == "" {
		return nil
	}
	why := fmt.Sprintf("the block of type %#x at byte %s cannot be swapped", uint32(t), text.Number(offset))
	if wasBound || !e.out.IsHeldBack() || !e.out.Rewrite(rewriteBlocks(new(swapper).swap)) {
		return fmt.Errorf("%s, and those before it are in the other byte order: leave out --byte-order", why)
	}
	s.order = s.readOrder
	e.firstOrder = s.order
	e.options.ByteOrder = variants.ByteOrder(s.order.String())
	for _, field := range e.snapLens.fields {
		field.order = s.order
	}
	e.log.Add(finding.ByteOrderKept, offset, 1)
	e.log.Describe(finding.ByteOrderKept, why)
	return nil
}

// A swapper turns the blocks of a file, in order, with the host-order fields of their packets.
type swapper struct{ links []variants.LinkType }

func (s *swapper) swap(block []byte, from wire.Order) []byte {
	switch t := ngblock.TypeOf(block, from); {
	case t == ngblock.Section:
		s.links = nil
	case t == ngblock.Interface:
		s.links = append(s.links, variants.LinkType(from.Uint16(block[ngblock.BodyAt:])))
	case t == ngblock.SimplePacket:
		s.swapPacket(0, block[ngblock.SimpleHeadSize:len(block)-ngblock.TrailerSize], from)
	case t.Timed():
		head := ngblock.ReadPacketHead(block, from)
		s.swapPacket(head.Interface, block[ngblock.PacketHeadSize:][:head.Captured], from)
	}
	ngblock.Swap(block, from)
	return block
}

func (s *swapper) swapPacket(id uint32, data []byte, from wire.Order) {
	if swap := linktype.SwapperFor(s.links[id]); swap != nil {
		swap(data, from)
	}
}
