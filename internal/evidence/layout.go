package evidence

import (
	"encoding/binary"
	"math"

	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const second = 1_000_000_000

// maxRecordPadding is far above the few bytes to which snoop's writers align.
const maxRecordPadding = 256

// A Layout is a dialect's record header in one byte order. Equal layouts frame records alike.
type Layout struct {
	Order    wire.Order
	HeadSize int
	// Offsets of 32-bit fields; size and highSeconds are -1 if there is none.
	seconds, fraction, captured, original, size, highSeconds int
}

// Order converts a public byte order.
func Order(o variants.ByteOrder) wire.Order { return o == variants.BigEndian }

// ByteOrder is the inverse of Order.
func ByteOrder(o wire.Order) variants.ByteOrder {
	if o == wire.Big {
		return variants.BigEndian
	}
	return variants.LittleEndian
}

// Tick returns the nanoseconds in one unit of a fraction.
func Tick(r variants.Resolution) int64 {
	if r == variants.Nano {
		return 1
	}
	return 1000
}

// LayoutOf compiles a dialect's record header.
func LayoutOf(d *variants.Dialect, order wire.Order) Layout {
	f := d.Fields
	if f == (variants.Fields{}) {
		f = variants.Fields{Fraction: 4, Captured: 8, Original: 12}
	}
	l := Layout{order, d.RecordHeaderSize, f.Seconds, f.Fraction, f.Captured, f.Original, -1, -1}
	if f.Size != 0 {
		l.size = f.Size
	}
	switch {
	case f.WideTime && order == wire.Big:
		l.highSeconds, l.seconds, l.fraction = f.Seconds, f.Seconds+4, f.Fraction+4
	case f.WideTime:
		l.highSeconds = f.Seconds + 4
	}
	return l
}

// Valid reports whether all fields lie within the header, apart from each other.
func (l *Layout) Valid() bool {
	var placed []int
	for i, at := range [...]int{l.seconds, l.fraction, l.captured, l.original, l.size, l.highSeconds} {
		if optional := i >= 4; optional && at == -1 {
			continue
		}
		for _, other := range placed {
			if at-other < 4 && other-at < 4 {
				return false
			}
		}
		if placed = append(placed, at); at < 0 || at > l.HeadSize-4 {
			return false
		}
	}
	return l.HeadSize <= MaxHeaderSize
}

// A Head is a record header as it was written.
type Head struct {
	Seconds                      uint64
	Fraction, Captured, Original uint32
	// Padding follows the packet. BadSize says that the record's size field had to be passed over.
	Padding uint16
	BadSize bool
}

// Head reads the first HeadSize bytes of b.
func (l *Layout) Head(b []byte) Head {
	h := Head{
		Seconds: uint64(l.Order.Uint32(b[l.seconds:])), Fraction: l.Order.Uint32(b[l.fraction:]),
		Captured: l.Order.Uint32(b[l.captured:]), Original: l.Order.Uint32(b[l.original:]),
	}
	if l.highSeconds >= 0 {
		h.Seconds |= uint64(l.Order.Uint32(b[l.highSeconds:])) << 32
	}
	if l.size >= 0 {
		h = l.framedBy(b, h, h.Captured)
	}
	return h
}

// framedBy returns h with another captured length.
func (l *Layout) framedBy(b []byte, h Head, captured uint32) Head {
	if h.Captured = captured; l.size >= 0 {
		padding := int64(l.Order.Uint32(b[l.size:])) - int64(l.HeadSize) - int64(captured)
		if h.BadSize = padding < 0 || padding > maxRecordPadding; h.BadSize {
			padding = int64(-captured & 3)
		}
		h.Padding = uint16(padding)
	}
	return h
}

// swapped returns h with its lengths exchanged.
func (l *Layout) swapped(b []byte, h Head) Head {
	captured := h.Original
	h.Original = h.Captured
	return l.framedBy(b, h, captured)
}

// Size returns the size of a whole record. It does not overflow where int has 32 bits.
func (l *Layout) Size(h Head) int {
	return l.HeadSize + int(min(h.Captured, 1<<30)) + int(h.Padding)
}

// Time carries a fraction of a second or more, and borrows for a small negative one.
func (h Head) Time(tick int64) int64 {
	fraction := int64(h.Fraction) * tick
	if signed := int64(int32(h.Fraction)) * tick; signed < 0 && signed > -second && h.Seconds > 0 {
		fraction = signed
	}
	if whole := h.wholeSeconds(); whole <= math.MaxInt64-max(fraction, 0) && whole != math.MaxInt64 {
		return whole + fraction
	}
	return math.MaxInt64
}

func (h Head) wholeSeconds() int64 {
	if h.Seconds >= math.MaxInt64/second {
		return math.MaxInt64
	}
	return int64(h.Seconds) * second
}

// Overflows reports whether the fraction is a second or more.
func (h Head) Overflows(tick int64) bool { return int64(h.Fraction)*tick >= second }

// blank reports whether the header is what a run of zeros reads as.
func (h Head) blank() bool { return h.Seconds == 0 && h.Fraction|h.Captured|h.Original == 0 }

// vacant reports whether all fields are the same, as in a run of zeros or of any one word.
func (h Head) vacant() bool {
	return h.Seconds == uint64(h.Fraction) && h.Fraction == h.Captured && h.Captured == h.Original
}

// stutters reports whether the header repeats a word, as where a filling pattern reaches into it.
func (h Head) stutters() bool {
	return h.Captured != 0 && (h.Fraction == h.Captured || h.Seconds == uint64(h.Captured) && h.Captured != h.Original)
}

// sift returns the first offset in [from, to) at which a header could start,
// or to. It looks at the captured length alone and passes little but records.
func (l *Layout) sift(b []byte, from, to int) int {
	last := min(to, len(b)-l.HeadSize+1)
	if from >= last {
		return to
	}
	if at := siftLengths(b[l.captured:], l.Order, from, last); at < last {
		return at
	}
	return to
}

// siftLengths finds a 32-bit number from 1 to half a million, or returns to. b holds three bytes past to.
func siftLengths(b []byte, order wire.Order, from, to int) int {
	const ones, highs, aboveSeven = 0x0101010101010101, 0x8080808080808080, 0xf8f8f8f8f8f8f8f8
	top, second, mask := 3, 2, uint32(0xfff80000)
	if order == wire.Big {
		top, second, mask = 0, 1, 0xf8ff
	}
	for at := from; at < to; {
		// Eight offsets at a time: is there a zero top byte beside a small one?
		for ; at+8 <= to; at += 8 {
			piece := b[at : at+11]
			x := binary.LittleEndian.Uint64(piece[top:]) | binary.LittleEndian.Uint64(piece[second:])&aboveSeven
			if (x-ones)&^x&highs != 0 && binary.LittleEndian.Uint64(piece)|binary.LittleEndian.Uint64(piece[3:]) != 0 {
				break
			}
		}
		for stop := min(at+8, to); at < stop; at++ {
			if word := binary.LittleEndian.Uint32(b[at:]); word&mask == 0 && word != 0 {
				return at
			}
		}
	}
	return to
}
