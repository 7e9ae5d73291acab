// Package layout reads the file headers and record headers of the pcap variants, as they were written.
// It neither guesses nor repairs. The standard offsets are those of draft-ietf-opsawg-pcap, "File Header" and
// "Packet Record".
package layout

import (
	"math"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// MaxPadding is the most padding that is taken on trust. It is far above the few bytes to which most of snoop's
// writers align their records.
const MaxPadding = 256

// StandardRecordHeaderSize is the size of pcap's own record header.
const StandardRecordHeaderSize = 16

// Absent is the offset of a field that a layout does not have.
const Absent = -1

// A Layout is a variant's record header in one byte order. Equal layouts frame records alike.
type Layout struct {
	Order      wire.Order
	HeaderSize int
	// These are the offsets of the 32-bit fields. The last two may be Absent.
	SecondsAt, FractionAt, CapturedAt, OriginalAt int
	SizeAt, HighSecondsAt                         int
}

var standardFields = variants.Fields{Seconds: 0, Fraction: 4, Captured: 8, Original: 12}

// Of returns the layout of a variant's record header.
func Of(d *variants.Dialect, order wire.Order) Layout {
	fields := d.Fields
	if fields == (variants.Fields{}) {
		fields = standardFields
	}
	l := Layout{
		Order: order, HeaderSize: d.RecordHeaderSize,
		SecondsAt: fields.Seconds, FractionAt: fields.Fraction, CapturedAt: fields.Captured, OriginalAt: fields.Original,
		SizeAt: Absent, HighSecondsAt: Absent,
	}
	if fields.Size != 0 {
		l.SizeAt = fields.Size
	}
	switch {
	case fields.WideTime && order == wire.Big:
		l.HighSecondsAt = fields.Seconds
		l.SecondsAt += resync.FieldSize
		l.FractionAt += resync.FieldSize
	case fields.WideTime:
		l.HighSecondsAt = fields.Seconds + resync.FieldSize
	}
	return l
}

// IsValid reports whether all fields lie within the header, apart from each other.
func (l *Layout) IsValid() bool {
	offsets := []int{l.SecondsAt, l.FractionAt, l.CapturedAt, l.OriginalAt}
	for _, optional := range [...]int{l.SizeAt, l.HighSecondsAt} {
		if optional != Absent {
			offsets = append(offsets, optional)
		}
	}
	for i, at := range offsets {
		if at < 0 || at > l.HeaderSize-resync.FieldSize {
			return false
		}
		for _, other := range offsets[:i] {
			if max(at-other, other-at) < resync.FieldSize {
				return false
			}
		}
	}
	return l.HeaderSize <= resync.MaxHeaderSize
}

// HasSizeField reports whether the header states the size of the whole record, with its padding.
func (l *Layout) HasSizeField() bool { return l.SizeAt != Absent }

// IsPlain reports whether the header starts with standard pcap's four fields, and no padding follows the packet.
func (l *Layout) IsPlain() bool {
	fields := variants.Fields{Seconds: l.SecondsAt, Fraction: l.FractionAt, Captured: l.CapturedAt, Original: l.OriginalAt}
	return fields == standardFields && !l.HasSizeField()
}

// Read reads the header that b starts with. b must hold HeaderSize bytes.
func (l *Layout) Read(b []byte) Header {
	h := Header{
		Seconds:  uint64(l.Order.Uint32(b[l.SecondsAt:])),
		Fraction: l.Order.Uint32(b[l.FractionAt:]),
		Captured: l.Order.Uint32(b[l.CapturedAt:]),
		Original: l.Order.Uint32(b[l.OriginalAt:]),
	}
	if l.HighSecondsAt != Absent {
		h.Seconds |= uint64(l.Order.Uint32(b[l.HighSecondsAt:])) << 32
	}
	if l.HasSizeField() {
		h = l.withPadding(b, h)
	}
	return h
}

// Swap returns the header h, which was read from b, with its two lengths exchanged.
func (l *Layout) Swap(b []byte, h Header) Header {
	h.Captured, h.Original = h.Original, h.Captured
	if l.HasSizeField() {
		h = l.withPadding(b, h)
	}
	return h
}

// withPadding works out the padding from the size field. If that cannot be right, it pads to four bytes.
func (l *Layout) withPadding(b []byte, h Header) Header {
	padding := int64(l.Order.Uint32(b[l.SizeAt:])) - int64(l.HeaderSize) - int64(h.Captured)
	h.Padding = uint16(-h.Captured & 3)
	hidesRecord := padding > MaxPadding && l.isFollowedByRecord(b, h)
	h.BadSize = padding < 0 || padding > math.MaxUint16 || hidesRecord
	if !h.BadSize {
		h.Padding = uint16(padding)
	}
	return h
}

// isFollowedByRecord reports whether b shows, at the end of its first record h, a header with a near time and a size
// that holds its packet.
func (l *Layout) isFollowedByRecord(b []byte, h Header) bool {
	end := l.RecordSize(h)
	if end > len(b)-l.HeaderSize {
		return false
	}
	next := b[end:]
	captured, size := l.Order.Uint32(next[l.CapturedAt:]), l.Order.Uint32(next[l.SizeAt:])
	time := int64(l.Order.Uint32(next[l.SecondsAt:])) * resync.Second
	return captured > 0 && captured < size && resync.Nearness(h.WholeSeconds(), time) > 0
}

// RecordSize returns the size of a whole record. It does not overflow where int has 32 bits.
func (l *Layout) RecordSize(h Header) int {
	return l.HeaderSize + int(min(h.Captured, 1<<30)) + int(h.Padding)
}

// Scan returns the first offset in [from, to) at which a header could start, or to.
// It looks at the captured length alone.
func (l *Layout) Scan(b []byte, from, to int) int {
	last := min(to, len(b)-l.HeaderSize+1)
	if from >= last {
		return to
	}
	at := resync.ScanLengths(b[l.CapturedAt:], l.Order, from, last)
	if at == last {
		return to
	}
	return at
}
