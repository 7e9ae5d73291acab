package audit

import "example.com/pcapmend/internal/packet"

const (
	// A checksum is normally right if it was right at least leastRight times, and rightPerWrong times for each fault.
	leastRight, rightPerWrong = 4, 4
	// It is normally wrong, so that its faults need not be kept, if it was wrong leastWrong times and more often than not.
	leastWrong = 32
)

// A tally counts the outcomes of one checksum. If a count wraps around, the sender is merely learned anew.
type tally struct{ right, wrong uint32 }

func (t *tally) add(outcome packet.Outcome) {
	if outcome == packet.Right {
		t.right++
	} else {
		t.wrong++
	}
}

func (t tally) isNormallyRight() bool {
	return t.right >= leastRight && t.right/rightPerWrong >= t.wrong
}

func (t tally) isNormallyWrong() bool { return t.wrong >= leastWrong && t.wrong > t.right }

// A history has a tally for each checksum.
type history [packet.ChecksumCount]tally

// addRight counts packets whose IPv4 header checksum and transport checksum are right.
func (h *history) addRight(transport packet.Checksum, packets uint32) {
	h[packet.IPv4Header].right += packets
	h[transport].right += packets
}

// hasOnlyOneFault allows one packet's two checksums to be wrong, as both cover the addresses.
func (h *history) hasOnlyOneFault() bool {
	var transport int64
	for _, checksum := range [...]packet.Checksum{packet.TCP, packet.UDP, packet.ICMP, packet.Coalesced} {
		transport += int64(h[checksum].wrong)
	}
	return transport <= 1 && h[packet.IPv4Header].wrong <= 1
}

// like returns a checksum's tally or, if that is too short to go by, TCP's.
func (h *history) like(checksum packet.Checksum) tally {
	t := h[checksum]
	if (checksum == packet.UDP || checksum == packet.ICMP) && t.right < leastRight && t.wrong <= 1 {
		return h[packet.TCP]
	}
	return t
}

func (h *history) size() int64 {
	var size int64
	for _, t := range h {
		size += int64(t.right) + int64(t.wrong)
	}
	return size
}

const (
	// The table grows from fewestSlots to mostSlots, which take 3.5 MiB.
	fewestSlots, mostSlots = 1 << 4, 1 << 16
	// probes is how many slots a sender can be in.
	probes = 4
)

// A senderTable holds the histories of senders. Once it is full, a new sender replaces one that has sent little.
type senderTable struct {
	slots []slot
	// detours counts the senders that were not in their first slot, since the table last grew.
	detours int
}

func newSenderTable() senderTable { return senderTable{slots: make([]slot, fewestSlots)} }

type slot struct {
	// key is never zero in a slot that is in use.
	key     uint64
	history history
}

func keyOf(sender uint64) uint64 {
	const fibonacciMultiplier = 0x9e3779b97f4a7c15
	return (sender^sender>>32)*fibonacciMultiplier | 1
}

// get returns a sender's history, which is valid until the next call.
func (t *senderTable) get(sender uint64) *history {
	found := t.inFirstSlot(sender)
	if found == nil {
		return t.findOrAdd(keyOf(sender))
	}
	return found
}

// inFirstSlot is the part of get that is small enough to be inlined. It returns nil if the sender is not there.
func (t *senderTable) inFirstSlot(sender uint64) *history {
	key := keyOf(sender)
	first := t.probe(key, 0)
	if first.key != key {
		return nil
	}
	return &first.history
}

func (t *senderTable) findOrAdd(key uint64) *history {
	// A detour costs more than a packet's checksum. Many of them pay for a sparser table.
	t.detours++
	if t.detours > len(t.slots) && len(t.slots) < mostSlots {
		t.grow()
	}
	s := t.slotFor(key)
	for s == nil && len(t.slots) < mostSlots {
		t.grow()
		s = t.slotFor(key)
	}
	if s == nil {
		s = t.evictFor(key)
	}
	s.key = key
	return &s.history
}

func (t *senderTable) probe(key uint64, i int) *slot {
	first := int(key >> 32 * uint64(len(t.slots)) >> 32) // the top bits of a key are the best mixed
	return &t.slots[(first+i)&(len(t.slots)-1)]
}

// slotFor returns the slot that has a key, or else a free one that may have it, or else nil.
func (t *senderTable) slotFor(key uint64) *slot {
	for i := range probes {
		s := t.probe(key, i)
		if s.key == key || s.key == 0 {
			return s
		}
	}
	return nil
}

func (t *senderTable) evictFor(key uint64) *slot {
	least := t.probe(key, 0)
	for i := 1; i < probes; i++ {
		s := t.probe(key, i)
		if s.history.size() < least.history.size() {
			least = s
		}
	}
	*least = slot{}
	return least
}

func (t *senderTable) grow() {
	old := t.slots
	t.detours = 0
	t.slots = make([]slot, 4*len(old))
	for _, kept := range old {
		s := t.slotFor(kept.key)
		if kept.key != 0 && s != nil {
			*s = kept
		}
	}
}
