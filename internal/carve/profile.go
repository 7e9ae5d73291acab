package carve

import (
	"bytes"
	"cmp"

	"example.com/pcapmend/internal/packet"
)

// A captureProfile is what a capture's packets so far have been like. It tells what is unusual for the next.
type captureProfile struct {
	packets int64
	senders packet.Senders
	// longestZeroTail is the most zeros that a packet has ended with.
	longestZeroTail int
	anyEmpty        bool
}

func (c *captureProfile) learn(p *placedRecord) {
	c.packets++
	c.anyEmpty = c.anyEmpty || p.record.Length == 0
	c.longestZeroTail = max(c.longestZeroTail, zeroTail(p.record.Data))
	c.senders.Learn(p.sums)
}

// isSpoiled reports whether a checksum is wrong although its sender's never were. A new sender is taken to be like all.
func (c *captureProfile) isSpoiled(sums packet.Checksums) bool {
	if !isWrong(sums) {
		return false
	}
	seen := cmp.Or(c.senders.Of(sums.Sender).Total(), c.senders.All.Total())
	return seen.Right > 0 && seen.Wrong == 0
}

// hasUnusualZeroTail reports whether a packet ends with many more zeros than any before it.
func (c *captureProfile) hasUnusualZeroTail(data []byte) bool {
	const leastToKnow, padding, usualLongest = 16, 26, 256 // Ethernet pads a bare IP header with 26
	limit := 2*c.longestZeroTail + padding
	if c.packets < leastToKnow {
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
