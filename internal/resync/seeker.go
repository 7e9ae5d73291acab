package resync

// A Candidate is what the bytes at some offset say when they are read as a record.
type Candidate struct {
	Size int
	Time int64
	// Bits weighs the record's own bytes. How near its time is does not count here.
	Bits Bits
	// Untimed marks a record that has no time. Followed says of such a record that another starts at its end.
	Untimed, Followed bool
}

// A Framer is what a Seeker needs of a format.
type Framer interface {
	// Scan returns the first offset in [from, to) at which a record may start, or to. It must be cheap.
	Scan(b []byte, from, to int) int
	// Candidate reads the record that b starts with, unless it cannot be one. b may be of any length.
	Candidate(b []byte) (Candidate, bool)
}

// A Seeker finds the next record after damage, in any format. Its owner keeps the exported fields up to date.
type Seeker struct {
	Clock Clock
	// Largest is the size of the largest record so far.
	Largest int
	// Damaged says that the stream is known to be damaged somewhere, which makes decisions stricter.
	Damaged bool
	// HasNestedCapture says that the packets hold records of another capture, as when a capture was sent over
	// the link that was being captured.
	HasNestedCapture bool

	framer  Framer
	catalog *Catalog
	budget  *Budget
}

// NewSeeker returns a Seeker that knows nothing of the capture yet.
func NewSeeker(framer Framer, catalog *Catalog, budget *Budget) *Seeker {
	return &Seeker{framer: framer, catalog: catalog, budget: budget}
}

// Learn takes in the size and the time of a sound record.
func (s *Seeker) Learn(size int, time int64) {
	s.Largest = max(s.Largest, size)
	s.Clock.Learn(time)
}

// Seek returns the first offset in [from, to) at which a record of this capture, or a joined file, starts.
// If there is none it returns where the search ended.
func (s *Seeker) Seek(v View, from, to int) (int, bool) {
	const firstStep = 1 << 10
	to = min(to, len(v.Data))
	// File headers are sought a step at a time, so that a record nearby does not cost a scan of the whole view.
	for step := firstStep; from < to; step *= 2 {
		stop := min(from+step, to)
		header := s.catalog.FindHeader(v.Data, from, stop)
		at, found := s.firstCredible(v, from, header, func(at int, c Candidate) bool { return s.fitsClock(v, at, c) })
		switch {
		case found:
			return at, true
		case header == stop:
			from = stop
		case s.isNestedHeader(v.From(header)):
			from = header + 1
			step = firstStep / 2
		default:
			return header, true
		}
	}
	return to, false
}

// firstCredible is NextCredible, but passes over the records that fail a test.
func (s *Seeker) firstCredible(v View, from, to int, test func(at int, c Candidate) bool) (int, bool) {
	for {
		at, c, found := s.NextCredible(v, from, to)
		if !found || test(at, c) {
			return at, found
		}
		from = at + 1
	}
}

// NextCredible finds the first convincing record in [from, to), whether or not it belongs to this capture.
func (s *Seeker) NextCredible(v View, from, to int) (int, Candidate, bool) {
	for at := s.framer.Scan(v.Data, from, to); at < to; at = s.framer.Scan(v.Data, at+1, to) {
		// A record header may start near the end of a fill pattern, but cannot lie wholly inside it.
		inside := fillLength(v.Data[at:min(len(v.Data), to+MaxHeaderSize)]) - MaxHeaderSize
		if inside > 0 {
			at += inside
			continue
		}
		c, ok := s.framer.Candidate(v.Data[at:])
		if ok && s.isCredible(v, at, c) {
			return at, c, true
		}
	}
	return to, Candidate{}, false
}

func (s *Seeker) isCredible(v View, at int, c Candidate) bool {
	bits := c.Bits + s.TimeBits(c)
	switch {
	case bits+bitsChained < Convincing: // what follows it could not make up the difference
		return false
	case bits < Convincing && bits+s.weighSuccessor(v, at, c) < Convincing:
		return false
	}
	return !s.IsMisalignedHeader(v, at, bits)
}

// TimeBits weighs a record's time against the clock.
func (s *Seeker) TimeBits(c Candidate) Bits {
	if c.Untimed {
		return 0
	}
	return s.Clock.Nearness(c.Time)
}

// weighSuccessor weighs what follows a record.
func (s *Seeker) weighSuccessor(v View, at int, c Candidate) Bits {
	end := at + c.Size
	switch {
	case v.EndsAt(end):
		return bitsAtEnd
	case end >= len(v.Data):
		return 0
	case s.catalog.IsHeader(v.Data[end:]):
		return bitsChained
	}
	next, ok := s.framer.Candidate(v.Data[end:])
	if ok && next.Bits+Nearness(c.Time, next.Time) > Plausible {
		return bitsChained
	}
	return 0
}

// IsMisalignedHeader reports whether a header of some weight is only a better one read a few bytes off.
// Where records are all alike, such headers chain as well as the real ones do.
func (s *Seeker) IsMisalignedHeader(v View, at int, bits Bits) bool {
	if bits >= Certain {
		return false
	}
	for other := max(0, at-FieldSize); other <= at+FieldSize && other < len(v.Data); other++ {
		c, ok := s.framer.Candidate(v.Data[other:])
		if !ok || other == at || c.Untimed {
			continue
		}
		otherBits := c.Bits + s.TimeBits(c)
		if otherBits > bits+BitsFraction && otherBits >= Plausible {
			return true
		}
	}
	return false
}
