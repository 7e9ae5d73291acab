package packet

// This file records whose checksums are normally right. A capture made on a sender sees its packets before the network
// card fills their checksums in, so a wrong checksum is a sign of damage only if its sender usually gets it right.
// How much proof that takes is for each caller to say.

// A Tally counts the outcomes of a checksum. If a count wraps around, the sender is merely learned anew.
type Tally struct {
	// Wrong includes Zero.
	Right, Wrong, Offloaded uint32
}

// NotRight counts the checksums that were wrong or offloaded.
func (t Tally) NotRight() uint32 { return t.Wrong + t.Offloaded }

func (t *Tally) add(outcome Outcome) {
	switch outcome {
	case Right:
		t.Right++
	case Wrong, Zero:
		t.Wrong++
	case Offloaded:
		t.Offloaded++
	}
}

// A History has a Tally for each checksum.
type History [ChecksumCount]Tally

// Total adds up the tallies of all checksums.
func (h *History) Total() Tally { return total(h[:]) }

// Transport adds up the tallies of TCP, UDP and ICMP.
func (h *History) Transport() Tally { return total(h[TCP : Coalesced+1]) }

func total(tallies []Tally) (all Tally) {
	for _, t := range tallies {
		all.Right += t.Right
		all.Wrong += t.Wrong
		all.Offloaded += t.Offloaded
	}
	return all
}

func (h *History) size() int64 {
	all := h.Total()
	return int64(all.Right) + int64(all.NotRight())
}

// Learn counts a packet's checksums.
func (s *Senders) Learn(c Checksums) {
	if c.Header == Unchecked && c.Transport == Unchecked {
		return
	}
	s.Of(c.Sender).add(c)
	s.All.add(c)
}

func (h *History) add(c Checksums) {
	h[IPv4Header].add(c.Header)
	h[c.Protocol].add(c.Transport)
}

// LearnTypical is the fast path of Learn.
func (s *Senders) LearnTypical(packets []Typical) {
	var overUDP uint32
	for _, p := range packets {
		history := s.inFirstSlot(uint64(p.Sender))
		if history == nil {
			history = s.Of(uint64(p.Sender))
		}
		history[IPv4Header].Right++
		history[p.Protocol].Right++
		if p.Protocol == UDP {
			overUDP++
		}
	}
	s.All[IPv4Header].Right += uint32(len(packets))
	s.All[TCP].Right += uint32(len(packets)) - overUDP
	s.All[UDP].Right += overUDP
}

const (
	// The table grows from fewestSlots to mostSlots, which take 5 MiB.
	fewestSlots, mostSlots = 1 << 4, 1 << 16
	// probes is how many slots a sender can be in.
	probes = 4
)

// Senders holds the History of each sender. Once it is full, a new sender replaces one that has sent little.
// The zero value is ready for use.
type Senders struct {
	// All counts the checksums of all senders together.
	All   History
	slots []slot
	// detours counts the senders that were not in their first slot, since the table last grew.
	detours int
}

type slot struct {
	// key is never zero in a slot that is in use.
	key     uint64
	history History
}

func keyOf(sender uint64) uint64 {
	const fibonacciMultiplier = 0x9e3779b97f4a7c15
	return (sender^sender>>32)*fibonacciMultiplier | 1
}

// Of returns a sender's history, which is valid until the next call.
func (s *Senders) Of(sender uint64) *History {
	found := s.inFirstSlot(sender)
	if found == nil {
		return s.findOrAdd(keyOf(sender))
	}
	return found
}

// inFirstSlot is the part of Of that is small enough to be inlined. It returns nil if the sender is not there.
func (s *Senders) inFirstSlot(sender uint64) *History {
	key := keyOf(sender)
	first := s.firstSlot(key)
	if first >= len(s.slots) || s.slots[first].key != key {
		return nil
	}
	return &s.slots[first].history
}

func (s *Senders) findOrAdd(key uint64) *History {
	// A detour costs more than a packet's checksum. Many of them pay for a sparser table.
	s.detours++
	if s.detours > len(s.slots) && len(s.slots) < mostSlots {
		s.grow()
	}
	found := s.slotFor(key)
	for found == nil && len(s.slots) < mostSlots {
		s.grow()
		found = s.slotFor(key)
	}
	if found == nil {
		found = s.evictFor(key)
	}
	found.key = key
	return &found.history
}

// firstSlot goes by the top bits of a key, which are the best mixed.
func (s *Senders) firstSlot(key uint64) int { return int(key >> 32 * uint64(len(s.slots)) >> 32) }

func (s *Senders) probe(key uint64, i int) *slot {
	return &s.slots[(s.firstSlot(key)+i)&(len(s.slots)-1)]
}

// slotFor returns the slot that has a key, or else a free one that may have it, or else nil.
func (s *Senders) slotFor(key uint64) *slot {
	for i := range probes {
		found := s.probe(key, i)
		if found.key == key || found.key == 0 {
			return found
		}
	}
	return nil
}

func (s *Senders) evictFor(key uint64) *slot {
	least := s.probe(key, 0)
	for i := 1; i < probes; i++ {
		found := s.probe(key, i)
		if found.history.size() < least.history.size() {
			least = found
		}
	}
	*least = slot{}
	return least
}

func (s *Senders) grow() {
	old := s.slots
	s.detours = 0
	s.slots = make([]slot, max(4*len(old), fewestSlots))
	for _, kept := range old {
		found := s.slotFor(kept.key)
		if kept.key != 0 && found != nil {
			*found = kept
		}
	}
}
