package detect

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linkguess"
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
	case needsMostMended(c.survey.Samples):
		return proveThemselves(c.packets(v, examined, 0))
	case !c.headerless:
		return c.survey.Bits >= leastBitsAfterHeader
	}
	return hasKnownPackets(v, c) || d.hasCaptureFraming(v, c)
}

// needsMostMended reports whether most headers have a length or a fraction that no reader would take. A writer can make
// such faults, but any table of numbers has them too.
func needsMostMended(samples []survey.Sample) bool {
	tick := layout.Microsecond
	if countFractions(samples).areNano() {
		tick = layout.Nanosecond
	}
	faulty := 0
	for _, s := range samples {
		if s.Header.BadSize || s.Header.Captured > s.Header.Original || s.Header.Overflows(tick) || !s.Header.IsSane() {
			faulty++
		}
	}
	return faulty*2 > len(samples)
}

func proveThemselves(packets []variants.Record) bool {
	link, ok := linkguess.Infer(packets)
	return ok && linkguess.ProveThemselves(link, packets)
}

// hasKnownPackets asks for packets of a link type that we know. The less they prove, the more is asked of the records.
func hasKnownPackets(v resync.View, c *candidate) bool {
	packets := c.packets(v, examined, 0)
	link, ok := linkguess.Infer(packets)
	if !ok {
		return false
	}
	isProven := func(p variants.Record) bool {
		return linkguess.Confirms(link, p) && packet.Verify(link, p.Data) >= packet.HeaderProven
	}
	s := &c.survey
	measured := linkguess.CountFits(link, packets).Measured > 0
	switch {
	case s.Records < leastRecords:
		return slices.ContainsFunc(packets, isProven) || measured && c.startsInPlace() && c.endsInPlace(v)
	case linkguess.ProveThemselves(link, packets):
		return true
	}
	return !isFragmented(s) && countSteps(s.Samples).areMostlyOrderly() && areOftenWholeOrSliced(s.Samples)
}

// isFragmented reports whether the chains are on average too short to count.
func isFragmented(s *survey.Survey) bool { return s.Records < s.Breaks*leastRecords }

// hasCaptureFraming goes by the record headers alone.
func (d *Detector) hasCaptureFraming(v resync.View, c *candidate) bool {
	s := &c.survey
	steps := countSteps(s.Samples)
	switch {
	case s.Bits < leastHeaderlessBits, isFragmented(s):
		return false
	case !isNearlyAll(steps.orderly, steps.all):
		return false
	case steps.areMovingDates():
		return true
	case d.hints.LinkType != nil: // the user says that it is a capture
		return true
	case len(s.Samples) < leastUndatedRecords, !isHardlyBroken(s), !areOftenWholeOrSliced(s.Samples):
		return false
	}
	return countCaptureSigns(v, c) >= leastCaptureSigns
}

// areOftenWholeOrSliced reports whether one packet in four is whole or cut at the longest length. Even USB's are,
// while in a table any number may stand beside the one that passes for a captured length.
func areOftenWholeOrSliced(samples []survey.Sample) bool {
	var longest uint32
	for _, s := range samples {
		longest = max(longest, s.Header.Captured)
	}
	count := 0
	for _, s := range samples {
		if s.Header.Captured == s.Header.Original || s.Header.Captured == longest {
			count++
		}
	}
	return count*4 > len(samples)
}

// isHardlyBroken allows the break before the first record, and one more for each long chain.
func isHardlyBroken(s *survey.Survey) bool { return s.Breaks <= 1+s.Records/resync.LongChain }

// countCaptureSigns counts the ways in which a chain with no dates is unlike a table, whose entries have one size and
// lie among other things.
func countCaptureSigns(v resync.View, c *candidate) int {
	sizes := countSizes(c.survey.Samples)
	return countTrue(
		c.startsInPlace(),
		c.endsInPlace(v),
		sizes >= severalSizes,
		sizes >= manySizes,
		isUptime(c.survey.Samples),
	)
}

func countTrue(signs ...bool) int {
	count := 0
	for _, sign := range signs {
		if sign {
			count++
		}
	}
	return count
}

func countSizes(samples []survey.Sample) int {
	sizes := map[uint32]bool{}
	for _, s := range samples {
		sizes[s.Header.Captured] = true
	}
	return len(sizes)
}

// isUptime recognises a clock that counts from power-on: its fractions spread over the second, and fall back
// as the seconds go on. The columns of a table rise together, or not at all.
func isUptime(samples []survey.Sample) bool {
	const largeFraction = 1 << 16
	large, carries := 0, 0
	for i := 1; i < len(samples); i++ {
		before, h := &samples[i-1].Header, &samples[i].Header
		if h.Fraction > largeFraction {
			large++
		}
		if h.Seconds > before.Seconds && h.Fraction < before.Fraction {
			carries++
		}
	}
	oneSecond := samples[0].Header.Seconds == samples[len(samples)-1].Header.Seconds
	return large*2 > len(samples) && (carries > 0 || oneSecond)
}
