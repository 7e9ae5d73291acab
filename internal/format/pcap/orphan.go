package pcap

import (
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A placedOrphan is an orphan at the end of a gap, and the offset in the input at which its header was.
type placedOrphan struct {
	orphan classify.Orphan
	offset int64
}

func (d *decoder) findOrphan(v resync.View) (classify.Orphan, bool) {
	if !d.in.KeepsOrphans() {
		return classify.Orphan{}, false
	}
	return d.classifier.FindOrphan(v, d.in.Offset() == d.provenUpTo)
}

// shortenGap returns where a gap ends that a record closes at an offset, if the orphans before that record are kept.
func (d *decoder) shortenGap(v resync.View, from, end int) int {
	if !d.in.KeepsOrphans() {
		return end
	}
	orphan, at, found := d.classifier.FindOrphanBefore(v, from, end)
	if !found {
		return end
	}
	d.afterGap = &placedOrphan{orphan: orphan, offset: d.in.Offset() + int64(at)}
	return at
}

func (d *decoder) isAtOrphan() bool { return d.afterGap != nil && d.afterGap.offset == d.in.Offset() }

// emitOrphan leaves out what the variant would take from the header, such as the interface and the direction.
func (d *decoder) emitOrphan(b []byte, o classify.Orphan) {
	d.classifier.Seeker.Damaged = true
	record := variants.Record{
		Interface: d.iface, Time: o.Time, Data: b[o.Start:o.End:o.End], Length: o.Length, Marks: variants.Guessed,
	}
	d.in.NoteHeaderLost(o.Length)
	d.in.MarkDoubtful(&record, o.Proof)
	d.holdAgainstSnapLen(&record)
	d.in.Emit(record, o.Size)
	d.noteProof(o.Proof)
}

// noteProof takes in what checksums say of the packet that was just emitted.
func (d *decoder) noteProof(proof packet.Proof) {
	if proof == packet.Proven {
		d.provenUpTo = d.in.Offset()
	}
}
