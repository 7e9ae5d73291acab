package pcapng

import (
	"bytes"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Grammars implements format.TextRestorer. A section header's type is made of line ends, so a text transfer always
// changes it. The header is known by its byte order magic and major version instead.
func (Format) Grammars(sample resync.View, headerAt int, _ format.Reading, _ format.Env) []func() format.Grammar {
	const magicEnd, majorEnd = 12, 14
	start := sample.Data[:min(len(sample.Data), headerAt+magicEnd)]
	for _, order := range wire.Orders {
		if bytes.Contains(start, ngblock.AppendSection(nil, order)[ngblock.BodyAt:majorEnd]) {
			return []func() format.Grammar{func() format.Grammar { return &grammar{order: order} }}
		}
	}
	return nil
}

type grammar struct {
	order wire.Order
	// links holds the link type of each interface of the section.
	links []variants.LinkType
}

func (*grammar) HeaderSize() int { return ngblock.BodyAt }

func (g *grammar) Weigh(start []byte, _ int64) (resync.Candidate, bool) {
	const largestBlock = linktype.UsualMaxPacket + 64<<10 // with a comment of the greatest length
	t := ngblock.TypeOf(start, g.order)
	size := int(min(g.order.Uint32(start[ngblock.LengthAt:]), largestBlock+1))
	ok := t.Known() && size == ngblock.Pad(size) && size <= largestBlock && size >= t.HeadSize()+ngblock.TrailerSize
	return resync.Candidate{Size: size, Bits: format.BitsStructure}, ok
}

// EndsAsStated compares the two lengths as the damage left them, since it changed both alike.
func (*grammar) EndsAsStated(block []byte, headerSize int) bool {
	return len(block) > headerSize && bytes.HasSuffix(block, block[headerSize-ngblock.TrailerSize:headerSize])
}

func (g *grammar) Verify(block []byte) packet.Proof {
	t, body := ngblock.TypeOf(block, g.order), block[:len(block)-ngblock.TrailerSize]
	_, framed := ngblock.Framed(block, g.order)
	optionsAt, fits := ngblock.OptionsAt(body, g.order)
	switch {
	case !framed, !fits, !ngblock.SoundOptions(t, body[optionsAt:], g.order):
		return packet.Broken
	case !t.Timed():
		return packet.Unproven
	}
	h := ngblock.ReadPacketHead(body, g.order)
	packetEnd := ngblock.PacketHeadSize + int(h.Captured)
	switch {
	case h.Captured > h.Original, !wire.IsZero(body[packetEnd:optionsAt]):
		return packet.Broken
	case h.Interface >= uint32(len(g.links)):
		return packet.Unproven
	}
	return packet.Verify(g.links[h.Interface], body[ngblock.PacketHeadSize:packetEnd])
}

func (g *grammar) Learn(block []byte) {
	t := ngblock.TypeOf(block, g.order)
	switch {
	case t == ngblock.Section:
		g.links = nil
	case t == ngblock.Interface && len(g.links) < ngblock.MaxInterfaces:
		g.links = append(g.links, variants.LinkType(g.order.Uint16(block[ngblock.BodyAt:])))
	}
}
