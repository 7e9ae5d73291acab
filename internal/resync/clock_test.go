package resync

import (
	"math"
	"slices"
	"testing"
)

func TestNearness(t *testing.T) {
	check(t, "within a minute", Nearness(now, now-Minute), BitsMinute)
	check(t, "within an hour", Nearness(now, now+Hour), BitsHour)
	check(t, "within a fortnight", Nearness(now, now+14*Day), BitsFortnight)
	check(t, "further", Nearness(now, now+15*Day), 0)
	check(t, "since power-on, within an hour", Nearness(Minute, Hour), BitsUnsetClock)
	check(t, "since power-on, further", Nearness(Minute, Day), 0)
	check(t, "beyond all clocks", Nearness(math.MaxInt64, math.MaxInt64), 0)
}

func TestElapsedDoesNotOverflow(t *testing.T) {
	check(t, "in range", elapsed(7, 3), -4)
	check(t, "forwards", elapsed(math.MinInt64, 1), math.MaxInt64)
	check(t, "backwards", elapsed(math.MaxInt64, -9), -math.MaxInt64)
}

func TestIsDate(t *testing.T) {
	check(t, "1970", IsDate(5), false)
	check(t, "2023", IsDate(1_700_000_000), true)
	check(t, "2106", IsDate(math.MaxUint32), false)
}

// excursion is a clock whose last few records had other times than the many before.
func excursion(records int) Clock {
	return clockOf(slices.Concat(slices.Repeat([]int64{now}, 10), slices.Repeat([]int64{lastYear}, records))...)
}

func TestClockNearness(t *testing.T) {
	var unset Clock
	check(t, "an unset clock is near nothing", unset.Nearness(Second), 0)
	corrupt := clockOf(now, nextYear)
	check(t, "one corrupt time does not mislead", corrupt.Nearness(now), BitsMinute)
	short := excursion(5)
	check(t, "the clock may return after a short run", short.Nearness(now+Second), BitsMinute)
	check(t, "but not to an earlier time", short.Nearness(now-Minute), 0)
	long := excursion(11)
	check(t, "a longer run is the clock", long.Nearness(now+Second), 0)
	short.CountUnseen(6)
	check(t, "unseen records lengthen the run", short.Nearness(now+Second), 0)
}

func TestLearnJumpResumesTheOldRun(t *testing.T) {
	c := excursion(5)
	c.Learn(now)
	c.Learn(now + 10*Minute)
	c.Learn(now + 50*Minute)
	c.Learn(now + 90*Minute)
	for range 8 {
		c.Learn(nextYear)
	}
	check(t, "14 records outnumber 8", c.Nearness(now+90*Minute), BitsMinute)
}

func TestContinues(t *testing.T) {
	c := clockOf(now, now+10*Second)
	check(t, "twice the longest pause", c.Continues(now+30*Second), true)
	check(t, "a longer pause", c.Continues(now+31*Second), false)
	check(t, "the least slack", c.Continues(now-Second), true)
	check(t, "further back", c.Continues(now-5*Second), false)
	c.Expect(now)
	check(t, "before an expected time", c.Continues(now-5*Second), true)
	reset := clockOf(now, now+Day)
	check(t, "setting the clock is no pause", reset.Continues(now+2*Day), false)
	short := excursion(5)
	check(t, "the clock returns", short.Continues(now), true)
	var unset Clock
	check(t, "an unset clock", unset.Continues(0), false)
}

func TestRestartMakesNoPause(t *testing.T) {
	c := clockOf(now)
	c.Restart()
	c.Learn(now + Minute)
	check(t, "the pause between chains", c.Continues(now+2*Minute), false)
}

func TestSlackIsTheSecondLongestStepBack(t *testing.T) {
	c := clockOf(now, now-30*Second, now-35*Second)
	check(t, "slack", c.Slack(), 5*Second)
	check(t, "seconds are no jump", c.HasJumpedBack(), false)
	c = clockOf(now, now-Hour, now-2*Hour)
	check(t, "jumps are no slack", c.Slack(), 0)
	check(t, "hours are a jump", c.HasJumpedBack(), true)
}

func TestIsErratic(t *testing.T) {
	c := clockOf(now, now-Hour, now-2*Hour)
	check(t, "two jumps", c.IsErratic(), false)
	c.Learn(now - 3*Hour)
	check(t, "three jumps", c.IsErratic(), true)
	for range 3 * systematicOneIn {
		c.Learn(now)
	}
	check(t, "three jumps among many steps", c.IsErratic(), false)
}
