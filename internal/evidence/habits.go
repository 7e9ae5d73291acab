package evidence

import (
	"math/bits"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// What a header's lengths and fraction weigh.
const (
	// Lengths as this writer mostly has them: equal, cut at its snapshot length, or off by its usual amount.
	bitsUsualLengths Bits = 10
	// Lengths that differ freely, from a writer whose lengths do.
	bitsLooseLengths Bits = 4
	// A pair of lengths, or a packet's first bytes, seen before.
	bitsFamiliar Bits = 4
	// A fraction that is neither zero nor tiny.
	bitsFraction Bits = 2
	// Traits that this writer has not shown, by how much more junk shows them.
	bitsUnusual    Bits = -2
	bitsUnlikely   Bits = -8
	bitsUnheardOf  Bits = -12
	bitsOutOfRange Bits = -4
)

// wireLimit is above every original length in real captures; BIG TCP reaches half of it.
const wireLimit = 1 << 20

// A tally counts how often a writer did something odd.
type tally int

// A memory holds fingerprints of recent values. It forgets, so it never fills up.
type memory [1 << 11]uint16

func (m *memory) slot(key uint64) (*uint16, uint16) {
	hash := (key ^ key>>29) * 0x9e3779b97f4a7c15
	return &m[hash>>53], uint16(hash>>32) | 1
}

func (m *memory) add(key uint64) {
	slot, fingerprint := m.slot(key)
	*slot = fingerprint
}

func (m *memory) has(key uint64) bool {
	slot, fingerprint := m.slot(key)
	return *slot == fingerprint
}

// habits is what sound records have shown of their writer.
type habits struct {
	count   int
	longest uint32
	// snapLen is the header's word; slice is the length at which packets were really cut.
	snapLen, slice, lastShort uint32
	excess                    uint32 // by how much the captured length last passed the original

	loose, excessive, empty, overflowing, foreign tally
	// A swap of lengths that differ in one bit could be a flipped bit.
	swaps, clearSwaps tally

	lengths, prefixes memory
}

// often reports whether something is a habit: seen twice, and in one record of fifty.
func (h *habits) often(t tally) bool { return t >= 2 && int(t)*50 >= h.count }

// isLoose asks more than a few spoiled lengths would give.
func (h *habits) isLoose() bool {
	return h.often(h.loose) && (h.loose >= 8 || int(h.loose)*10 >= h.count)
}

func (h *habits) fitsItsLink() bool { return h.count >= 8 && int(h.foreign)*4 < h.count }

func (h *habits) swapsLengths() bool { return h.clearSwaps >= 2 || h.swaps >= 8 && h.often(h.swaps) }

func (h *habits) cutsAt(captured uint32) bool {
	return captured != 0 && (captured == h.slice || captured == h.snapLen)
}

func (h *habits) knows(captured, original uint32) bool {
	return h.lengths.has(uint64(captured)<<32 | uint64(original))
}

func prefix(data []byte) uint64 {
	if len(data) < 4 {
		return 0
	}
	return uint64(wire.Little.Uint32(data))
}

func oneBitApart(a, b uint32) bool { return bits.OnesCount32(a^b) == 1 }

func (h *habits) learn(head Head, data []byte, swapped, overflows bool) {
	h.count++
	switch {
	case head.Captured == 0:
		h.empty++
	case head.Captured > head.Original:
		h.excessive++
		h.excess = head.Captured - head.Original
	case head.Captured == head.Original || h.cutsAt(head.Captured):
	case head.Captured == h.lastShort && head.Captured >= h.longest:
		h.slice = head.Captured
	default:
		h.loose++
		h.lastShort = head.Captured
	}
	if h.cutsAt(head.Captured) && head.Captured < head.Original {
		h.slice = head.Captured
	}
	if overflows {
		h.overflowing++
	}
	if swapped {
		if h.swaps++; !oneBitApart(head.Captured, head.Original) {
			h.clearSwaps++
		}
	}
	h.longest = max(h.longest, head.Captured)
	h.lengths.add(uint64(head.Captured)<<32 | uint64(head.Original))
	if key := prefix(data); key != 0 {
		h.prefixes.add(key)
	}
}

// isOutOfRange reports lengths far above any so far, such as a header read one byte off has.
func (h *habits) isOutOfRange(head Head) bool {
	const enough, usualFrame, usualSegment = 32, 1600, 1 << 16
	return h.count >= enough && (head.Captured > max(4*h.longest, usualFrame) || head.Original > max(4*h.longest, usualSegment))
}

func (h *habits) weighLengths(head Head) Bits {
	captured, original := head.Captured, head.Original
	var weight Bits
	switch {
	case captured == 0 && !h.often(h.empty):
		weight = bitsUnheardOf
	case captured == 0:
	case captured == original:
		weight = bitsUsualLengths
	case original > wireLimit:
		weight = bitsUnheardOf
	case captured < original && h.cutsAt(captured):
		weight = bitsUsualLengths
	case captured < original && h.isLoose():
		weight = bitsLooseLengths
	case captured < original:
		weight = bitsUnusual
	case !h.often(h.excessive):
		weight = bitsUnlikely
	case captured-original == h.excess:
		weight = bitsUsualLengths
	default:
		weight = bitsLooseLengths
	}
	switch {
	case captured != 0 && h.knows(captured, original):
		weight += bitsFamiliar
	case h.isOutOfRange(head):
		weight += bitsOutOfRange
	}
	if head.BadSize || head.Seconds>>32 != 0 {
		weight += bitsUnlikely
	}
	if head.stutters() {
		weight += 2 * bitsUnlikely
	}
	return weight
}

func (h *habits) weighFraction(head Head, tick int64) Bits {
	switch {
	case head.Overflows(tick) && h.often(h.overflowing):
		return 0
	case head.Overflows(tick):
		return bitsUnheardOf
	case head.Fraction > 0xff:
		return bitsFraction
	}
	return 0
}

// routine is the cheap check: the bounds within which a record needs no judging.
type routine struct {
	longest, slice uint32
	loose, swaps   bool
}

func (h *habits) routine() routine {
	return routine{min(h.longest, linktype.UsualMaxPacket), h.slice, h.isLoose(), h.swapsLengths()}
}
