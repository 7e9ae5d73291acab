package survey

import "example.com/pcapmend/internal/format/pcap/layout"

// A Clock counts the steps between neighbouring records that tell of the unit of their fractions.
type Clock struct {
	// NewSeconds counts the steps into another second.
	NewSeconds int
	// NanoSteps counts those between two fractions that can only be nanoseconds. One alone may be corrupt.
	NanoSteps int
}

func (c *Clock) step(before, h layout.Header) {
	if h.Seconds != before.Seconds {
		c.NewSeconds++
	}
	if h.NeedsNano() && before.NeedsNano() {
		c.NanoSteps++
	}
}
