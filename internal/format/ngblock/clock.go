package ngblock

import (
	"fmt"
	"math"
	"math/bits"

	"example.com/pcapmend/internal/wire"
)

// TimeUnit is the value of if_tsresol: a negative power of ten, or of two if the high bit is set.
type TimeUnit uint8

// The usual units.
const (
	Seconds      TimeUnit = 0
	Microseconds TimeUnit = 6
	Nanoseconds  TimeUnit = 9
	// FixedPoint puts the seconds in the high word, as NTP and ERF do.
	FixedPoint = binaryUnit | 32

	binaryUnit TimeUnit = 0x80
)

var powersOfTen = func() (powers [20]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = powers[i-1] * 10
	}
	return powers
}()

// IsDecimal reports whether the unit is a power of ten.
func (u TimeUnit) IsDecimal() bool { return u < binaryUnit }

// IsUsable reports whether the ticks of one second can be counted in 64 bits. libpcap refuses other units.
func (u TimeUnit) IsUsable() bool {
	if u.IsDecimal() {
		return int(u) < len(powersOfTen)
	}
	return u&^binaryUnit < 64
}

// String returns the length of a tick.
func (u TimeUnit) String() string {
	switch {
	case u == Microseconds:
		return "microseconds"
	case u == Nanoseconds:
		return "nanoseconds"
	case u.IsDecimal():
		return fmt.Sprintf("10^-%d seconds", u)
	}
	return fmt.Sprintf("2^-%d seconds", u&^binaryUnit)
}

// FitsMicroseconds reports whether every tick is a whole number of microseconds.
func (u TimeUnit) FitsMicroseconds() bool { return u&^binaryUnit <= Microseconds }

// Rescale converts ticks to a decimal unit no finer than nanoseconds, rounding down.
// It also reports whether no digit was lost, and whether the result fits 64 bits.
func (u TimeUnit) Rescale(ticks uint64, to TimeUnit) (scaled uint64, exact, fits bool) {
	switch {
	case u <= to:
		high, low := bits.Mul64(ticks, powersOfTen[to-u])
		return low, true, high == 0
	case u < binaryUnit && int(u-to) >= len(powersOfTen):
		return 0, ticks == 0, true
	case u < binaryUnit:
		return ticks / powersOfTen[u-to], ticks%powersOfTen[u-to] == 0, true
	}
	// A binary unit: multiply to 128 bits, and then divide by shifting.
	high, low := bits.Mul64(ticks, powersOfTen[to])
	shift := uint(u &^ binaryUnit)
	if shift >= 64 {
		return high >> (shift - 64), low == 0 && high<<(128-shift) == 0, true
	}
	return low>>shift | high<<(64-shift), low<<(64-shift) == 0, high>>shift == 0
}

// A Clock turns an interface's ticks into times.
type Clock struct {
	Unit   TimeUnit
	Offset int64 // seconds
}

// Time returns nanoseconds since 1970, or the nearest limit of int64, and whether no digit was lost.
func (c Clock) Time(ticks uint64) (nanos int64, exact bool) {
	const limit = math.MaxInt64/1_000_000_000 - 1
	scaled, exact, fits := c.Unit.Rescale(ticks, Nanoseconds)
	if fits && c.Offset == 0 {
		return int64(min(scaled, math.MaxInt64)), exact
	}
	// The seconds are counted apart, since a clock that starts in the year 1 overflows 64 bits of nanoseconds.
	whole, _, _ := c.Unit.Rescale(ticks, Seconds)
	if !fits {
		scaled, _, _ = c.Unit.Rescale(c.Unit.withinSecond(ticks), Nanoseconds)
	}
	seconds := int64(whole) + c.Offset
	switch {
	case whole > math.MaxInt64, c.Offset > limit, c.Offset > 0 && seconds < 0, seconds > limit:
		return math.MaxInt64, exact
	case seconds < -limit:
		return math.MinInt64, exact
	default:
		return seconds*1e9 + int64(scaled%1e9), exact
	}
}

// withinSecond returns the ticks since the last whole second, for a unit coarser than nanoseconds.
func (u TimeUnit) withinSecond(ticks uint64) uint64 {
	if u >= binaryUnit {
		return ticks & (1<<(u&^binaryUnit) - 1)
	}
	return ticks % powersOfTen[u]
}

// Ticks is the inverse of Time. It fails if no count of ticks gives exactly that time.
func (c Clock) Ticks(nanos int64) (uint64, bool) {
	since := uint64(nanos) - uint64(c.Offset)*1e9
	var ticks uint64
	switch {
	case c.Unit <= Nanoseconds:
		ticks = since / powersOfTen[Nanoseconds-c.Unit]
	case c.Unit < binaryUnit && int(c.Unit-Nanoseconds) < len(powersOfTen):
		ticks = since * powersOfTen[c.Unit-Nanoseconds]
	case c.Unit >= binaryUnit:
		// Round the fraction up, because Time rounds down.
		shift := c.Unit &^ binaryUnit
		ticks = since/1e9<<shift + (since%1e9<<shift+1e9-1)/1e9
	}
	// Any overflow above shows here.
	back, _ := c.Time(ticks)
	return ticks, back == nanos
}

// Description holds what reading packets needs from an interface description.
type Description struct {
	Link     uint16
	SnapLen  uint32
	Clock    Clock
	FCSBytes int // -1 if not stated
	// Words is never stated. It is for a reader that finds the times to be laid out in another way.
	Words Words
}

// Describe reads a well-formed interface description block.
func Describe(block []byte, order wire.Order) Description {
	d := Description{
		Link:     order.Uint16(block[BodyAt:]),
		SnapLen:  order.Uint32(block[SnapLenAt:]),
		Clock:    Clock{Unit: Microseconds},
		FCSBytes: -1,
	}
	for option := range Options(OptionsOf(block, order), order) {
		switch option.Code {
		case IfTimeUnit:
			d.Clock.Unit = TimeUnit(option.Value[0])
		case IfOffset:
			d.Clock.Offset = int64(order.Uint64(option.Value))
		case IfFCSLength:
			if len(option.Value) == 1 && d.FCSBytes < 0 { // the first counts, as in Wireshark
				d.FCSBytes = fcsBytes(option.Value[0])
			}
		}
	}
	return d
}

// fcsBytes reads if_fcslen. The specification says bits, but its example and many writers give bytes.
func fcsBytes(stated byte) int {
	const bitsPerByte = 8
	if stated >= bitsPerByte {
		return int(stated / bitsPerByte)
	}
	return int(stated)
}
