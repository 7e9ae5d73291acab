package pcapng

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// decodeSimplePacket deals with a block that has no time, and whose captured length follows from the snapshot length
// of the first interface.
func (d *decoder) decodeSimplePacket(b *block) error {
	if len(b.body) < ngblock.SimpleHeadSize {
		return d.reject(b, "a simple packet block is too short")
	}
	original, space := d.order.Uint32(b.body[ngblock.BodyAt:]), b.body[ngblock.SimpleHeadSize:]
	if len(d.ifaces) == 0 {
		sample := packetSample{packets: []variants.Record{{Data: space, Length: original}}}
		if err := d.supplyDescription(&sample, d.sharedSnapLen()); err != nil {
			return err
		}
	}
	d.checkLate(b.view, 0)
	from := &d.ifaces[0]
	claimed := min(original, from.longest)
	record := variants.Record{
		Interface: from.public, Data: space[:min(uint32(len(space)), claimed)], Length: original, Marks: variants.Untimed,
	}
	staysSimple := b.framing.IsWhole() && d.fitSimple(&record, space, claimed)
	d.noteEnd(&record, b, claimed)
	if !staysSimple {
		d.repairOriginalLength(&record, 0)
	}

	sliced := claimed < original
	snapLenChanged := from.public.SnapLen != d.classifier.Interfaces[0].SnapLen
	if staysSimple && !(sliced && snapLenChanged) {
		d.keepSimple(&record, b)
		from.hasSlicedSimple = from.hasSlicedSimple || sliced
	} else {
		d.makeEnhanced(&record)
	}
	d.hasPackets = true
	d.classifier.HasSimplePackets = true
	d.in.Emit(record, b.framing.Size)
	return nil
}

// fitSimple holds the length that a packet claims against the space in its block, as Wireshark stops where they differ.
// It reports whether that length stands.
func (d *decoder) fitSimple(record *variants.Record, space []byte, claimed uint32) bool {
	size := uint32(len(space))
	switch {
	case ngblock.PadsTo(claimed, size):
		return true
	case ngblock.PadsTo(record.Length, size) && record.Length <= linktype.MaxPacket(record.Interface.LinkType):
		record.Data = space[:record.Length] // it was written whole, whatever the snapshot length
		d.fitSnapLen(record, &d.ifaces[0])
		return false
	case claimed < size && size < record.Length: // nothing says where the packet ends but the snapshot length
		d.in.Log.Note(finding.SurplusDropped, "")
		return true
	}
	d.takeLengthFromBlock(record, space, claimed)
	return false
}

// takeLengthFromBlock trusts the block's size over the packet's length, as the size is written twice.
func (d *decoder) takeLengthFromBlock(record *variants.Record, space []byte, claimed uint32) {
	original := record.Length
	captured := min(uint32(len(space)), linktype.MaxPacket(record.Interface.LinkType))
	record.Data = space[:captured]
	d.in.MarkCorrectedLength(record, claimed, original)
	d.in.RaiseOriginalLength(record)
	d.fitSnapLen(record, &d.ifaces[0])
}

// keepSimple gives a packet its own block, rebuilt if its frame is wrong or it holds more than the packet.
func (d *decoder) keepSimple(record *variants.Record, b *block) {
	block := b.bytes()
	if b.framing.Status != resync.Sound || len(b.body) != ngblock.SimpleHeadSize+ngblock.Pad(len(record.Data)) {
		block = d.in.Store(func(dst []byte) []byte {
			return ngblock.AppendBlock(dst, d.order, b.body[:ngblock.SimpleHeadSize], record.Data, nil)
		})
	}
	setBlock(record, block, ngblock.SimpleHeadSize)
}

// makeEnhanced gives a packet an enhanced block, as only that can state a captured length.
func (d *decoder) makeEnhanced(record *variants.Record) {
	h := ngblock.PacketHead{Original: record.Length}
	block := d.in.Store(func(dst []byte) []byte { return ngblock.AppendPacket(dst, d.order, h, record.Data, nil) })
	setBlock(record, block, ngblock.PacketHeadSize)
}

// setBlock makes a packet's Data point into its block.
func setBlock(record *variants.Record, block []byte, dataAt int) {
	end := dataAt + len(record.Data)
	record.Block = block
	record.Data = block[dataAt:end:end]
}
