package repair

import (
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// optionsAfter returns what follows a packet of some length in the body of its block.
func optionsAfter(body []byte, captured uint32) []byte {
	end := ngblock.PacketHeadSize + int(captured)
	if len(body)%4 == 0 { // some early writers did not pad
		end = ngblock.Pad(end)
	}
	return body[min(end, len(body)):]
}

// holds reports whether the body of a packet block is a packet of some length and sound options.
func (s *section) holds(body []byte, captured uint32) bool {
	if uint64(captured) > uint64(len(body)-ngblock.PacketHeadSize) {
		return false
	}
	options := optionsAfter(body, captured)
	return len(options) == 0 || ngblock.SoundOptions(ngblock.TypeOf(body, s.Order), options, s.Order) && (len(options) <= 8 || !wire.IsZero(options))
}

// fill makes a record of a well-formed packet block.
func (s *section) fill(record *variants.Record, block []byte, h ngblock.PacketHead) {
	time, exact := s.Interfaces[h.Interface].Clock.Time(h.Ticks)
	end := ngblock.PacketHeadSize + int(h.Captured)
	record.Time, record.Length, record.Interface = time, h.Original, s.ports[h.Interface].Interface
	record.Data, record.Block = block[ngblock.PacketHeadSize:end:end], block
	record.IfIndex, record.Flags, record.Kind, record.Marks = 0, 0, variants.KindPacket, 0
	if !exact {
		record.Marks = variants.Rounded
	}
	s.hasPackets, s.lastPort = true, h.Interface
	s.hasSliced = s.hasSliced || h.Captured < h.Original && s.pending == 0
	s.Learn(len(block), time)
}

// mendPacket deals with an enhanced or obsolete packet block.
func (s *section) mendPacket(v evidence.View, body []byte, verdict evidence.BlockVerdict) error {
	written := ngblock.ReadPacketHead(body, s.Order)
	h, room := written, uint32(len(body)-ngblock.PacketHeadSize)
	whole := verdict.Whole()
	mended := false
	switch {
	case !whole:
		h.Captured = min(h.Captured, room)
	case s.holds(body, h.Captured):
	case h.Original > 0 && s.holds(body, h.Original) && (h.Captured == 0 || h.Captured > h.Original || !s.hasSliced):
		h.Captured, mended = h.Original, true
	case h.Captured > 0 && h.Captured <= min(room, h.Original): // only the options are bad
	case h.Captured > room && h.Original > room && h.Original <= linktype.UsualMaxPacket && room > 0 && s.IsNear(s.Time(h)) && (h.Captured == h.Original || s.cutsAt(h.Interface, room)):
		h.Captured, mended = room, true
		if s.cutsAt(h.Interface, room) {
			h.Captured = s.Interfaces[h.Interface].SnapLen
		}
	default:
		s.reject(v, verdict, s.nextPacket()+" has lengths that do not fit its block")
		return nil
	}
	if placed, err := s.placePacket(v, &h); err != nil || !placed {
		s.reject(v, verdict, s.nextPacket()+" names an interface that there is not")
		return err
	}
	port := &s.ports[h.Interface]
	options := optionsAfter(body, h.Captured)
	if !whole && h.Captured < written.Captured {
		options = nil
	}
	limit := linktype.MaxPacket(port.LinkType)
	oversized := h.Captured > limit
	h.Captured = min(h.Captured, limit)

	record := variants.Record{Interface: port.Interface, Data: body[ngblock.PacketHeadSize:][:h.Captured], Length: h.Original}
	at := s.win.Offset()
	switch {
	case oversized:
		record.Marks |= variants.Cut
		s.noteAs(packetOversized, at, s.tooLong(written.Captured, port.LinkType))
	case mended:
		record.Marks |= variants.Guessed
		if s.note(lengthMended, at) {
			s.describe(lengthMended, s.wrongLength(written.Captured, written.Original, &record))
		}
	}
	if h.Interface != written.Interface {
		record.Marks |= variants.Guessed
	}
	s.noteEnd(&record, verdict, written.Captured)
	s.raiseOriginal(&record)
	h.Original = record.Length
	if h.Captured > port.longest && !port.hasSlicedSimple {
		s.raiseSnapLen(&record, port.longest, 0)
	}
	t, block := ngblock.TypeOf(body, s.Order), v.Data[:verdict.Size:verdict.Size]
	if h != written || verdict.Ruling != evidence.Sound || !s.holds(body, h.Captured) {
		block = s.rebuildPacket(t, body, h, s.mendOptions(t, options, whole))
	}
	marks := record.Marks
	s.fill(&record, block, h)
	record.Marks |= marks
	s.emit(record, verdict.Size)
	return nil
}

// cutsAt reports whether a packet cut to the interface's snapshot length would fill the room.
func (s *section) cutsAt(id, room uint32) bool {
	return id < uint32(len(s.Interfaces)) && s.Interfaces[id].SnapLen > 0 && room-s.Interfaces[id].SnapLen < 4
}

func (s *section) rebuildPacket(t ngblock.BlockType, body []byte, h ngblock.PacketHead, options []byte) []byte {
	data := body[ngblock.PacketHeadSize:][:h.Captured]
	block := s.keep(func(dst []byte) []byte { return ngblock.AppendPacket(dst, s.Order, h, data, options) })
	if t == ngblock.ObsoletePacket { // it stays one, for its count of drops
		s.Order.PutUint32(block, uint32(t))
		s.Order.AppendUint16(block[8:8], uint16(h.Interface))
		copy(block[10:12], body[10:12])
	}
	return block
}

// noteEnd notes what is wrong with the end of a packet's block.
func (s *section) noteEnd(record *variants.Record, verdict evidence.BlockVerdict, claimed uint32) {
	spoiled := s.unpacker.isSpoiled(s.win.Offset())
	switch verdict.Ruling {
	case evidence.WrongLength:
		s.noteBlockLength(verdict)
	case evidence.CutByEnd, evidence.CutByNext:
		s.noteCut(record, verdict.Ruling, claimed)
	case evidence.Unconfirmed:
		s.noteAs(blockCut, s.win.Offset(), "the block of "+s.nextPacket()+" does not end where it says")
		spoiled = true
	}
	if spoiled {
		s.doubt(record, packet.Verify(record.Interface.LinkType, record.Data))
	}
}

// mendSimplePacket deals with a block that has no time, and whose captured length follows from the snapshot length.
func (s *section) mendSimplePacket(v evidence.View, body []byte, verdict evidence.BlockVerdict) error {
	if len(body) < ngblock.SimpleHeadSize {
		s.reject(v, verdict, "a simple packet block is too short")
		return nil
	}
	original, data := s.Order.Uint32(body[8:]), body[ngblock.SimpleHeadSize:]
	if len(s.ports) == 0 {
		example := variants.Record{Data: data, Length: original}
		if err := s.supplyInterface([]variants.Record{example}, nil); err != nil {
			return err
		}
	}
	port := &s.ports[0]
	claimed := min(original, port.longest)
	record := variants.Record{Interface: port.Interface, Data: data[:min(uint32(len(data)), claimed)], Length: original, Marks: variants.Untimed}
	whole := verdict.Whole()
	// Bytes beyond the snapshot length are no part of the packet, and no reader minds them.
	regular := whole && len(record.Data) == int(claimed) && ngblock.Pad(len(data)) <= ngblock.Pad(int(min(original, 1<<30)))
	if whole && !regular {
		// The block's own size is the better witness: it is written twice.
		record.Data = data[:min(uint32(len(data)), linktype.MaxPacket(port.LinkType))]
		if uint64(len(record.Data))-uint64(original) < 4 {
			record.Data = data[:original]
		}
		record.Marks |= variants.Guessed
		s.noteAs(lengthMended, s.win.Offset(), s.wrongLength(claimed, original, &record))
		s.raiseOriginal(&record)
		if uint32(len(record.Data)) > port.longest && !port.hasSlicedSimple {
			s.raiseSnapLen(&record, port.longest, 0)
		}
	}
	s.noteEnd(&record, verdict, claimed)
	sliced, headSize := claimed < original, ngblock.SimpleHeadSize
	switch {
	case !regular || sliced && port.SnapLen != s.Interfaces[0].SnapLen:
		// Only an enhanced block can state a captured length.
		h := ngblock.PacketHead{Original: record.Length}
		record.Block = s.keep(func(dst []byte) []byte { return ngblock.AppendPacket(dst, s.Order, h, record.Data, nil) })
		headSize, sliced = ngblock.PacketHeadSize, false
	case verdict.Ruling == evidence.Sound:
		record.Block = v.Data[:verdict.Size:verdict.Size]
	default:
		record.Block = s.keep(func(dst []byte) []byte { return ngblock.AppendBlock(dst, s.Order, body[:headSize], record.Data, nil) })
	}
	record.Data = record.Block[headSize:][:len(record.Data):len(record.Data)]
	port.hasSlicedSimple, s.hasPackets, s.HasSimple = port.hasSlicedSimple || sliced, true, true
	s.emit(record, verdict.Size)
	return nil
}
