package pcapng

// Writers get the time of a packet block wrong in many ways, nearly all of which put it centuries ahead.
// This file finds the reading that gives real dates.

import (
	"fmt"
	"math"
	"slices"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

const (
	// A reading must give dates for all times but one in misfitOneIn, which may be corrupt.
	misfitOneIn = 4
	// leastSteps between packets must show exchanged words before those overrule times that could be right.
	leastSteps = 8
	// lastPcapTime falls in 2106.
	lastPcapTime = math.MaxUint32 * resync.Second

	// windowsUnit is the 100 nanoseconds in which Windows counts from 1601, and .NET from the year 1.
	windowsUnit               ngblock.TimeUnit = 7
	windowsEpoch, dotNetEpoch                  = -11644473600, -62135596800
)

// A timing is a way to read the times of an interface.
type timing struct {
	clock ngblock.Clock
	words ngblock.Words
}

func (t timing) String() string {
	s := t.clock.Unit.String()
	if t.words.PerSecond != 0 {
		s = "seconds and " + s
	}
	if t.words.Exchanged {
		s += " with the two words exchanged"
	}
	if t.clock.Offset != 0 {
		s += fmt.Sprintf(" from second %d", t.clock.Offset)
	}
	return s
}

func (t timing) time(written uint64) int64 {
	time, _ := t.clock.Time(t.words.Count(written))
	return time
}

// canRescaleTo reports whether the times can be rewritten as those of another clock.
func (t timing) canRescaleTo(clock ngblock.Clock) bool {
	return t.clock.Offset == clock.Offset && clock.Unit <= ngblock.Nanoseconds
}

// holdsForMost reports whether a test holds for the times, with few exceptions.
func (t timing) holdsForMost(ticks []uint64, test func(time int64) bool) bool {
	misfits := 0
	for _, written := range ticks {
		if !t.words.IsInRange(written) || !test(t.time(written)) {
			misfits++
		}
	}
	return misfits*misfitOneIn <= len(ticks)
}

// spoilsADate reports whether some time is a real date only as stated. Then the packets are not all of one writer.
func (t timing) spoilsADate(stated timing, ticks []uint64) bool {
	return slices.ContainsFunc(ticks, func(written uint64) bool {
		return resync.IsDated(stated.time(written)) && !resync.IsDated(t.time(written))
	})
}

func isBeyondPcap(time int64) bool { return time > lastPcapTime }

// guessTiming returns the first of the timings worth trying under which some times are real dates.
// It may change the slice.
func guessTiming(stated ngblock.Clock, ticks []uint64) (timing, bool) {
	ticks = slices.DeleteFunc(ticks, func(t uint64) bool { return t == 0 }) // those read the same in every way
	if len(ticks) == 0 {
		return timing{}, false
	}
	for _, t := range timingsToTry(stated, ticks) {
		if t.holdsForMost(ticks, resync.IsDated) && !t.spoilsADate(timing{clock: stated}, ticks) {
			return t, true
		}
	}
	return timing{}, false
}

// timingsToTry lists the readings that the times give cause for. Exchanged words can pass for seconds and
// microseconds, and the reverse, so the steadier word decides which comes first.
func timingsToTry(stated ngblock.Clock, ticks []uint64) []timing {
	asStated := timing{clock: stated}
	farOff := asStated.holdsForMost(ticks, isImplausible) || !stated.Unit.IsUsable()
	lowSteadier, highSteadier := compareWords(ticks)
	switch {
	case farOff && highSteadier > lowSteadier:
		return slices.Concat(secondsInHighWord, otherClocks(stated))
	case farOff && highSteadier == lowSteadier: // as with one packet
		return slices.Concat(secondsInHighWord, otherClocks(stated), exchanged(stated))
	case farOff:
		return slices.Concat(exchanged(stated), secondsInHighWord, otherClocks(stated))
	case stated.Unit.IsDecimal() && lowSteadier >= leastSteps && highSteadier*misfitOneIn <= lowSteadier:
		return exchanged(stated)
	case asStated.holdsForMost(ticks, isBeyondPcap): // seconds in the high word, read as nanoseconds, are about 2200
		return secondsInHighWord
	}
	return nil
}

// compareWords counts the steps between packets in which the low word moves less than the high one, and the reverse.
// The word that holds the more significant part of a time is the steadier.
func compareWords(ticks []uint64) (lowSteadier, highSteadier int) {
	distance := func(a, b uint32) uint32 { return max(a, b) - min(a, b) }
	for i := 1; i < len(ticks); i++ {
		low := distance(uint32(ticks[i-1]), uint32(ticks[i]))
		high := distance(uint32(ticks[i-1]>>32), uint32(ticks[i]>>32))
		switch {
		case low < high:
			lowSteadier++
		case high < low:
			highSteadier++
		}
	}
	return lowSteadier, highSteadier
}

// secondsInHighWord holds the timings of writers that copied a timeval or a timespec into the two words.
var secondsInHighWord = []timing{
	{clock: ngblock.Clock{Unit: ngblock.Microseconds}, words: ngblock.Words{PerSecond: 1e6}},
	{clock: ngblock.Clock{Unit: ngblock.Nanoseconds}, words: ngblock.Words{PerSecond: 1e9}},
}

// otherClocks returns the timings of writers that counted right, but misstated the unit or the epoch.
func otherClocks(stated ngblock.Clock) []timing {
	var timings []timing
	if stated.Unit == windowsUnit {
		for _, epoch := range []int64{windowsEpoch, dotNetEpoch} {
			timings = append(timings, timing{clock: ngblock.Clock{Unit: windowsUnit, Offset: epoch}})
		}
	}
	for _, offset := range []int64{stated.Offset, 0} {
		for _, unit := range append(likelyUnits[:], ngblock.FixedPoint) {
			timings = append(timings, timing{clock: ngblock.Clock{Unit: unit, Offset: offset}})
		}
	}
	return timings
}

// exchanged returns the timings of little-endian writers that stored a time as one 64-bit number.
func exchanged(stated ngblock.Clock) []timing {
	timings := slices.Concat([]timing{
		{clock: stated}, {clock: ngblock.Clock{Unit: ngblock.Microseconds}}, {clock: ngblock.Clock{Unit: ngblock.Nanoseconds}},
	}, secondsInHighWord)
	for i := range timings {
		timings[i].words.Exchanged = true
	}
	return timings
}
