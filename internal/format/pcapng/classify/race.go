package classify

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// FindRace returns the packet blocks that v starts with, if several threads have mixed up their fixed fields and the
// rest of them.
func (c *Classifier) FindRace(v resync.View) []resync.Pair {
	if c.isFramed(v.Data) && c.startsBlock(v, c.statedSize(v.Data)) {
		return nil
	}
	return resync.Untangle(v, splitter{c: c}, c.budget)
}

// A splitter implements resync.Splitter.
type splitter struct{ c *Classifier }

func (s splitter) Head(b []byte) (resync.Head, bool) {
	if len(b) < ngblock.PacketHeadSize || !s.c.typeOf(b).Timed() {
		return resync.Head{}, false
	}
	candidate, ok := s.c.packetCandidate(b)
	return resync.Head{Size: ngblock.PacketHeadSize, BodySize: candidate.Size - ngblock.PacketHeadSize}, ok
}

// WeighBody asks for the trailer. The packet decides between blocks of one size.
func (s splitter) WeighBody(head, body []byte) (resync.Bits, bool) {
	c := s.c
	h, weight := ngblock.ReadPacketHead(head, c.Order), resync.BitsMeasured
	if c.hasInterface(h.Interface) {
		misfit, known := packet.Misfit(c.linkOf(h.Interface), body[:min(len(body), int(h.Captured))], h.Original)
		if known && misfit == 0 {
			weight++
		}
	}
	return weight, c.trailerBefore(body, len(body)) == c.statedSize(head)
}

// GoesOnAt asks nothing, as the trailers have proved every length.
func (splitter) GoesOnAt(resync.View, int) bool { return true }
