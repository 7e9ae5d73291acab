package resync

// nestedLimit returns the length of a stretch of records that is too long to lie inside one packet.
func (s *Seeker) nestedLimit() int { return max(2*s.Largest, jumboFrame) }

// HoldsRecords reports whether a packet's bytes hold records of a capture.
func (s *Seeker) HoldsRecords(packet []byte) bool {
	v := View{Data: packet, Edge: More}
	_, found := s.firstCredible(v, 0, len(packet), func(at int, c Candidate) bool {
		return c.Bits > Plausible || s.weighSuccessor(v, at, c) == bitsChained
	})
	return found
}

// isNestedHeader tells a file header inside a packet from that of a joined file. The records of a nested file
// break off where the packet ends, and the outer capture's records go on after them.
func (s *Seeker) isNestedHeader(v View) bool {
	limit := min(len(v.Data), s.nestedLimit())
	if !s.budget.Spend(limit) {
		return false
	}
	chainsFar := s.catalog.LeadsTo(v.Data, limit, len(v.Data))
	switch {
	case chainsFar && !s.HasNestedCapture:
		return false
	case !chainsFar && s.HasNestedCapture:
		return true
	}
	// The two signs disagree. A nested chain can run on into the outer one, and a joined file can be damaged.
	at, resumes := s.findOwnRecord(v)
	return resumes && (s.HasNestedCapture || !s.catalog.LeadsTo(v.Data, at, at))
}

// findOwnRecord looks past the file header that v starts with, up to the next, for a record that continues the clock.
func (s *Seeker) findOwnRecord(v View) (int, bool) {
	to := s.catalog.FindHeader(v.Data, 1, min(len(v.Data), Horizon))
	s.budget.Spend(to)
	return s.firstCredible(v, 1, to, func(_ int, c Candidate) bool { return !c.Untimed && s.Clock.Continues(c.Time) })
}

// IsFromOtherCapture reports whether a record that lies where the one before ends is there only by chance, and
// belongs to a nested capture or a stale disk block. Its time does not continue the clock, its chain soon breaks
// off, and the old clock comes back after it.
func (s *Seeker) IsFromOtherCapture(v View, at int, c Candidate) bool {
	switch {
	case !s.Damaged || !s.Clock.IsStarted() || s.Clock.Continues(c.Time):
		return false
	case c.Time > s.Clock.Last() && !s.HasNestedCapture: // a pause in the traffic
		return false
	case !s.chainBreaksOff(v, at, c):
		return false
	case s.HasNestedCapture:
		return !s.fitsClock(v, at, c)
	}
	return !s.Clock.IsErratic() && s.followJump(v, at, c) == jumpUndone
}

// chainBreaksOff reports whether the records from an offset end within one packet's length, without having come
// back to the clock.
func (s *Seeker) chainBreaksOff(v View, start int, c Candidate) bool {
	for at := start; ; {
		if s.Clock.Continues(c.Time) || at-start > s.nestedLimit() || !s.budget.Spend(min(c.Size, s.nestedLimit())) {
			return false
		}
		at += c.Size
		if at >= len(v.Data) {
			return true
		}
		next, ok := s.framer.Candidate(v.Data[at:])
		if !ok {
			return true
		}
		c = next
	}
}
