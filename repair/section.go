package repair

import (
	"fmt"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A section reads one section of pcapng. Every record that it hands over has a well-formed Block.
type section struct {
	*Reader
	*evidence.BlockJudge
	ports []port
	// headed says that a section header has been handed over; afterGap, that the last thing read was damage.
	headed, afterGap      bool
	hasPackets, hasSliced bool
	lastPort              uint32
}

func newSection(r *Reader, order wire.Order) *section {
	return &section{Reader: r, BlockJudge: evidence.NewBlockJudge(order, r.catalog, &r.budget)}
}

func (s *section) seek(v evidence.View, from, to int) (int, bool) {
	s.Damaged, s.afterGap = true, true
	return s.SeekBlock(v, from, to)
}

func (s *section) reads(reading heuristics.Reading) bool {
	return reading.Dialect == nil && evidence.Order(reading.ByteOrder) == s.Order
}

func (s *section) run() (doubt bool) {
	if s.retyper != nil || len(s.unpacker.spoiled) > 0 {
		return true
	}
	held, base, first, at := s.win.Bytes(), s.win.Offset(), len(s.batch), 0
	for len(s.batch) < cap(s.batch) {
		size, framed := ngblock.Framed(held[at:], s.Order)
		if !framed {
			break
		}
		block := held[at : at+size : at+size]
		if doubt = size <= ngblock.PacketHeadSize || !ngblock.TypeOf(block, s.Order).Timed() || s.MayEndInNext(block); doubt {
			break
		}
		h := ngblock.ReadPacketHead(block, s.Order)
		if doubt = h.Interface >= uint32(len(s.ports)) || h.Captured > min(h.Original, s.ports[h.Interface].longest) ||
			h.Captured == 0 || !s.holds(block[:size-ngblock.TrailerSize], h.Captured); doubt {
			break
		}
		s.batch = s.batch[:len(s.batch)+1]
		record := &s.batch[len(s.batch)-1]
		s.fill(record, block, h)
		record.Offset = base + int64(at)
		s.observe(record.Interface)
		at += size
	}
	if at > 0 {
		s.afterGap = false
		s.place(Records, at, len(s.batch)-first)
		s.advance(at)
	}
	return doubt
}

func (s *section) judge(v evidence.View) error {
	order, isSection := ngblock.SectionOrder(v.Data)
	switch {
	case isSection && (s.headed || order != s.Order):
		s.part = s.following(order)
		return nil
	case !isSection && s.catalog.IsHeader(v.Data):
		s.part = nil
		return nil
	}
	verdict := s.Rule(v)
	switch verdict.Ruling {
	case evidence.Undecided:
		return s.widen(v, verdict.Size)
	case evidence.PartialHeader:
		s.dropTail(v.Data)
		return nil
	case evidence.Junk:
		s.openGap(s.explain(v.Data))
		return nil
	}
	s.Damaged = s.Damaged || !verdict.Whole()
	t := ngblock.TypeOf(v.Data, s.Order)
	switch {
	case t == ngblock.Section && s.headed:
		s.part = s.following(s.Order)
		return nil
	case t != ngblock.Section && !s.headed:
		s.supplyHeader("there is no sound section header")
	}
	var err error
	switch body := v.Data[:verdict.Body]; {
	case !t.Known() && verdict.Size%4 != 0:
		s.reject(v, verdict, "a block of no known type has lost or gained bytes")
	case t.Timed():
		err = s.mendPacket(v, body, verdict)
	case t == ngblock.SimplePacket:
		err = s.mendSimplePacket(v, body, verdict)
	case verdict.Whole() && t != ngblock.Section && s.options.Salvage && s.IsDisguisedPacket(v.Data[:verdict.Size]):
		s.noteAs(blockType, s.win.Offset(), fmt.Sprintf("a packet block has type %#x", uint32(t)))
		s.Order.PutUint32(body, uint32(ngblock.EnhancedPacket))
		err = s.mendPacket(v, body, verdict)
	default:
		err = s.mendBlock(v, body, verdict)
	}
	s.afterGap = false
	return err
}

// following returns the reader of the next section, which carries on with what is known of the damage.
func (s *section) following(order wire.Order) *section {
	next := newSection(s.Reader, order)
	next.Damaged = s.Damaged
	return next
}

func (s *section) supplyHeader(why string) {
	s.noteAs(headerRebuilt, s.win.Offset(), why)
	s.headed = true
	s.emit(variants.Record{Kind: variants.KindSection, Block: ngblock.AppendSection(nil, s.Order)}, 0)
}

func (s *section) explain(b []byte) string {
	if s.tallies[bytesSkipped].count > 0 || len(b) < 8 {
		return ""
	}
	size, why := s.Order.Uint32(b[4:]), "and no block ends there"
	if size > ngblock.MaxBlock {
		why = "beyond the limit of " + text.Number(ngblock.MaxBlock)
	}
	return fmt.Sprintf("a block of type %#x claims %s, %s", s.Order.Uint32(b), text.Count(size, "byte"), why)
}

// reject skips a framed block whose contents make no sense.
func (s *section) reject(v evidence.View, verdict evidence.BlockVerdict, why string) {
	s.pending = 0
	if verdict.Ruling == evidence.CutByEnd {
		s.dropTail(v.Data)
		return
	}
	s.openGap(why)
}
