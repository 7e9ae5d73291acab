package carve

import (
	"bytes"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// mostSenders bounds how many are remembered.
const mostSenders = 4096

// A profile is what a capture's packets so far have been like. It tells what is unusual for the next.
type profile struct {
	packets int64
	clock   resync.Clock
	senders map[uint64]sender
	// anyRight and anyWrong say what checksums there have been.
	anyRight, anyWrong bool
	// longestZeroTail is the most zeros that a packet has ended with.
	longestZeroTail int
}

type sender struct {
	// firstChain is the number of the chain in which it was first seen.
	firstChain         int
	anyRight, anyWrong bool
}

func (h *profile) learn(p *placedRecord, chain int) {
	h.packets++
	h.longestZeroTail = max(h.longestZeroTail, zeroTail(p.record.Data))
	if p.record.Marks&variants.Untimed == 0 {
		h.clock.Learn(p.record.Time)
	}
	right := p.sums.Header == packet.Right || p.sums.Transport == packet.Right
	wrong := isWrong(p.sums)
	h.anyRight = h.anyRight || right
	h.anyWrong = h.anyWrong || wrong

	old, known := h.senders[p.sums.Sender]
	if p.sums.Sender == 0 || !known && len(h.senders) >= mostSenders {
		return
	}
	updated := sender{firstChain: old.firstChain, anyRight: old.anyRight || right, anyWrong: old.anyWrong || wrong}
	if !known {
		updated.firstChain = chain
	}
	if h.senders == nil {
		h.senders = map[uint64]sender{}
	}
	if !known || updated != old {
		h.senders[p.sums.Sender] = updated
	}
}

func (h *profile) hasNoSenders() bool { return len(h.senders) == 0 }

// sentBefore reports whether a sender was seen before some chain.
func (h *profile) sentBefore(address uint64, chain int) bool {
	s, known := h.senders[address]
	return known && s.firstChain < chain
}

// isNextTime reports whether a time could be that of the first packet after damage.
func (h *profile) isNextTime(time int64) bool {
	last := h.clock.Last()
	if !h.clock.IsSet() || time < last-2*h.clock.Slack() {
		return false
	}
	return time-last <= resync.Hour || h.clock.Continues(time)
}

// isSpoiled reports whether a checksum is wrong although its sender's never were.
func (h *profile) isSpoiled(sums packet.Checksums) bool {
	s, known := h.senders[sums.Sender]
	if !known {
		s = sender{anyRight: h.anyRight, anyWrong: h.anyWrong}
	}
	return isWrong(sums) && s.anyRight && !s.anyWrong
}

// hasUnusualZeroTail reports whether a packet ends with many more zeros than any before it.
func (h *profile) hasUnusualZeroTail(data []byte) bool {
	const leastToKnow, padding, usualLongest = 16, 26, 256 // Ethernet pads a bare IP header with 26
	limit := 2*h.longestZeroTail + padding
	if h.packets < leastToKnow {
		limit = max(limit, usualLongest)
	}
	return zeroTail(data) > limit
}

func zeroTail(data []byte) int { return len(data) - len(bytes.TrimRight(data, "\x00")) }

func isWrong(sums packet.Checksums) bool {
	transportIsWrong := sums.Transport == packet.Wrong || sums.Transport == packet.Zero
	return sums.Header == packet.Wrong || sums.Header == packet.Zero || transportIsWrong
}

// isProven reports whether a checksum over all of a packet's payload is right.
func isProven(sums packet.Checksums) bool {
	return sums.Transport == packet.Right && sums.Header != packet.Wrong
}
