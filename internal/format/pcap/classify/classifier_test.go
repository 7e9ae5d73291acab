package classify

import (
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
)

func weigh(r record, settings ...setting) resync.Bits {
	candidate, _ := newClassifier(settings...).Candidate(r)
	return candidate.Bits
}

func TestCandidate(t *testing.T) {
	possible := func(b []byte) bool {
		_, ok := newClassifier().Candidate(b)
		return ok
	}
	check(t, "a record", possible(frame(60)), true)
	check(t, "a piece", possible(frame(60)[:9]), false)
	check(t, "zeros", possible(make([]byte, 40)), false)
	check(t, "too long", possible(frame(60).lengths(1<<20, 1<<20)), false)
}

const usual = resync.BitsUsualLengths + resync.BitsFraction

func TestWeighPacket(t *testing.T) {
	check(t, "measured, with a familiar start", weigh(frame(60)), usual+resync.BitsMeasured+resync.BitsFamiliar)
	check(t, "linked", weigh(frame(200).lengths(90, 90)), usual+resync.BitsLinked+resync.BitsFamiliar)
	check(t, "foreign, on time", weigh(opaque(60)), usual)
	check(t, "foreign, out of time", weigh(opaque(60).at(lastYear)), usual+resync.BitsUnlikely)
	misfits := often(recordOf([]byte("no frame of Ethernet at all")))
	check(t, "foreign, as many are", weigh(opaque(60).at(lastYear), misfits, misfits), usual)
	zeros := recordOf(make([]byte, 60))
	check(t, "zeros are never familiar", weigh(zeros, after(zeros)), usual+resync.BitsFamiliar) // for its lengths
	check(t, "a tiny packet", weigh(opaque(2)), usual)
}

func TestWeighFraction(t *testing.T) {
	late := opaque(60).fraction(1_500_000)
	check(t, "tiny", weigh(opaque(60).fraction(7)), resync.BitsUsualLengths)
	check(t, "overflowing", weigh(late), resync.BitsUsualLengths+resync.BitsUnheardOf)
	check(t, "as many do", weigh(late, often(frame(100).fraction(1_500_000))), resync.BitsUsualLengths)
	check(t, "a copy of the length", weigh(opaque(60).fraction(60)), resync.BitsUsualLengths+bitsRepeatsWord)
}

func TestTimeLeavesOutAnOverflowingFraction(t *testing.T) {
	c := newClassifier()
	check(t, "time", c.time(c.layout.Read(frame(60).fraction(1<<30))), now*resync.Second)
}

func TestSwapsLengths(t *testing.T) {
	swaps := func(s setting) bool { return newClassifier(s).writer.swapsLengths() }
	clear, oneBit := opaque(96).lengths(200, 96), opaque(96).lengths(96|512, 96)
	check(t, "one clear swap", swaps(after(clear)), false)
	check(t, "two", swaps(after(clear, clear)), true)
	check(t, "two flipped bits", swaps(after(oneBit, oneBit)), false)
	check(t, "many", swaps(often(oneBit)), true)
}

func TestFollowsClock(t *testing.T) {
	c := newClassifier()
	check(t, "later", c.FollowsClock(c.layout.Read(frame(60).at(now+1))), true)
	check(t, "the same time", c.FollowsClock(c.layout.Read(frame(60))), false)
	check(t, "much later", c.FollowsClock(c.layout.Read(frame(60).at(nextYear))), false)
}

func TestWeighAfterTakesTheNearerTime(t *testing.T) {
	c := newClassifier()
	_, ok := c.WeighAfter(opaque(60).at(nextYear), nextYear*resync.Second)
	check(t, "near the record before", ok, true)
	_, ok = c.WeighAfter(opaque(60).at(nextYear), 0)
	check(t, "near neither", ok, false)
}

func TestOverwrittenFieldsCountAgainstAHeader(t *testing.T) {
	weight := newClassifier().writer.weighLengths(layout.Header{Captured: 60, Original: 60, BadSize: true})
	check(t, "a bad size", weight, resync.BitsUsualLengths+resync.BitsUnlikely)
}
