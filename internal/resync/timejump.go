package resync

// fitsClock decides by its time whether a credible record belongs to this capture. A record of a nested capture or
// of a stale disk block is as credible as any. What gives it away is that the capture's own clock comes back after it.
func (s *Seeker) fitsClock(v View, at int, c Candidate) bool {
	// An untimed record goes by the first timed one that follows it.
	const mostUntimed = 16
	for hops := 0; c.Untimed; hops++ {
		at += c.Size
		if at >= len(v.Data) || hops == mostUntimed {
			return true
		}
		next, ok := s.framer.Candidate(v.Data[at:])
		if !ok {
			return hops > 0 || s.standsAlone(c, v.Data[at:])
		}
		c = next
	}
	switch {
	case !s.Clock.IsSet(), s.Clock.IsErratic():
		return true
	case s.Clock.Continues(c.Time) && !s.isOlderThanItsPacket(c):
		return true
	case s.precedesExpectedTime(c):
		return true
	}
	return s.followJump(v, at, c) == jumpLasts
}

// standsAlone reports whether an untimed record is believable although no credible one follows it.
// Small numbers in a payload make one small record by chance.
func (s *Seeker) standsAlone(c Candidate, after []byte) bool {
	const small = 64
	return c.Size > small || c.Followed || len(after) < 2*FieldSize || s.catalog.IsHeader(after)
}

// isOlderThanItsPacket catches a nested capture that was sent while it was being made, so that it lags only a little.
func (s *Seeker) isOlderThanItsPacket(c Candidate) bool {
	return s.HasNestedCapture && s.Clock.IsStarted() &&
		c.Time < s.Clock.Last()-s.Clock.Slack() && !s.Clock.returnsAt(c.Time)
}

// precedesExpectedTime reports whether the clock was set from a record further on, and this one is earlier.
func (s *Seeker) precedesExpectedTime(c Candidate) bool {
	return !s.Clock.IsStarted() && !s.HasNestedCapture && c.Time <= s.Clock.Last()
}

// A jumpOutcome is what looking ahead makes of a record whose time does not continue the clock.
type jumpOutcome uint8

const (
	jumpLasts    jumpOutcome = iota
	jumpUndone               // the old clock comes back
	jumpDoubtful             // it goes back in time, and few records follow
)

// A timeJump is such a record, and what has been seen after it.
type timeJump struct {
	// The clock jumped from oldTime to newTime. Since then it has reached latestTime.
	oldTime, newTime, latestTime int64
	// modest marks a jump of minutes. Pauses and clock corrections make those, so it takes more to blame damage.
	modest bool
	// The records seen lie from start to end. Of these, chainedRecords with chainedBytes adjoin the one before.
	start, end                   int
	chainedRecords, chainedBytes int
}

// followJump reads on from a jump until it is clear whether the new times last.
func (s *Seeker) followJump(v View, at int, c Candidate) jumpOutcome {
	const workPerRecord = jumboFrame / 16
	jump := timeJump{
		oldTime: s.Clock.Last(), newTime: c.Time, latestTime: c.Time,
		modest: !s.HasNestedCapture && Nearness(s.Clock.Last(), c.Time) >= BitsHour,
		start:  at, end: at + c.Size, chainedRecords: 1, chainedBytes: c.Size,
	}
	horizon := min(len(v.Data), at+Horizon+s.nestedLimit())
	for {
		nextAt, next, found := s.nextInChain(v, at, c, horizon)
		affordable := s.budget.Spend(nextAt - at + workPerRecord)
		if !found || !affordable {
			return s.outcomeAtHorizon(&jump)
		}
		if s.isEstablished(&jump) {
			return jumpLasts
		}
		at, c = nextAt, next
		jump.add(at, c)
		switch {
		case c.Untimed:
		case !jump.isBackAtOldTime(c):
			jump.latestTime = c.Time
		case s.confirmsReturn(&jump, v.Data[min(at+c.Size, len(v.Data)):]):
			return jumpUndone
		}
	}
}

func (j *timeJump) add(at int, c Candidate) {
	if at == j.end {
		j.chainedRecords++
		j.chainedBytes += c.Size
	}
	j.end = max(j.end, at+c.Size)
}

// isChainedOneIn reports whether chained records cover more than one byte in n of what was seen.
func (j *timeJump) isChainedOneIn(n int) bool { return j.chainedBytes*n > j.end-j.start }

// isBackAtOldTime reports whether a record is much nearer to the old clock than to the new.
func (j *timeJump) isBackAtOldTime(c Candidate) bool {
	const timesNearer = 4
	fromNew := min(distance(c.Time, j.latestTime)/timesNearer, distance(c.Time, j.newTime))
	return Nearness(j.oldTime, c.Time) > 0 && distance(c.Time, j.oldTime) < fromNew
}

// isEstablished reports whether so many records bear out a jump that a later return of the old clock is no matter.
func (s *Seeker) isEstablished(j *timeJump) bool {
	switch {
	case !j.isChainedOneIn(2):
		return false
	case j.chainedBytes > s.nestedLimit():
		return true
	case j.chainedRecords < LongChain || j.chainedBytes <= 2*s.Largest:
		return false
	}
	outnumbersOldClock := !s.HasNestedCapture && j.chainedRecords > 2*s.Clock.run
	return j.modest || outnumbersOldClock
}

// outcomeAtHorizon decides a jump after which the old clock has not come back.
func (s *Seeker) outcomeAtHorizon(j *timeJump) jumpOutcome {
	onePacket := 2 * s.Largest
	if !s.HasNestedCapture {
		onePacket = min(onePacket, jumboFrame)
	}
	switch {
	case j.newTime > j.oldTime: // a nested capture is older than the packet that holds it
		return jumpLasts
	case j.chainedBytes > onePacket && j.isChainedOneIn(4):
		return jumpLasts
	}
	return jumpDoubtful
}

// confirmsReturn checks a record that is back at the old time against the bytes after it, since one corrupt time
// can be anywhere.
func (s *Seeker) confirmsReturn(j *timeJump, after []byte) bool {
	next, ok := s.usualRecord(after)
	if ok {
		return distance(next.Time, j.oldTime) <= distance(next.Time, j.latestTime)
	}
	const fewRecords = 2
	return !j.modest || j.chainedRecords <= fewRecords
}

// usualRecord reads the record that b starts with, if it has a time and at least usual lengths.
func (s *Seeker) usualRecord(b []byte) (Candidate, bool) {
	c, ok := s.framer.Candidate(b)
	return c, ok && !c.Untimed && c.Bits >= BitsUsualLengths
}

// nextInChain returns the record at the end of c if its time is near, and otherwise the next credible one.
// Payloads that look like headers, as USB's and CAN's do, must not break up a chain.
func (s *Seeker) nextInChain(v View, at int, c Candidate, to int) (int, Candidate, bool) {
	end := at + c.Size
	if end < to && !c.Untimed {
		next, ok := s.usualRecord(v.Data[end:])
		if ok && Nearness(c.Time, next.Time) > 0 {
			return end, next, true
		}
	}
	return s.NextCredible(v, at+1, to)
}
