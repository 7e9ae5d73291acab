package detect

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/linkguess"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// isCapture tells records with no sound file header from a table that happens to chain.
func (d *Detector) isCapture(v resync.View, c *candidate) bool {
	switch {
	case !c.headerless && len(v.Data) == c.recordsAt(): // a damaged header, and no packets
		return d.catalog.HasMagic(v.Data)
	case c.survey.Records == 0:
		return false
	case !c.headerless:
		return c.survey.Bits >= leastBitsAfterHeader
	}
	return hasKnownPackets(v, c) || d.hasRealClock(&c.survey)
}

// hasKnownPackets asks for packets of a link type that we know. If they are few, one must pass a checksum.
func hasKnownPackets(v resync.View, c *candidate) bool {
	packets := c.packets(v, examined, 0)
	link, ok := linkguess.Infer(packets)
	isProven := func(p variants.Record) bool {
		return packet.Examine(link, p.Data, p.Length) == packet.Measured && packet.Verify(link, p.Data) >= packet.HeaderProven
	}
	return ok && (c.survey.Records >= leastRecords || slices.ContainsFunc(packets, isProven))
}

// hasRealClock reports whether the times behave as those of a capture do.
func (d *Detector) hasRealClock(s *survey.Survey) bool {
	steps := countSteps(s.Samples)
	switch {
	case s.Records < leastRecords, s.Bits < leastHeaderlessBits, !isNearlyAll(steps.ordered, steps.all):
		return false
	case steps.areMovingDates():
		return true
	case d.hints.LinkType != nil: // the user says that it is a capture
		return true
	}
	return s.Breaks <= 1 && s.Records >= examined && isUptime(s.Samples)
}

// timeSteps counts the steps from one record to the next.
type timeSteps struct {
	all int
	// dated steps lead to a real date, ordered ones go on by less than an hour, and moving ones change the fraction.
	dated, ordered, moving int
}

func (s timeSteps) areMovingDates() bool { return s.dated*2 > s.all && s.moving*4 > s.all }

func countSteps(samples []survey.Sample) timeSteps {
	steps := timeSteps{all: len(samples) - 1}
	for i := 1; i < len(samples); i++ {
		before, h := samples[i-1].Header, samples[i].Header
		var slack int64
		if resync.IsDate(h.Seconds) {
			steps.dated++
			slack = reordering
		}
		step := h.Time(layout.Nanosecond) - before.Time(layout.Nanosecond)
		if step < -slack || step >= resync.Hour || h.Captured == 0 || h.Captured > h.Original {
			continue
		}
		steps.ordered++
		if step > 0 && h.Fraction != before.Fraction {
			steps.moving++
		}
	}
	return steps
}

// isUptime recognises a clock that counts from power-on: packets of several sizes, and fractions that spread over the
// second while the seconds creep.
func isUptime(samples []survey.Sample) bool {
	const leastSizes, largeFraction = 3, 1 << 16
	sizes := map[uint32]bool{}
	spread := 0
	for _, s := range samples {
		sizes[s.Header.Captured] = true
		if s.Header.Fraction > largeFraction {
			spread++
		}
	}
	seconds := samples[len(samples)-1].Header.Seconds - samples[0].Header.Seconds
	return len(sizes) >= leastSizes && spread*2 > len(samples) && seconds < uint64(len(samples))
}
