package classify

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// train learns from the records ahead, so that damage in the very first ones can be classified too.
func (c *Classifier) train(v resync.View) {
	samples, isStrict := survey.SampleStrict(c.layout, v, c.catalog)
	if isStrict && !StartsBodiless(c.layout, v) {
		c.learnSamples(v, samples, false)
		return
	}
	ahead := survey.Take(c.layout, v, c.catalog, survey.Thorough)
	damaged := ahead.Breaks > 0
	if !damaged && !ahead.Ragged && !StartsBodiless(c.layout, v) {
		c.learnSamples(v, ahead.Samples, false)
		return
	}
	if IsOftenBroken(ahead.Records, ahead.Breaks) {
		ordered, hasRaces := RestateRaces(c.file, c.catalog, v, 0)
		if hasRaces {
			v = ordered
			ahead = survey.Take(c.layout, v, c.catalog, survey.Thorough)
			damaged = true
		}
	}
	restated, isSystematic := Restate(c.layout, v, 0)
	if isSystematic {
		c.writer.writesWhole = restated.whole > restated.sliced
		c.writer.omitsBodies = restated.bodiless >= leastMisstated
		v = restated.View
		ahead = survey.Take(c.layout, v, c.catalog, survey.Thorough)
		damaged = ahead.Breaks > 0 || c.writer.omitsBodies
	}
	if slices.Contains(measurable[:], c.file.Link.Type) {
		layouts, links := []layout.Layout{*c.layout}, []linktype.Type{c.file.Link.Type}
		best := bestMeasurement(layouts, links, c.catalog, v)
		if best.isSystematic() {
			measured := best.restate(v)
			c.learnSamples(measured, survey.Take(c.layout, measured, c.catalog, survey.Thorough).Samples, true)
			c.writer.misstatesLengths = true
			return
		}
	}
	c.learnSamples(v, ahead.Samples, damaged)
}

func (c *Classifier) learnSamples(v resync.View, samples []survey.Sample, damaged bool) {
	c.writer.garblesOriginal = c.areOftenAbsurd(samples)
	for i, s := range samples {
		samples[i].Header = c.withTrueOriginal(v.Data[s.At:], s.Header)
	}
	samples = c.goodExamples(v, samples, damaged)
	c.Seeker.Damaged = damaged
	for _, s := range samples {
		if s.StartsChain {
			c.clock.Restart()
		}
		c.Learn(v.Data[s.At:], s.Header, s.Swapped)
	}
	if len(samples) > 0 {
		c.clock.Expect(c.firstConfirmedTime(samples))
	}
	if !damaged && c.hideJoinedFile(v, samples) {
		c.hidesFile = true
		c.Seeker.Damaged = true
	}
	if damaged && !c.Seeker.HasNestedCapture {
		c.Seeker.HasNestedCapture = c.oftenHoldRecords(v, samples)
	}
}

// firstConfirmedTime returns the first time that the next sample's is near to, or else the last.
func (c *Classifier) firstConfirmedTime(samples []survey.Sample) int64 {
	for len(samples) > 1 && !c.areNear(samples[0], samples[1]) {
		samples = samples[1:]
	}
	return c.time(samples[0].Header)
}

func (c *Classifier) areNear(a, b survey.Sample) bool {
	return resync.Nearness(c.time(a.Header), c.time(b.Header)) > 0
}

// goodExamples leaves out the samples that would teach a wrong profile.
func (c *Classifier) goodExamples(v resync.View, samples []survey.Sample, damaged bool) []survey.Sample {
	if damaged && c.firstPacketStartsCapture(v) {
		c.Seeker.HasNestedCapture = true
		samples = c.withoutNested(v, samples)
	}
	dated := slices.ContainsFunc(samples, func(s survey.Sample) bool {
		return resync.IsDistinctive(s.Header.WholeSeconds())
	})
	if damaged {
		samples = c.withoutCorrupt(v, samples)
	}
	if dated { // then zeros are no packets
		samples = slices.DeleteFunc(samples, func(s survey.Sample) bool { return s.Header.IsZero() })
	}
	return samples
}

// firstPacketStartsCapture reports whether the first packet is sound, and holds a file header and records.
func (c *Classifier) firstPacketStartsCapture(v resync.View) bool {
	if len(v.Data) < c.layout.HeaderSize {
		return false
	}
	h := c.layout.Read(v.Data)
	if !c.isStrict(h) || !c.measures(v.Data, h, h.Original) {
		return false
	}
	data := c.packet(v.Data, h)
	return c.catalog.FindHeader(data, 0, len(data)) < len(data) && c.Seeker.HoldsRecords(data)
}

// withoutNested trusts the first record, as it lies where the file header says. Older samples are then the nested
// capture's, however well they chain.
func (c *Classifier) withoutNested(v resync.View, samples []survey.Sample) []survey.Sample {
	first := survey.Sample{Header: c.layout.Read(v.Data), StartsChain: true}
	samples = slices.DeleteFunc(samples, func(s survey.Sample) bool {
		return s.At == 0 || c.time(s.Header) < c.time(first.Header)-resync.LeastSlack
	})
	return slices.Insert(samples, 0, first)
}

// withoutCorrupt leaves out fill patterns, and odd headers whose packets are odd too.
func (c *Classifier) withoutCorrupt(v resync.View, samples []survey.Sample) []survey.Sample {
	steadyClock, knownLink := c.commonTraits(v, samples)
	var before int64
	return slices.DeleteFunc(samples, func(s survey.Sample) bool {
		h := s.Header
		jumps := steadyClock && s.At > 0 && resync.Nearness(before, c.time(h)) == 0
		odd := jumps || s.Swapped || h.Captured != h.Original || h.Overflows(c.file.Tick)
		suspect := odd && !c.suitsLink(v, s)
		if !suspect || s.At == 0 {
			before = c.time(h)
		}
		return h.RepeatsWord() || suspect && knownLink
	})
}

// commonTraits reports whether near times, and packets that suit the link type, are common enough to be expected.
func (c *Classifier) commonTraits(v resync.View, samples []survey.Sample) (steadyClock, knownLink bool) {
	near, suiting := 0, 0
	for i, s := range samples {
		if i > 0 && c.areNear(samples[i-1], s) {
			near++
		}
		if c.suitsLink(v, s) {
			suiting++
		}
	}
	return near*commonOneIn > len(samples), suiting*commonOneIn > len(samples)
}

func (c *Classifier) suitsLink(v resync.View, s survey.Sample) bool {
	return c.fit(v.Data[s.At:], s.Header, s.Header.Longer()) >= packet.Linked
}

// oftenHoldRecords reports whether many of the first packets hold records. The nested records may be among the
// samples and outnumber the outer ones, so a few packets that make up most of the bytes are enough too.
func (c *Classifier) oftenHoldRecords(v resync.View, samples []survey.Sample) bool {
	samples = samples[:min(searchedForNesting, len(samples))]
	holders, holderBytes, allBytes := 0, 0, 0
	for _, s := range samples {
		data := c.packet(v.Data[s.At:], s.Header)
		allBytes += len(data)
		if c.Seeker.HoldsRecords(data) {
			holders++
			holderBytes += len(data)
		}
	}
	return holders*commonOneIn > len(samples) || holders >= 2 && holderBytes*2 > allBytes
}
