package resync

import "math"

// Times and durations are in nanoseconds.
const (
	Second = 1_000_000_000
	Minute = 60 * Second
	Hour   = 60 * Minute
	Day    = 24 * Hour
)

// LeastSlack is how far back a time may always step. Processors and interfaces reorder packets by less.
const LeastSlack = Second

// IsDate reports whether seconds since 1970 fall in the years in which captures were or soon will be made.
func IsDate(seconds uint64) bool {
	const year1990, year2060 = 631152000, 2840140800
	return seconds >= year1990 && seconds < year2060
}

// IsDated is IsDate for a time in nanoseconds.
func IsDated(time int64) bool { return time > 0 && IsDate(uint64(time/Second)) }

// IsDistinctive reports whether a time is unlike the small numbers that fill payloads: the high byte of its
// seconds is not zero. The times of a clock that counts from power-on are not distinctive.
func IsDistinctive(time int64) bool { return time >= (1<<24)*Second }

// Nearness weighs two times as being those of neighbouring records.
func Nearness(a, b int64) Bits {
	apart := distance(a, b)
	switch {
	case a == math.MaxInt64 || apart > 14*Day:
		return 0
	case !IsDistinctive(a) && apart <= Hour:
		return BitsUnsetClock
	case !IsDistinctive(a):
		return 0
	case apart <= Minute:
		return BitsMinute
	case apart <= Hour:
		return BitsHour
	}
	return BitsFortnight
}

// elapsed returns to - from, or the nearest value that does not overflow.
func elapsed(from, to int64) int64 {
	difference := to - from
	overflowed := (difference < 0) != (to < from)
	switch {
	case !overflowed:
		return max(difference, -math.MaxInt64)
	case to < from:
		return -math.MaxInt64
	}
	return math.MaxInt64
}

func distance(a, b int64) int64 { return elapsed(min(a, b), max(a, b)) }
