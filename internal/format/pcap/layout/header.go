package layout

import (
	"math"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A Header is a record header.
type Header struct {
	Seconds                      uint64
	Fraction, Captured, Original uint32
	// Padding is the number of bytes after the packet. BadSize says that the size field could not be right.
	Padding uint16
	BadSize bool
}

// A Tick is the number of nanoseconds in one unit of a header's fraction.
type Tick int64

// The ticks.
const (
	Nanosecond  Tick = 1
	Microsecond Tick = 1000
)

// TickOf returns the tick of a resolution.
func TickOf(r variants.Resolution) Tick {
	if r == variants.Nano {
		return Nanosecond
	}
	return Microsecond
}

// Time returns nanoseconds since 1970, or math.MaxInt64 for any time beyond that.
// A fraction of a second or more carries into the seconds, and a small negative one borrows from them.
func (h Header) Time(tick Tick) int64 {
	fraction := int64(h.Fraction) * int64(tick)
	signed := int64(int32(h.Fraction)) * int64(tick)
	if signed < 0 && signed > -resync.Second && h.Seconds > 0 {
		fraction = signed
	}
	whole := h.WholeSeconds()
	if whole == math.MaxInt64 || whole > math.MaxInt64-max(fraction, 0) {
		return math.MaxInt64
	}
	return whole + fraction
}

// WholeSeconds is Time without the fraction.
func (h Header) WholeSeconds() int64 {
	if h.Seconds >= math.MaxInt64/resync.Second {
		return math.MaxInt64
	}
	return int64(h.Seconds) * resync.Second
}

// Overflows reports whether the fraction is a second or more.
func (h Header) Overflows(tick Tick) bool { return int64(h.Fraction)*int64(tick) >= resync.Second }

// NeedsNano reports whether the fraction is valid as nanoseconds, but not as microseconds.
func (h Header) NeedsNano() bool { return h.Overflows(Microsecond) && !h.Overflows(Nanosecond) }

// HasWideSeconds reports whether the seconds need more than 32 bits.
func (h Header) HasWideSeconds() bool { return h.Seconds > math.MaxUint32 }

// Shorter returns the smaller length, which is the captured one in either order of the two.
func (h Header) Shorter() uint32 { return min(h.Captured, h.Original) }

// Longer returns the greater length.
func (h Header) Longer() uint32 { return max(h.Captured, h.Original) }

// IsZero reports whether the header is what a run of zeros reads as.
func (h Header) IsZero() bool { return h.Seconds == 0 && h.Fraction|h.Captured|h.Original == 0 }

// IsUniform reports whether all fields are the same, as inside a fill pattern.
func (h Header) IsUniform() bool {
	return h.Seconds == uint64(h.Fraction) && h.Fraction == h.Captured && h.Captured == h.Original
}

// RepeatsWord reports whether the captured length repeats a part of the time, as where a fill pattern reaches into
// the header, or the header is read one field late.
func (h Header) RepeatsWord() bool {
	repeatsSeconds := h.Seconds == uint64(h.Captured) && h.Captured != h.Original
	return h.Captured != 0 && (h.Fraction == h.Captured || repeatsSeconds)
}

// IsSane reports whether the header could be a sound one, in some resolution and order of the lengths.
func (h Header) IsSane() bool {
	return !h.IsZero() && !h.Overflows(Nanosecond) && !h.HasWideSeconds() && h.Longer() <= resync.MaxWireLength
}
