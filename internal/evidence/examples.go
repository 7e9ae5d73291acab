package evidence

import (
	"slices"

	"example.com/pcapmend/internal/packet"
)

// examples leaves out the samples that would teach wrong habits: zeros in a file
// that has a clock, and what damage has made.
func (j *Judge) examples(v View, survey Survey) []Sample {
	samples := survey.Samples
	if survey.Breaks > 0 {
		samples = j.withoutCarried(v, samples)
	}
	dated := slices.ContainsFunc(samples, func(s Sample) bool { return s.Head.wholeSeconds() >= distinctiveFrom })
	if survey.Breaks > 0 {
		samples = j.withoutSpoiled(v, samples)
	}
	return slices.DeleteFunc(samples, func(s Sample) bool { return dated && s.Head.blank() })
}

// withoutSpoiled leaves out fillings, and odd headers whose packets are odd too.
func (j *Judge) withoutSpoiled(v View, samples []Sample) []Sample {
	fits := func(s Sample) bool {
		return j.examine(v.Data[s.At:], s.Head, max(s.Head.Captured, s.Head.Original)) >= packet.Linked
	}
	fitting, near := 0, 0
	for i, s := range samples {
		if i > 0 && nearness(j.time(samples[i-1].Head), j.time(s.Head)) > 0 {
			near++
		}
		if fits(s) {
			fitting++
		}
	}
	steady, telling, before := near*4 > len(samples), fitting*4 > len(samples), int64(0)
	return slices.DeleteFunc(samples, func(s Sample) bool {
		h := s.Head
		odd := s.Swapped || h.Captured != h.Original || h.Overflows(j.Tick) || steady && s.At > 0 && nearness(before, j.time(h)) == 0
		suspect := odd && !fits(s)
		if !suspect || s.At == 0 {
			before = j.time(h)
		}
		return h.stutters() || suspect && telling
	})
}

// withoutCarried looks into the first packet, which lies where the file header says. If a capture
// starts in it, then older samples are that capture's, however well they chain between the breaks.
func (j *Judge) withoutCarried(v View, samples []Sample) []Sample {
	if len(v.Data) < j.HeadSize {
		return samples
	}
	h := j.Head(v.Data)
	payload := j.data(v.Data, h)
	if !j.strict(h) || j.examine(v.Data, h, h.Original) != packet.Measured || j.catalog.FindHeader(payload, 0, len(payload)) == len(payload) || !j.carries(payload) {
		return samples
	}
	j.carrier = true
	samples = slices.DeleteFunc(samples, func(s Sample) bool { return s.At == 0 || j.time(s.Head) < j.time(h)-leastSlack })
	return slices.Insert(samples, 0, Sample{Head: h, Opens: true})
}

// areCarriers reports whether many of the first samples carry records. The carried ones may be samples too, so size also counts.
func (j *Judge) areCarriers(v View, samples []Sample) bool {
	const enough = 16
	samples = samples[:min(enough, len(samples))]
	carriers, carried, total := 0, 0, 0
	for _, s := range samples {
		payload := j.data(v.Data[s.At:], s.Head)
		if total += len(payload); j.carries(payload) {
			carriers, carried = carriers+1, carried+len(payload)
		}
	}
	return carriers*4 > len(samples) || carriers >= 2 && carried*2 > total
}
