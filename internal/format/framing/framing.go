// Package framing finds and measures the records of pcap and pcapng where no decoder can be opened: among other data,
// with no file header, or in pieces. It takes record headers as they were written, and repairs nothing.
package framing

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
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

// Reads reports whether a reading frames records in this way.
func (f *Framing) Reads(reading format.Reading) bool {
	other, ok := Of(reading)
	return ok && other == *f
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

// PacketSize returns the size of the record that b starts with, if that could be a packet's.
func (f *Framing) PacketSize(b []byte) (int, bool) {
	if len(b) < f.HeaderSize() {
		return 0, false
	}
	if !f.blocks {
		h := f.layout.Read(b)
		return f.layout.RecordSize(h), h.IsSane()
	}
	order := f.layout.Order
	size := order.Uint32(b[ngblock.LengthAt:])
	if !ngblock.TypeOf(b, order).Timed() || size > resync.MaxWireLength {
		return 0, false
	}
	needed := uint64(order.Uint32(b[ngblock.CapturedAt:])) + ngblock.PacketHeadSize + ngblock.TrailerSize
	return int(size), needed <= uint64(size)
}

// PacketOf returns the captured bytes of a record, if it has exactly the size that it states.
func (f *Framing) PacketOf(record []byte) ([]byte, bool) {
	size, ok := f.PacketSize(record)
	if !ok || size != len(record) {
		return nil, false
	}
	if !f.blocks {
		return record[f.layout.HeaderSize:][:f.layout.Read(record).Captured], true
	}
	captured := f.layout.Order.Uint32(record[ngblock.CapturedAt:])
	return record[ngblock.PacketHeadSize:][:captured], f.IsWholeBlock(record)
}

// ChainSize returns the size of the records that b starts with, up to some number, as far as they look sound.
func (f *Framing) ChainSize(b []byte, most int) int {
	total := 0
	for range most {
		size, ok := f.PacketSize(b[total:])
		if f.blocks {
			size, ok = ngblock.Framed(b[total:], f.layout.Order)
		}
		if !ok || size > len(b)-total {
			break
		}
		total += size
	}
	return total
}

// IsWholeBlock reports whether both lengths of a block are its size.
func (f *Framing) IsWholeBlock(block []byte) bool {
	size, framed := ngblock.Framed(block, f.layout.Order)
	return framed && size == len(block)
}

// IsTimedWithin reports whether a record's time lies in a range, to a second.
// A block's always does, as its unit is not known here.
func (f *Framing) IsTimedWithin(header []byte, earliest, latest int64) bool {
	if f.blocks {
		return true
	}
	time := f.layout.Read(header).WholeSeconds()
	return time >= earliest-resync.Second && time-resync.Second <= latest
}
