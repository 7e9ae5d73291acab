package carve

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

const (
	pcapng = "pcapng"
	// largestRecord is that of the records that are looked at one by one: a 64 KiB packet with its headers.
	largestRecord = 65 << 10
)

// A framing reads record headers as they were written, at the edges of a capture. It repairs nothing.
// Equal framings frame records alike.
type framing struct {
	// blocks says that the records are pcapng's. Of the layout, only Order is then set.
	blocks bool
	layout layout.Layout
}

// framingOf fails for the formats that are only carved when they are compressed.
func framingOf(reading format.Reading) (framing, bool) {
	order := wire.OrderOf(reading.ByteOrder)
	if reading.Dialect != nil {
		return framing{layout: layout.Of(reading.Dialect, order)}, true
	}
	return blockFraming(order), reading.Format == pcapng
}

// reads reports whether a reading frames records in this way.
func (f *framing) reads(reading format.Reading) bool {
	other, ok := framingOf(reading)
	return ok && other == *f
}

func blockFraming(order wire.Order) framing {
	return framing{blocks: true, layout: layout.Layout{Order: order}}
}

func (f *framing) headerSize() int {
	if f.blocks {
		return ngblock.PacketHeadSize
	}
	return f.layout.HeaderSize
}

// packetSize returns the size of the record that b starts with, if that could be a packet's.
func (f *framing) packetSize(b []byte) (int, bool) {
	if len(b) < f.headerSize() {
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

// packetOf returns the captured bytes of a record, if it has exactly the size that it states.
func (f *framing) packetOf(record []byte) ([]byte, bool) {
	size, ok := f.packetSize(record)
	if !ok || size != len(record) {
		return nil, false
	}
	if !f.blocks {
		return record[f.layout.HeaderSize:][:f.layout.Read(record).Captured], true
	}
	captured := f.layout.Order.Uint32(record[ngblock.CapturedAt:])
	return record[ngblock.PacketHeadSize:][:captured], f.isWholeBlock(record)
}

// chainSize returns the size of the records that b starts with, up to some number, as far as they look sound.
func (f *framing) chainSize(b []byte, most int) int {
	total := 0
	for range most {
		size, ok := f.packetSize(b[total:])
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

func (f *framing) isWholeBlock(block []byte) bool {
	size, framed := ngblock.Framed(block, f.layout.Order)
	return framed && size == len(block)
}

// isTimedWithin reports whether a record's time lies in a range, to a second.
// A block's always does, as its unit is not known here.
func (f *framing) isTimedWithin(header []byte, earliest, latest int64) bool {
	if f.blocks {
		return true
	}
	time := f.layout.Read(header).WholeSeconds()
	return time >= earliest-resync.Second && time-resync.Second <= latest
}
