package evidence

// A claim is what the bytes at some offset say of themselves, read as a record.
type claim struct {
	size    int
	time    int64
	bits    Bits // from its own bytes, apart from its time
	untimed bool
	// opens says of an untimed record that another follows it.
	opens bool
}

// framing is what a seeker needs of a format.
type framing interface {
	// sift returns the first offset in [from, to) that is worth a claim, or to.
	sift(b []byte, from, to int) int
	claim(b []byte) (claim, bool)
}

const (
	// jumboFrame is the least that one packet is taken to be able to carry.
	jumboFrame = 9216
	// outlook is how far past a leap in time we look for the old clock to come back.
	outlook = 64 << 10
)

// A seeker finds the next record after damage, in any format.
type seeker struct {
	framing framing
	catalog *Catalog
	clock   clock
	largest int // the size of the largest record seen
	// carrier says that payloads hold records of another capture.
	carrier bool
	// restless counts leaps back in time, which some writers make all the time.
	restless, steps int
	// Damaged is set once the stream is known to be damaged somewhere, and makes judgements stricter.
	Damaged bool
	budget  *Budget
}

func (s *seeker) learnTime(t int64) {
	if s.steps++; s.clock.started && span(s.clock.recent[0], t) < -minute {
		s.restless++
	}
	s.clock.learn(t)
}

// Largest returns the size of the largest record seen.
func (s *seeker) Largest() int { return s.largest }

// carried is a stretch of records too long to lie inside one packet.
func (s *seeker) carried() int { return max(2*s.largest, jumboFrame) }

// Seek returns the first offset in [from, to) where a record or a file header starts.
func (s *seeker) Seek(v View, from, to int) (int, bool) {
	to = min(to, len(v.Data))
	// Growing steps keep the search for headers in proportion to that for records.
	for step := 1 << 10; from < to; step *= 2 {
		stop := min(from+step, to)
		header := s.catalog.FindHeader(v.Data, from, stop)
		for at, c, ok := s.nextCredible(v, from, header); ok; at, c, ok = s.nextCredible(v, at+1, header) {
			if s.admits(v, at, c) {
				return at, true
			}
		}
		if from = header; header < stop {
			if !s.isCarriedHeader(v.From(header)) {
				return header, true
			}
			from, step = header+1, 1<<9
		}
	}
	return to, false
}

// nextCredible finds a record that convinces, whether or not its time belongs here.
func (s *seeker) nextCredible(v View, from, to int) (int, claim, bool) {
	for at := s.framing.sift(v.Data, from, to); at < to; at = s.framing.sift(v.Data, at+1, to) {
		if isFilling(v.Data[at:]) { // a record's header may start in a filling, but not lie inside it
			if inside := filling(v.Data[at:min(len(v.Data), to+MaxHeaderSize)]) - MaxHeaderSize; inside > 0 {
				at += inside
				continue
			}
		}
		c, ok := s.framing.claim(v.Data[at:])
		if !ok {
			continue
		}
		bits := c.bits + s.timeBits(c)
		if (bits >= convincing || bits+bitsChained >= convincing && bits+s.chainBits(v, at, c) >= convincing) && !s.isShadow(v, at, bits) {
			return at, c, true
		}
	}
	return to, claim{}, false
}

// isShadow reports whether a header of some weight is only a better one read a
// few bytes off. Such a shadow can chain as well as the real records do.
func (s *seeker) isShadow(v View, at int, bits Bits) bool {
	const field = 4
	if bits >= bitsUsualLengths+bitsMinute {
		return false
	}
	for other := max(0, at-field); other <= at+field && other < len(v.Data); other++ {
		if c, ok := s.framing.claim(v.Data[other:]); ok && other != at && !c.untimed {
			if better := c.bits + s.timeBits(c); better > bits+bitsFraction && better >= plausible {
				return true
			}
		}
	}
	return false
}

func (s *seeker) timeBits(c claim) Bits {
	if c.untimed {
		return 0
	}
	return s.clock.nearness(c.time)
}

func (s *seeker) chainBits(v View, at int, c claim) Bits {
	end := at + c.size
	switch {
	case v.endsAt(end):
		return bitsAtEnd
	case end >= len(v.Data):
		return 0
	case s.catalog.IsHeader(v.Data[end:]):
		return bitsChained
	}
	if next, ok := s.framing.claim(v.Data[end:]); ok && next.bits+nearness(c.time, next.time) > plausible {
		return bitsChained
	}
	return 0
}

// isCarriedHeader tells a file header in a payload from that of a joined file:
// its own records soon break off, and the old ones go on after them.
func (s *seeker) isCarriedHeader(v View) bool {
	far := min(len(v.Data), s.carried())
	if !s.budget.Afford(far) {
		return false
	}
	// In a carrier, a carried chain can run on into the carrier's own.
	leadsFar := s.catalog.leadsTo(v.Data, far, len(v.Data))
	if leadsFar != s.carrier {
		return s.carrier
	}
	to := s.catalog.FindHeader(v.Data, 1, min(len(v.Data), outlook))
	s.budget.Afford(to)
	for at, c, ok := s.nextCredible(v, 1, to); ok; at, c, ok = s.nextCredible(v, at+1, to) {
		if !c.untimed && s.clock.continues(c.time) {
			return s.carrier || !s.catalog.leadsTo(v.Data, at, at)
		}
	}
	return false
}

// carries reports whether a payload holds records one after another.
func (s *seeker) carries(payload []byte) bool {
	v := View{payload, More}
	for at, c, ok := s.nextCredible(v, 0, len(payload)); ok; at, c, ok = s.nextCredible(v, at+1, len(payload)) {
		if c.bits > plausible || s.chainBits(v, at, c) == bitsChained {
			return true
		}
	}
	return false
}
