package pcapng

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcapng/classify"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// junk gives up the block that v starts with, unless its head alone is destroyed.
func (d *decoder) junk(v resync.View, why func() string) error {
	if !d.in.KeepsOrphans() {
		return d.giveUp(v, why)
	}
	o, found := d.classifier.FindOrphan(v, d.lastIface)
	// Damage that began before the head is not likely to end just with it.
	mayReachIn := !o.HasSoundStart && (d.afterGap || d.afterBrokenBlock)
	if !found || mayReachIn || !d.dateOrphan(&o, v.From(o.Size)) {
		return d.giveUp(v, why)
	}
	d.emitOrphan(v.Data[:o.Size], o)
	return nil
}

// giveUp drops the block that v starts with. A search for the next is the last resort, as it passes over packets
// whose times step back.
func (d *decoder) giveUp(v resync.View, why func() string) error {
	size, isBounded := d.classifier.BoundMetadata(v)
	if !isBounded || !d.in.Salvages() {
		return d.in.Junk(why)
	}
	d.classifier.Seeker.Damaged = true
	d.afterGap = true
	d.in.Log.ClearPending()
	d.in.SkipBecause(finding.BytesSkipped, size, why())
	return nil
}

// dateOrphan gives an orphan the ticks to be written: its own, or those of the packet before it, or of the one after.
func (d *decoder) dateOrphan(o *classify.Orphan, after resync.View) bool {
	if o.HasOwnTime {
		o.Head.Ticks = d.retimePacket(o.Head)
		return true
	}
	clock := &d.classifier.Seeker.Clock
	time := clock.Last()
	if !clock.IsStarted() {
		next, found := d.classifier.NextPacket(after.Upto(resync.Horizon), 0)
		if !found {
			return false
		}
		time = d.classifier.Time(next.Head)
	}
	o.Head.Ticks, _ = d.ifaces[o.Head.Interface].clock.Ticks(time)
	return true
}

func (d *decoder) emitOrphan(damaged []byte, o classify.Orphan) {
	d.classifier.Seeker.Damaged = true
	d.afterGap = false
	d.afterBrokenBlock = false
	h := o.Head
	from := &d.ifaces[h.Interface]
	data := damaged[ngblock.PacketHeadSize:][:h.Captured]
	record := variants.Record{Interface: from.public, Data: data, Marks: variants.Guessed}
	if o.HasOwnTime {
		d.in.Log.Note(finding.BlockType, "the start of a packet block is destroyed")
	} else {
		d.in.NoteHeaderLost(h.Original)
	}
	if !o.HasSoundStart {
		d.in.MarkDoubtful(&record, packet.Unproven)
	}
	d.fitSnapLen(&record, from)
	options := optionsAfter(damaged[:o.Size-ngblock.TrailerSize], h.Captured)
	options = ngblock.AppendSoundOptions(nil, ngblock.EnhancedPacket, options, d.order)
	block := d.in.Store(func(dst []byte) []byte { return ngblock.AppendPacket(dst, d.order, h, record.Data, options) })
	d.emitPacket(block, h, record.Marks, o.Size)
}
