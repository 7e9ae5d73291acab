package pcapng

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// decodeSimplePacket deals with a block that has no time, and whose captured length follows from the snapshot length
// of the first interface.
func (d *decoder) decodeSimplePacket(b *block) error {
	if len(b.body) < ngblock.SimpleHeadSize {
		return d.reject(b, "a simple packet block is too short")
	}
	original, room := d.order.Uint32(b.body[firstFieldAt:]), b.body[ngblock.SimpleHeadSize:]
	if len(d.ifaces) == 0 {
		err := d.supplyDescription(&packetSample{packets: []variants.Record{{Data: room, Length: original}}})
		if err != nil {
			return err
		}
	}
	from := &d.ifaces[0]
	claimed := min(original, from.longest)
	record := variants.Record{
		Interface: from.public, Data: room[:min(uint32(len(room)), claimed)], Length: original, Marks: variants.Untimed,
	}
	// Bytes beyond the snapshot length are no part of the packet, and no reader minds them.
	lengthFits := uint32(len(room)) >= claimed && ngblock.Pad(len(room)) <= ngblock.Pad(int(min(original, 1<<30)))
	if b.framing.IsWhole() && !lengthFits {
		d.takeLengthFromBlock(&record, room, claimed)
	}
	d.noteEnd(&record, b, claimed)

	sliced := claimed < original
	snapLenChanged := from.public.SnapLen != d.classifier.Interfaces[0].SnapLen
	if b.framing.IsWhole() && lengthFits && !(sliced && snapLenChanged) {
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

// takeLengthFromBlock trusts the block's size over the packet's length, as the size is written twice.
func (d *decoder) takeLengthFromBlock(record *variants.Record, room []byte, claimed uint32) {
	original := record.Length
	captured := min(uint32(len(room)), linktype.MaxPacket(record.Interface.LinkType))
	if padsTo(original, captured) {
		captured = original
	}
	record.Data = room[:captured]
	d.in.MarkCorrectedLength(record, claimed, original)
	d.in.RaiseOriginalLength(record)
	d.fitSnapLen(record, &d.ifaces[0])
}

// keepSimple gives a packet its own block, with the frame repaired if need be.
func (d *decoder) keepSimple(record *variants.Record, b *block) {
	block := b.bytes()
	if b.framing.Status != resync.Sound {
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
