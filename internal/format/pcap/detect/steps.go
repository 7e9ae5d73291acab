package detect

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/resync"
)

// steps counts the steps from one record to the next.
type steps struct {
	all int
	// dated steps lead to a real date.
	dated int
	// orderly steps lead to a header that any reader takes, at the same time or a little later.
	// Moving ones are those of them that change the fraction.
	orderly, moving int
}

func countSteps(samples []survey.Sample) steps {
	s := steps{all: len(samples) - 1}
	for i := 1; i < len(samples); i++ {
		before, h := &samples[i-1].Header, &samples[i].Header
		var slack int64
		if resync.IsDate(h.Seconds) {
			s.dated++
			slack = reordering
		}
		elapsed := h.Time(layout.Nanosecond) - before.Time(layout.Nanosecond)
		if elapsed < -slack || elapsed >= resync.Hour || !isWellFormed(h) {
			continue
		}
		s.orderly++
		if elapsed > 0 && h.Fraction != before.Fraction {
			s.moving++
		}
	}
	return s
}

func isWellFormed(h *layout.Header) bool {
	return h.Captured > 0 && h.Captured <= h.Original && h.IsSane()
}

func (s steps) areMovingDates() bool { return s.dated*2 > s.all && s.moving*4 > s.all }

func (s steps) areMostlyOrderly() bool { return s.orderly*2 > s.all }
