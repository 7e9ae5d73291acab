package pcap

import (
	"fmt"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/snoop"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// makeRecord makes a packet of the record that b starts with, and logs its repairs.
func (d *decoder) makeRecord(b []byte, framing classify.Framing) variants.Record {
	h := framing.Header
	end := d.file.Layout.HeaderSize + int(h.Captured)
	record := variants.Record{
		Interface: d.iface, Time: h.Time(d.file.Tick), Data: b[d.file.Layout.HeaderSize:end:end], Length: h.Original,
	}
	if h.Overflows(d.file.Tick) {
		d.in.Log.NoteLazily(finding.FractionOverflow, func() string {
			return fmt.Sprintf("%s has a fraction of %s %sseconds",
				d.in.Log.NextPacket(), text.Number(h.Fraction), d.iface.Resolution)
		})
	}
	d.classifier.LearnFramed(b, framing)
	d.noteLengths(&record, b, framing)
	d.in.RaiseOriginalLength(&record)
	d.applyVariant(&record, b)
	return record
}

// noteLengths logs how a packet's lengths differ from those that were written in b.
func (d *decoder) noteLengths(record *variants.Record, b []byte, framing classify.Framing) {
	written := d.file.Layout.Read(b)
	switch framing.Status {
	case resync.CutByEnd, resync.CutByNext:
		d.in.MarkCut(record, framing.Status, min(written.Captured, record.Length))
	case resync.Oversized:
		d.in.MarkOversized(record, written.Captured)
	case resync.Bodiless:
		record.Marks |= variants.Cut
		d.in.Log.NoteLazily(finding.BodiesMissing, func() string {
			return d.describeClaim(written) + ", but the next header follows at once"
		})
	case resync.WrongLength, resync.WrittenWhole:
		d.noteWrongLength(record, written, framing)
		return
	default:
		if framing.Header.Captured != written.Captured {
			d.noteSwap(b)
		}
	}
	if framing.Header.Original < written.Original {
		d.in.MarkWildOriginal(record, written.Original)
	}
}

func (d *decoder) noteWrongLength(record *variants.Record, written layout.Header, framing classify.Framing) {
	if framing.Header.Captured == written.Captured && framing.Header.Original == written.Original {
		d.in.Log.Describe(finding.LengthMended, fmt.Sprintf("the record of %s takes up %s, and states another size",
			d.in.Log.NextPacket(), text.Count(framing.Size, "byte")))
	}
	d.in.MarkCorrectedLength(record, written.Captured, written.Original)
}

func (d *decoder) noteSwap(b []byte) {
	if d.file.EitherLengthOrder {
		return
	}
	d.in.Log.NoteLazily(finding.LengthsSwapped, func() string {
		return d.describeClaim(d.file.Layout.Read(b)) + ", and ends after the fewer"
	})
}

// applyVariant does what is particular to the variant, and then holds the packet against the snapshot length.
func (d *decoder) applyVariant(record *variants.Record, header []byte) {
	size := len(record.Data)
	d.adjust(record, header)
	if d.isSnoop {
		d.noteSnoopLosses(header, size, size-len(record.Data))
	}
	d.holdAgainstSnapLen(record)
}

func (d *decoder) adjust(record *variants.Record, header []byte) {
	link := &d.file.Link
	if link.Padding > 0 {
		record.Data = record.Data[min(link.Padding, len(record.Data)):]
		record.Length -= min(uint32(link.Padding), record.Length)
	}
	if d.dialect.Adjust != nil {
		d.dialect.Adjust(record, header[:d.file.Layout.HeaderSize], &d.fileHeader)
		record.Length = max(record.Length, uint32(len(record.Data)))
	}
}

// noteSnoopLosses logs what the snoop record at the start of b holds and pcap does not. Its packet had captured bytes,
// of which radioHeader were taken away.
func (d *decoder) noteSnoopLosses(b []byte, captured, radioHeader int) {
	drops := snoop.Drops(b)
	switch {
	case radioHeader > 0:
		d.in.Log.Note(finding.MetadataDropped, "Shomiti's radio header")
	case drops != d.snoopDrops:
		d.in.Log.Note(finding.MetadataDropped, "the count of packets that the capture missed")
	case d.hasSnoopTrailer(b, captured):
		d.in.Log.Note(finding.MetadataDropped, "the trailer after a packet")
	}
	d.snoopDrops = drops
}

// hasSnoopTrailer reports whether a whole record holds more than padding after its packet, as Shomiti's do.
func (d *decoder) hasSnoopTrailer(b []byte, captured int) bool {
	const leastTrailer = 16
	h := d.file.Layout.Read(b)
	end := d.file.Layout.RecordSize(h)
	if h.Padding < leastTrailer || int(h.Captured) != captured || end > len(b) {
		return false
	}
	return slices.ContainsFunc(b[snoop.RecordHeaderSize+captured:end], func(c byte) bool { return c != 0 })
}

func (d *decoder) holdAgainstSnapLen(record *variants.Record) {
	if uint32(len(record.Data)) > d.statedSnapLen {
		d.in.RaiseSnapLen(record, d.statedSnapLen, uint32(d.file.Link.Uncounted))
	}
}
