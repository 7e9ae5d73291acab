package resync

// A Clock knows how a capture's times behave.
type Clock struct {
	// recent holds several times, the latest first, so that one corrupt time does not mislead.
	recent [4]int64
	// set says that recent holds a time. Without started, it is only that of a record further on.
	set, started bool

	longestPause int64
	// slack is the second longest step back, as the longest may be a corrupt time.
	slack, longestBack int64
	// steps counts the times learned, and backJumps those that went back by more than a minute.
	steps, backJumps int

	// run counts the records since the last jump. Before a jump, runBeforeJump records led up to timeBeforeJump.
	// While run is the smaller, the records since may be another capture's, and the clock may still return.
	run, runBeforeJump int
	timeBeforeJump     int64
}

// IsSet reports whether the clock knows any time.
func (c *Clock) IsSet() bool { return c.set }

// IsStarted reports whether the clock knows the time of a record that was read, and not only of one further on.
func (c *Clock) IsStarted() bool { return c.started }

// Last returns the latest time, or zero.
func (c *Clock) Last() int64 { return c.recent[0] }

// Slack returns how far back the times have been seen to step.
func (c *Clock) Slack() int64 { return c.slack }

// HasJumpedBack reports whether a time ever went back by more than a minute.
func (c *Clock) HasJumpedBack() bool { return c.backJumps > 0 }

// IsErratic reports whether the times jump back so often that a jump says nothing about a record.
func (c *Clock) IsErratic() bool {
	return c.backJumps > leastBackJumps && c.backJumps*systematicOneIn > c.steps
}

// Expect sets the clock from a record further on, for want of one before.
func (c *Clock) Expect(time int64) {
	c.recent = [4]int64{time, time, time, time}
	c.set = true
	c.started = false
	c.run = 0
	c.runBeforeJump = 0
}

// Restart says that the next time to be learned does not follow the last one, as records lie between them.
func (c *Clock) Restart() { c.started = false }

// CountUnseen takes in a number of records that followed the clock, without their times.
func (c *Clock) CountUnseen(records int) { c.run += records }

// Learn takes in the time of the next record.
func (c *Clock) Learn(time int64) {
	if !c.started {
		c.Expect(time)
		c.started = true
	}
	if c.run > 0 && Nearness(c.Last(), time) == 0 {
		c.learnJump(time)
	}
	c.run++
	c.learnStep(elapsed(c.Last(), time))
	c.recent = [4]int64{time, c.recent[0], c.recent[1], c.recent[2]}
}

// learnJump starts a new run, and remembers where the longest one left off.
func (c *Clock) learnJump(time int64) {
	endedRun := c.run
	c.run = 0
	if c.returnsAt(time) {
		c.run = c.runBeforeJump
		c.runBeforeJump = 0
	}
	if endedRun > c.runBeforeJump && endedRun > c.run {
		c.timeBeforeJump = c.Last()
		c.runBeforeJump = endedRun
	}
}

// learnStep keeps the large steps of a clock being set out of the pause and the slack, which describe the traffic.
func (c *Clock) learnStep(step int64) {
	c.steps++
	if step <= Hour {
		c.longestPause = max(c.longestPause, step)
	}
	if step < -Minute {
		c.backJumps++
		return
	}
	c.slack = max(c.slack, min(-step, c.longestBack))
	c.longestBack = max(c.longestBack, -step)
}

// returnsAt reports whether a time goes on from where the clock was before a short run of other times.
func (c *Clock) returnsAt(time int64) bool {
	return c.runBeforeJump > c.run && time >= c.timeBeforeJump-LeastSlack && Nearness(c.timeBeforeJump, time) >= BitsHour
}

// Nearness weighs a time as being that of the next record.
func (c *Clock) Nearness(time int64) Bits {
	if !c.set {
		return 0
	}
	best := Nearness(c.recent[0], time)
	for i := 1; i < len(c.recent) && best < BitsMinute; i++ {
		best = max(best, Nearness(c.recent[i], time))
	}
	if best == 0 && c.returnsAt(time) {
		return Nearness(c.timeBeforeJump, time)
	}
	return best
}

// Continues reports whether a time is an ordinary next one: at most twice the longest steps so far away.
func (c *Clock) Continues(time int64) bool {
	ahead := max(2*c.longestPause, Second)
	behind := max(2*c.slack, LeastSlack)
	if !c.started {
		behind = ahead
	}
	for _, before := range c.recent {
		step := elapsed(before, time)
		if step <= ahead && step >= -behind {
			return c.set
		}
	}
	return c.returnsAt(time)
}
