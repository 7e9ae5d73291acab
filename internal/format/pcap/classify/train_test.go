package classify

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/resync"
)

// gap is damage between sound records.
var gap = slices.Concat(sound, noise(50), sound, sound)

func TestTrain(t *testing.T) {
	check(t, "a sound file", trainedOn(sound).Seeker.Damaged, false)
	check(t, "a break", trainedOn(gap).Seeker.Damaged, true)
	check(t, "no records", trainedOn().clock.IsSet(), false)
	check(t, "firstConfirmedTime", trainedOn(frame(60).at(lastYear), sound).clock.Last()/resync.Second, now)
	check(t, "no record has been read yet", trainedOn(sound).clock.IsStarted(), false)
	c := trainedOn(sound, noise(50), frame(100).at(now+1000).times(5))
	check(t, "a break is no pause", c.clock.Continues((now+500)*resync.Second), false)
}

func TestGoodExamples(t *testing.T) {
	learns := func(odd record, rest []byte) bool {
		c := trainedOn(sound, odd, rest)
		h := c.layout.Read(odd)
		return c.writer.lengths.HasSeen(h.Captured, h.Original)
	}
	check(t, "odd lengths in a sound file", learns(opaque(60).lengths(60, 70), sound), true)
	check(t, "in a damaged one", learns(opaque(60).lengths(60, 70), gap), false)
	check(t, "unless the packet suits the link", learns(frame(60).lengths(60, 70), gap), true)
	check(t, "an odd time", learns(opaque(60).at(lastYear), gap), false)
	check(t, "an odd packet alone", learns(opaque(60), gap), true)
	check(t, "zeros among dates", learns(make([]byte, headerSize), sound), false)
}

func TestFirstPacketStartsCapture(t *testing.T) {
	inner := frame(60).at(lastYear).times(10)
	starts := func(first record) bool { return trainedOn().firstPacketStartsCapture(view(first)) }
	check(t, "a header and records", starts(carrying(standard.Header(), inner)), true)
	check(t, "records alone", starts(carrying(inner)), false)
	check(t, "IP does not confirm the packet", starts(recordOf(slices.Concat(standard.Header(), inner))), false)
	check(t, "no packet", starts(nil), false)
	c := trainedOn(carrying(standard.Header(), inner), noise(50), inner, inner, inner)
	check(t, "withoutNested", c.writer.lengths.Records(), 1)
}

func TestOftenHoldRecords(t *testing.T) {
	small, large := carrying(frame(60).at(lastYear)), carrying(frame(60).at(lastYear).times(18))
	nested := func(records ...[]byte) bool { return trainedOn(records...).Seeker.HasNestedCapture }
	check(t, "many packets", nested(small.times(6), gap), true)
	check(t, "most bytes", nested(large.times(2), gap), true)
	check(t, "few of either", nested(small.times(2), gap), false)
}
