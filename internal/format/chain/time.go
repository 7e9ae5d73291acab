package chain

import (
	"math"
	"math/bits"
	"time"

	"example.com/pcapmend/internal/resync"
)

// farthest bounds every time and duration made here, so that adding two cannot overflow. As a time it is in 2116.
const farthest = math.MaxInt64 / 2

// Scale returns count * nanoseconds / per, rounded: the duration of count ticks, if per ticks take some nanoseconds.
func Scale(count int64, nanoseconds, per uint64) int64 {
	if count < 0 {
		return -Scale(-max(count, -math.MaxInt64), nanoseconds, per)
	}
	high, low := bits.Mul64(uint64(count), nanoseconds)
	low, carry := bits.Add64(low, per/2, 0)
	if high+carry >= per {
		return farthest
	}
	quotient, _ := bits.Div64(high+carry, low, per)
	return int64(min(quotient, farthest))
}

// Micros returns the duration of some microseconds.
func Micros(count int64) int64 { return duration(count, 1000) }

// duration returns count * unit, or as near to it as farthest allows.
func duration(count, unit int64) int64 { return min(max(count, -farthest/unit), farthest/unit) * unit }

// WindowsTime converts a FILETIME, which counts 100 ns since 1601.
func WindowsTime(count uint64) int64 {
	const unit, year1970 = 100, 116444736000000000
	since1970 := int64(min(count, math.MaxInt64)) - year1970
	return duration(since1970, unit)
}

// Date returns the time of midnight on a date, as if in UTC.
func Date(year, month, day int) int64 {
	seconds := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Unix()
	return duration(seconds, resync.Second)
}

// IsWritable reports whether a time lies in the years that pcap can hold, 1970 to 2106.
func IsWritable(t int64) bool { return uint64(t) < 1<<32*resync.Second }

// areNear reports whether two times are at most an hour apart. Those of junk often meet at the limit, so they never are.
func areNear(a, b int64) bool { return IsWritable(b) && uint64(max(a, b)-min(a, b)) <= resync.Hour }

// zoneShift returns what must be added to a time that was read off a clock in some zone.
func zoneShift(local int64, zone *time.Location) int64 {
	clock := time.Unix(0, local).UTC()
	year, month, day := clock.Date()
	instant := time.Date(year, month, day, clock.Hour(), clock.Minute(), clock.Second(), clock.Nanosecond(), zone)
	return int64(instant.Sub(clock))
}
