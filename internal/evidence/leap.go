package evidence

// admits judges a credible record by its time. A record of a carried capture,
// of a stray disk block, or with a spoiled time is as credible as any. What
// gives it away is that the file's own clock comes back after it.
func (s *seeker) admits(v View, at int, c claim) bool {
	const blocksToAPacket = 16
	for hops := 0; c.untimed; hops++ {
		next, ok := claim{}, false
		if at += c.size; at < len(v.Data) && hops < blocksToAPacket {
			next, ok = s.framing.claim(v.Data[at:])
		}
		if !ok {
			// Small numbers make small blocks by chance, but not two in a row.
			const small = 64
			return hops > 0 || c.size > small || at+8 > len(v.Data) || s.catalog.IsHeader(v.Data[at:]) || c.opens
		}
		c = next
	}
	old := s.clock.recent[0]
	switch {
	case !s.clock.set, s.clock.continues(c.time) && !(s.carrier && s.clock.started && c.time < old-s.clock.slack && !s.clock.goesHome(c.time)):
		return true
	case !s.clock.started && !s.carrier && c.time <= old, s.isRestless():
		return true
	}
	return s.outcomeOfLeap(v, at, c) == lasting
}

// A leap is what a look ahead makes of a record whose time does not follow the clock.
type leap uint8

const (
	lasting  leap = iota
	undone        // the old clock comes back
	doubtful      // it goes back in time, and few records follow
)

func (s *seeker) outcomeOfLeap(v View, at int, c claim) leap {
	old := s.clock.recent[0]
	// Pauses, and clocks that are set back, make leaps of minutes. It takes more to put those down to damage.
	modest := !s.carrier && nearness(old, c.time) >= bitsHour
	start, last, before, end, linked, records := at, c, c.time, at+c.size, c.size, 1
	for horizon := min(len(v.Data), at+outlook+s.carried()); ; {
		found, next, ok := s.nextInChain(v, at, last, horizon)
		if !s.budget.Afford(found-at+jumboFrame/16) || !ok {
			// No clock came back. A capture inside a payload is older than the packet that carries it.
			enough := 2 * s.largest
			if !s.carrier {
				enough = min(enough, jumboFrame)
			}
			if c.time > old || linked > enough && linked*4 > end-start {
				return lasting
			}
			return doubtful
		}
		outweighs := records >= settled && linked > 2*s.largest && (modest || !s.carrier && records > 2*s.clock.run)
		if (outweighs || linked > s.carried()) && linked*2 > end-start {
			return lasting
		}
		if found == end {
			linked, records = linked+next.size, records+1
		}
		if at, last, end = found, next, max(end, found+next.size); next.untimed {
			continue
		}
		if nearness(old, next.time) > 0 && distance(next.time, old) < min(distance(next.time, before)/4, distance(next.time, c.time)) {
			// One spoiled time can be anywhere: the record after it must not be back with the leap.
			after, ok := s.framing.claim(v.Data[min(at+next.size, len(v.Data)):])
			witness := ok && !after.untimed && after.bits >= bitsUsualLengths
			if witness && distance(after.time, old) <= distance(after.time, before) || !witness && (!modest || records <= 2) {
				return undone
			}
			continue
		}
		before = next.time
	}
}

// nextInChain returns the record that ends one at an offset, if it is a close neighbour, and otherwise the
// next credible one. Payloads that look like headers, as USB's and CAN's do, must not break up a chain.
func (s *seeker) nextInChain(v View, at int, c claim, to int) (int, claim, bool) {
	if end := at + c.size; end < to && !c.untimed {
		if next, ok := s.framing.claim(v.Data[end:]); ok && !next.untimed && next.bits >= bitsUsualLengths && nearness(c.time, next.time) > 0 {
			return end, next, true
		}
	}
	return s.nextCredible(v, at+1, to)
}

func (s *seeker) isRestless() bool { return s.restless > 2 && s.restless*50 > s.steps }

// isStray judges a record that lies where the one before says, but goes back in
// time. In a damaged file that can be chance: it is, if the chain from here
// breaks off, and the old clock comes back elsewhere.
func (s *seeker) isStray(v View, at int, c claim) bool {
	if !s.Damaged || !s.clock.started || s.clock.continues(c.time) || c.time > s.clock.recent[0] && !s.carrier {
		return false
	}
	for end, next, ok := at, c, true; ok; next, ok = s.framing.claim(v.Data[end:]) {
		if s.clock.continues(next.time) || end-at > s.carried() || !s.budget.Afford(min(next.size, s.carried())) {
			return false
		}
		if end += next.size; end >= len(v.Data) {
			break
		}
	}
	if s.carrier {
		return !s.admits(v, at, c)
	}
	return !s.isRestless() && s.outcomeOfLeap(v, at, c) == undone
}
