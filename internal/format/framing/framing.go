// Package framing finds and measures the records of pcap and pcapng where no decoder can be opened: among other data,
// with no file header, or in pieces. It takes record headers as they were written, and repairs nothing.
package framing

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const pcapng = "pcapng"

// A Framing reads record headers. Equal framings frame records alike.
type Framing struct {
	// blocks says that the records are pcapng's. Of the layout, only Order is then set.
	blocks bool
	layout layout.Layout
}

// Of fails for the formats that are only carved when they are compressed.
func Of(reading format.Reading) (Framing, bool) {
	order := wire.OrderOf(reading.ByteOrder)
	if reading.Dialect != nil {
		return Framing{layout: layout.Of(reading.Dialect, order)}, true
	}
	return blockFraming(order), reading.Format == pcapng
}

func blockFraming(order wire.Order) Framing {
	return Framing{blocks: true, layout: layout.Layout{Order: order}}
}

// HasTrailer reports whether a record ends with a copy of its size, as in pcapng.
func (f *Framing) HasTrailer() bool { return f.blocks }

// HeaderSize returns how many bytes precede a packet in its record.
func (f *Framing) HeaderSize() int {
	if f.blocks {
		return ngblock.PacketHeadSize
	}
	return f.layout.HeaderSize
}

// Size returns the size of the record that b starts with, if that could be one from inside a capture.
func (f *Framing) Size(b []byte) (int, bool) {
	if len(b) < f.HeaderSize() {
		return 0, false
	}
	if !f.blocks {
		h := f.layout.Read(b)
		return f.layout.RecordSize(h), h.IsSane()
	}
	order := f.layout.Order
	kind, size := ngblock.TypeOf(b, order), order.Uint32(b[ngblock.LengthAt:])
	if !kind.Known() || kind == ngblock.Section || size > resync.MaxWireLength {
		return 0, false
	}
	needed := uint64(kind.HeadSize()) + ngblock.TrailerSize
	if kind.Timed() {
		needed += uint64(order.Uint32(b[ngblock.CapturedAt:]))
	}
	return int(size), needed <= uint64(size)
}

// IsPacket reports whether a header, which has passed Size, is that of a packet with a time.
func (f *Framing) IsPacket(header []byte) bool {
	return !f.blocks || ngblock.TypeOf(header, f.layout.Order).Timed()
}

// Read reads the record that b starts with, if b holds it whole. Of a packet it sets Data, Length, Time and Block.
func (f *Framing) Read(b []byte, unit Unit) (record variants.Record, size int, ok bool) {
	size, ok = f.Size(b)
	switch {
	case !ok || size > len(b) || f.blocks && !f.IsWholeBlock(b[:size]):
		return record, 0, false
	case !f.IsPacket(b):
		return variants.Record{Kind: variants.KindOther}, size, true
	case f.blocks:
		h := ngblock.ReadPacketHead(b, f.layout.Order)
		record = variants.Record{Data: b[ngblock.PacketHeadSize:][:h.Captured], Length: h.Original, Block: b[:size]}
	default:
		h := f.layout.Read(b)
		record = variants.Record{Data: b[f.layout.HeaderSize:][:h.Captured], Length: h.Original}
	}
	record.Time = f.Time(b, unit)
	return record, size, true
}

// IsWholeBlock reports whether both lengths of a block are its size.
func (f *Framing) IsWholeBlock(block []byte) bool {
	size, framed := ngblock.Framed(block, f.layout.Order)
	return framed && size == len(block)
}

// Follows reports whether two packets' headers show that the second is the next record, and not junk.
func (f *Framing) Follows(before, header []byte) bool {
	if f.blocks { // its trailer shows that
		return true
	}
	a, b := f.layout.Read(before), f.layout.Read(header)
	if resync.IsDistinctive(a.WholeSeconds()) {
		return isLikelyStep(a, b, true)
	}
	return b.Captured > 0 && b.Captured <= b.Original && !b.RepeatsWord() && isLikelyStep(a, b, false)
}
