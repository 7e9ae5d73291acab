package evidence

import "math"

const (
	minute = 60 * second
	hour   = 60 * minute
	day    = 24 * hour

	// Seconds below this have a zero high byte, like the small numbers that fill payloads.
	distinctiveFrom = (1 << 24) * second

	// Two distinctive times within a minute, an hour, a fortnight. Chance would give 25, 19 and 11 bits.
	bitsMinute    Bits = 20
	bitsHour      Bits = 16
	bitsFortnight Bits = 8
	// Two times of a clock that was never set.
	bitsUnsetClock Bits = 4

	// leastSlack covers the reordering between a machine's processors and interfaces.
	leastSlack = second
)

// IsDate reports whether seconds since 1970 fall in the years in which captures were made, or soon will be: 1990 to 2060.
func IsDate(seconds uint64) bool { return seconds >= 631152000 && seconds < 2840140800 }

// span returns to - from, held within int64.
func span(from, to int64) int64 {
	if d := to - from; (d < 0) == (to < from) {
		return max(d, -math.MaxInt64)
	}
	if to < from {
		return -math.MaxInt64
	}
	return math.MaxInt64
}

func distance(a, b int64) int64 { return span(min(a, b), max(a, b)) }

// nearness weighs two times as being those of neighbouring records.
func nearness(a, b int64) Bits {
	switch d := distance(a, b); {
	case a == math.MaxInt64 || d > 14*day:
		return 0
	case a < distinctiveFrom && d <= hour:
		return bitsUnsetClock
	case a < distinctiveFrom:
		return 0
	case d <= minute:
		return bitsMinute
	case d <= hour:
		return bitsHour
	}
	return bitsFortnight
}

// A clock knows how a file's times behave.
type clock struct {
	// recent holds several times, the latest first, so that one spoiled time does not mislead.
	recent [4]int64
	// set says that recent holds a time; started, that it is not just that of a record further on.
	set, started bool
	// pause is the longest step forward. Slack is the second longest back, as the longest may be a spoiled time.
	pause, slack, longestBack int64
	// home is the last time before a leap, and homeRun how many records had led up to it.
	// Until as many have followed, in run, the leap may be a stray's, and the clock may go home.
	home         int64
	homeRun, run int
}

// expect tells a clock of a time further on, for want of one before.
func (c *clock) expect(t int64) {
	c.recent, c.set, c.started = [4]int64{t, t, t, t}, true, false
	c.run, c.homeRun = 0, 0
}

func (c *clock) learn(t int64) {
	if !c.started {
		c.expect(t)
		c.started = true
	}
	if nearness(c.recent[0], t) == 0 && c.run > 0 {
		left, run := c.recent[0], c.run
		if c.run = 0; c.goesHome(t) {
			c.run, c.homeRun = c.homeRun, 0
		}
		if run > c.homeRun && run > c.run {
			c.home, c.homeRun = left, run
		}
	}
	c.run++
	c.learnStep(span(c.recent[0], t))
	c.recent = [4]int64{t, c.recent[0], c.recent[1], c.recent[2]}
}

// goesHome reports whether t goes on from where a short excursion left the clock.
func (c *clock) goesHome(t int64) bool {
	return c.homeRun > c.run && t >= c.home-leastSlack && nearness(c.home, t) >= bitsHour
}

// learnStep leaves out the leaps of a clock being set, which say nothing of the traffic.
func (c *clock) learnStep(step int64) {
	if step <= hour {
		c.pause = max(c.pause, step)
	}
	if step >= -minute {
		c.slack, c.longestBack = max(c.slack, min(-step, c.longestBack)), max(c.longestBack, -step)
	}
}

func (c *clock) nearness(t int64) Bits {
	if !c.set {
		return 0
	}
	best := nearness(c.recent[0], t)
	for i := 1; i < len(c.recent) && best < bitsMinute; i++ {
		best = max(best, nearness(c.recent[i], t))
	}
	if best == 0 && c.goesHome(t) {
		return nearness(c.home, t)
	}
	return best
}

// continues reports whether t is an ordinary next time.
func (c *clock) continues(t int64) bool {
	ahead, behind := max(2*c.pause, second), max(2*c.slack, leastSlack)
	if !c.started {
		behind = ahead
	}
	for _, before := range c.recent {
		if step := span(before, t); step <= ahead && step >= -behind {
			return c.set
		}
	}
	return c.goesHome(t)
}
