package classify

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/resync"
)

func TestFindOverlappedRecord(t *testing.T) {
	// The bytes that are lost are as many as the next record has.
	closed := view(frame(300)[:200], frame(100), sound)
	check(t, "the chain closes over a loss", classify(closed, damaged), is(resync.CutByNext, 184, 300))
	check(t, "only a damaged file is searched", classify(closed).status, resync.Sound)
	check(t, "no budget", classify(closed, damaged, exhausted).status, resync.Sound)
	check(t, "checksums prove it whole", classify(view(carrying(frame(100)), sound), damaged).status, resync.Sound)
	older := view(frame(300)[:200], frame(100).at(now-1), sound)
	check(t, "an older record is payload", classify(older, damaged).status, resync.Sound)
	run := view(recordOf(slices.Concat(noise(40), frame(60).times(overlappedRun), noise(30))), sound)
	check(t, "a run that stops short", classify(run, damaged).captured, 40)
}

func TestClassifyOverlapping(t *testing.T) {
	tooLong := view(frame(100).with(80, 0).lengths(216, 216), sound)
	check(t, "IP gives the length", classify(tooLong, damaged), is(resync.WrongLength, 100, 100))
	check(t, "no salvage", classifyWithoutSalvage(tooLong, damaged), is(resync.CutByNext, 100, 216))
	twice := view(frame(400)[:100], frame(200)[:200], frame(100), sound)
	check(t, "an earlier record is cut too", classify(twice, damaged), is(resync.CutByNext, 84, 400))
}

func TestTimePatternIsTheHighBytes(t *testing.T) {
	c, records := laidOut("standard")
	check(t, "big-endian", string(c.timePattern(records)), "\x65\x53\xf1")
	check(t, "little-endian", string(newClassifier().timePattern(sound)), "\xf1\x53\x65")
}
