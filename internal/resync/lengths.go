package resync

// A RecentSet holds fingerprints of recent values. It forgets, so it never fills up.
type RecentSet [1 << 11]uint16

func (s *RecentSet) slot(key uint64) (slot *uint16, fingerprint uint16) {
	const fibonacciMultiplier = 0x9e3779b97f4a7c15
	hash := (key ^ key>>29) * fibonacciMultiplier
	return &s[hash>>53], uint16(hash>>32) | 1
}

// Add puts a value in the set.
func (s *RecentSet) Add(key uint64) {
	slot, fingerprint := s.slot(key)
	*slot = fingerprint
}

// Has reports whether a value was added recently.
func (s *RecentSet) Has(key uint64) bool {
	slot, fingerprint := s.slot(key)
	return *slot == fingerprint
}

// A LengthProfile is what sound records have shown of their writer's captured and original lengths.
type LengthProfile struct {
	// SnapLen is the snapshot length that the file states.
	SnapLen uint32

	records int
	longest uint32
	// sliceLength is the length at which packets were really cut.
	sliceLength uint32
	// lastLoose is the last captured length that fell short of the original for no known reason.
	lastLoose uint32
	// excess is by how much a captured length last exceeded the original.
	excess uint32
	// These count the records with loose lengths, with an excess, and with no bytes.
	loose, excessive, empty int
	pairs                   RecentSet
}

func pairKey(captured, original uint32) uint64 { return uint64(captured)<<32 | uint64(original) }

// Learn takes in the lengths of a sound record.
func (p *LengthProfile) Learn(captured, original uint32) {
	p.records++
	switch {
	case captured == 0:
		p.empty++
	case captured == original:
	case captured > original:
		p.excessive++
		p.excess = captured - original
	case p.CutsAt(captured):
		p.sliceLength = captured
	case captured == p.lastLoose && captured >= p.longest: // cut twice at the longest length: an unstated limit
		p.sliceLength = captured
	default:
		p.loose++
		p.lastLoose = captured
	}
	p.longest = max(p.longest, captured)
	p.pairs.Add(pairKey(captured, original))
}

// Records returns how many records were learned.
func (p *LengthProfile) Records() int { return p.records }

// Longest returns the greatest captured length.
func (p *LengthProfile) Longest() uint32 { return p.longest }

// SliceLength returns the length at which packets were seen to be cut, or zero.
func (p *LengthProfile) SliceLength() uint32 { return p.sliceLength }

// IsSystematic reports whether something that was seen some times is normal for this writer.
func (p *LengthProfile) IsSystematic(times int) bool {
	return times >= leastSystematic && times*systematicOneIn >= p.records
}

// IsLoose reports whether captured lengths often fall short of the original by any amount.
func (p *LengthProfile) IsLoose() bool {
	return p.IsSystematic(p.loose) && (p.loose >= leastLoose || p.loose*looseOneIn >= p.records)
}

// IsOftenExcessive reports whether captured lengths often exceed the original.
func (p *LengthProfile) IsOftenExcessive() bool { return p.IsSystematic(p.excessive) }

// IsOftenEmpty reports whether packets often have no bytes.
func (p *LengthProfile) IsOftenEmpty() bool { return p.IsSystematic(p.empty) }

// HasEmpty reports whether any packet had no bytes.
func (p *LengthProfile) HasEmpty() bool { return p.empty > 0 }

// CutsAt reports whether a captured length is the snapshot length, stated or observed.
func (p *LengthProfile) CutsAt(captured uint32) bool {
	return captured != 0 && (captured == p.sliceLength || captured == p.SnapLen)
}

// HasSeen reports whether a recent record had these two lengths.
func (p *LengthProfile) HasSeen(captured, original uint32) bool {
	return p.pairs.Has(pairKey(captured, original))
}

// IsOutOfRange reports lengths far above any so far, such as a header has that is read one byte off.
func (p *LengthProfile) IsOutOfRange(captured, original uint32) bool {
	limit := outOfRangeFactor * p.longest
	return p.records >= LongChain && (captured > max(limit, usualFrame) || original > max(limit, usualSegment))
}

// Weigh weighs two lengths as being those of a record from this writer.
func (p *LengthProfile) Weigh(captured, original uint32) Bits {
	weight := p.weighDifference(captured, original)
	switch {
	case captured != 0 && p.HasSeen(captured, original):
		weight += BitsFamiliar
	case p.IsOutOfRange(captured, original):
		weight += BitsOutOfRange
	}
	return weight
}

func (p *LengthProfile) weighDifference(captured, original uint32) Bits {
	switch {
	case captured == 0 && p.IsOftenEmpty():
		return 0
	case captured == 0:
		return BitsUnheardOf
	case captured == original:
		return BitsUsualLengths
	case original > MaxWireLength:
		return BitsUnheardOf
	case captured > original:
		return p.weighExcess(captured - original)
	case p.CutsAt(captured):
		return BitsUsualLengths
	case p.IsLoose():
		return BitsLooseLengths
	}
	return BitsUnusual
}

func (p *LengthProfile) weighExcess(excess uint32) Bits {
	switch {
	case !p.IsOftenExcessive():
		return BitsUnlikely
	case excess == p.excess:
		return BitsUsualLengths
	}
	return BitsLooseLengths
}
