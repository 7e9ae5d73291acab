package pcapng

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// optionsAfter returns what follows a packet of some length in the body of its block.
func optionsAfter(body []byte, captured uint32) []byte {
	end := ngblock.PacketHeadSize + int(captured)
	if len(body) == ngblock.Pad(len(body)) { // some early writers did not pad
		end = ngblock.Pad(end)
	}
	return body[min(end, len(body)):]
}

// holds reports whether the body of a packet block is a packet of some length and sound options.
func (d *decoder) holds(body []byte, captured uint32) bool {
	if uint64(captured) > uint64(len(body)-ngblock.PacketHeadSize) {
		return false
	}
	options := optionsAfter(body, captured)
	if len(options) == 0 {
		return true
	}
	wiped := len(options) > mostTrailingZeros && wire.IsZero(options)
	return !wiped && ngblock.SoundOptions(ngblock.TypeOf(body, d.order), options, d.order)
}

// fillPacket sets every field but the offset from a well-formed packet block, and learns from the packet.
func (d *decoder) fillPacket(record *variants.Record, block []byte, h ngblock.PacketHead, time int64, exact bool) {
	end := ngblock.PacketHeadSize + int(h.Captured)
	record.Time = time
	record.Data = block[ngblock.PacketHeadSize:end:end]
	record.Block = block
	record.Interface = d.ifaces[h.Interface].public
	record.Length = h.Original
	record.IfIndex = 0
	record.Flags = 0
	record.Kind = variants.KindPacket
	record.Marks = 0
	if !exact {
		record.Marks = variants.Rounded
	}

	d.hasPackets = true
	d.lastIface = h.Interface
	if h.Captured < h.Original && !d.in.Log.HasPending() {
		d.classifier.SliceLength = h.Captured
	}
	d.classifier.Seeker.Learn(len(block), time)
}

// decodePacket deals with an enhanced or an obsolete packet block.
func (d *decoder) decodePacket(b *block) error {
	written := ngblock.ReadPacketHead(b.body, d.order)
	h := written
	captured, ok := d.capturedLength(b, written)
	if !ok {
		return d.reject(b, d.in.Log.NextPacket()+" has lengths that do not fit its block")
	}
	h.Captured = captured
	id, ok, err := d.interfaceFor(b.view, h)
	if err != nil {
		return err
	}
	if !ok {
		return d.reject(b, d.in.Log.NextPacket()+" names an interface that there is not")
	}
	h.Interface = id
	d.checkLate(b.view, id)

	repaired := d.repairPacket(b, h, written)
	h.Ticks = d.retimePacket(h)
	h.Captured, h.Original = uint32(len(repaired.Data)), repaired.Length
	block := b.bytes()
	if h != written || b.framing.Status != resync.Sound || !d.holds(b.body, h.Captured) {
		block = d.rebuildPacket(b, h, d.soundOptions(b, optionsAfter(b.body, captured)))
	}
	d.emitPacket(block, h, repaired.Marks, b.framing.Size)
	return nil
}

// emitPacket hands over a well-formed packet block that was made of size bytes of the input.
func (d *decoder) emitPacket(block []byte, h ngblock.PacketHead, marks variants.Marks, size int) {
	time, exact := d.ifaces[h.Interface].clock.Time(h.Ticks)
	if isImplausible(time) {
		d.noteImplausibleTime()
	}
	var record variants.Record
	d.fillPacket(&record, block, h, time, exact)
	record.Marks |= marks
	d.in.Emit(record, size)
}

// repairPacket logs how the packet h differs from what was written. It returns its Data, Length and Marks as repaired.
func (d *decoder) repairPacket(b *block, h, written ngblock.PacketHead) variants.Record {
	from := &d.ifaces[h.Interface]
	limit := linktype.MaxPacket(from.public.LinkType)
	record := variants.Record{
		Interface: from.public, Data: b.body[ngblock.PacketHeadSize:][:min(h.Captured, limit)], Length: h.Original,
	}
	switch {
	case h.Captured > limit:
		d.in.MarkOversized(&record, written.Captured)
	case h.Captured != written.Captured && b.framing.IsWhole():
		d.noteCapturedLength(&record, written)
	}
	d.repairOriginalLength(&record, h.Interface)
	if h.Interface != written.Interface {
		record.Marks |= variants.Guessed
	}
	d.noteEnd(&record, b, written.Captured)
	d.in.RaiseOriginalLength(&record)
	d.fitSnapLen(&record, from)
	return record
}

func (d *decoder) fitSnapLen(record *variants.Record, from *iface) {
	if uint32(len(record.Data)) > from.longest && !from.hasSlicedSimple {
		d.in.RaiseSnapLen(record, from.longest, 0)
	}
}

func (d *decoder) rebuildPacket(b *block, h ngblock.PacketHead, options []byte) []byte {
	data := b.body[ngblock.PacketHeadSize:][:h.Captured]
	block := d.in.Store(func(dst []byte) []byte { return ngblock.AppendPacket(dst, d.order, h, data, options) })
	if b.blockType == ngblock.ObsoletePacket { // it stays one, to keep its count of drops
		const dropsAt = ngblock.BodyAt + 2
		d.order.PutUint32(block, uint32(b.blockType))
		d.order.AppendUint16(block[:ngblock.BodyAt], uint16(h.Interface))
		copy(block[dropsAt:dropsAt+2], b.body[dropsAt:])
	}
	return block
}

// noteEnd logs what is wrong with the end of a packet's block. Claimed is the captured length that it gave.
func (d *decoder) noteEnd(record *variants.Record, b *block, claimed uint32) {
	switch b.framing.Status {
	case resync.WrongLength:
		d.noteBlockLength(b)
	case resync.CutByEnd, resync.CutByNext:
		d.in.MarkCut(record, b.framing.Status, claimed)
	case resync.Unconfirmed:
		d.in.Log.Note(finding.BlockCut, "the block of "+d.in.Log.NextPacket()+" does not end where it says")
	}
	if d.in.IsUnreliable() || b.framing.Status == resync.Unconfirmed {
		d.in.MarkDoubtful(record, packet.Verify(record.Interface.LinkType, record.Data))
	}
}
