package classify

import (
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestClassifyUnframed(t *testing.T) {
	check(t, "bytes are lost", classify(view(frame(300)[:190], sound)), is(resync.CutByNext, 174, 300))
	check(t, "a part of the header is lost", classify(view(frame(300)[:15], sound)), isJunk)
	check(t, "a header read early", classify(view(standard.Words(now), frame(100).fraction(90), sound)), isJunk)
	check(t, "junk follows", classify(view(frame(300), noise(50), sound)), is(resync.Unconfirmed, 300, 300))
	late := view(opaque(60).at(now+200_000), noise(50))
	check(t, "usual lengths need less support", classify(late, damaged).status, resync.Unconfirmed)
	check(t, "odd lengths that nothing confirms", classify(view(opaque(60).lengths(500, 900), sound), damaged), isJunk)
}

func TestIsOversized(t *testing.T) {
	allows := func(c *Classifier) { c.maxPacket = 200 }
	check(t, "a record follows", classify(view(frame(300), sound), allows), is(resync.Oversized, 200, 300))
	check(t, "junk follows", classify(view(frame(300), noise(50)), allows), isJunk)
}

func TestIsUnframedJunk(t *testing.T) {
	junk := func(r ...[]byte) bool {
		c := newClassifier(damaged)
		record := c.weighUnframed(view(r...))
		return c.isUnframedJunk(&record)
	}
	check(t, "nothing speaks for it", junk(opaque(60).at(nextYear)), true)
	check(t, "its time does", junk(opaque(60).lengths(7, 1<<30)), false)
	check(t, "even if a little early", junk(opaque(100).at(now-10).lengths(1<<30, 100), sound), false)
	check(t, "its packet does", junk(frame(60).at(nextYear)), false)
	check(t, "an implausible time", junk(frame(60).at(nextYear).fraction(1<<30)), true)
	check(t, "another capture's", junk(frame(60).at(lastYear), noise(30), sound), true)
	check(t, "so it is classified", classify(view(frame(60).at(lastYear), noise(30), sound), damaged), isJunk)
}

func TestHasUnsupportedOddLengths(t *testing.T) {
	check(t, "out of range", classify(view(opaque(9000), noise(50)), damaged), isJunk)
	check(t, "IP confirms them", classify(view(frame(9000), noise(50)), damaged).status, resync.Unconfirmed)
	check(t, "no other damage", classify(view(opaque(9000), noise(50))).status, resync.Unconfirmed)
}

func TestMayHaveOverwrittenTime(t *testing.T) {
	c, records := laidOut("snoop")
	c.Seeker.Damaged = true
	copy(records[22:], noise(200))
	check(t, "damage from the time on", outcomeOf(c.Classify(view(records), true)), isJunk)
}

func TestProvenPacketHoldsNoSuccessor(t *testing.T) {
	v := view(carrying(frame(100), noise(50)), noise(50), sound)
	check(t, "status", classify(v).status, resync.Unconfirmed)
}

func TestClassifyWithoutSuccessor(t *testing.T) {
	cut := view(frame(300)[:200])
	check(t, "the input ends inside", classify(cut), is(resync.CutByEnd, 184, 300))
	check(t, "the rest may come", classify(withEdge(cut, resync.Stalled)).status, resync.Undecided)
	check(t, "a piece of a header follows", classify(view(frame(60), sound[:9]), damaged), is(resync.Sound, 60, 60))
	c := newClassifier()
	c.maxPacket = linktype.LargestMaxPacket
	long := c.weighUnframed(withEdge(view(opaque(halfReach), noise(50)), resync.More))
	check(t, "too little is in view after it", c.classifyWithoutSuccessor(&long).Status, resync.Undecided)
	check(t, "it is not believed", classify(view(opaque(60).lengths(70, 7)), damaged), isJunk)
	check(t, "readers would take it", classify(view(opaque(60).at(lastYear)[:50])), is(resync.CutByEnd, 34, 60))
}

func TestLengthsFor(t *testing.T) {
	check(t, "the original length fills the space",
		classify(view(opaque(100).lengths(0, 100), sound), damaged), is(resync.WrongLength, 100, 100))
	check(t, "couldBeWhole", classify(view(opaque(300).lengths(36, 300), sound), slicesAt96, damaged).captured != 300, true)
	check(t, "isUsualSlice", classify(view(opaque(96).lengths(32, 200), sound), slicesAt96), is(resync.WrongLength, 96, 200))
	check(t, "IP gives both", classify(view(frame(100).lengths(1<<30, 1<<29), sound)), is(resync.WrongLength, 100, 100))
	check(t, "nothing gives them", classify(view(opaque(100).lengths(1<<30, 1<<29), sound)), isJunk)
	_, ok := newClassifier().lengthsFor(sound, layout.Header{Captured: 9}, headerSize)
	check(t, "no room", ok, false)
}

func TestOnlyTheSizeFieldIsWrong(t *testing.T) {
	c, records := laidOut("snoop")
	synth.Big.PutUint32(records, 500)
	synth.Big.PutUint32(records[8:], 7)
	h, _ := c.lengthsFor(records, c.layout.Read(records), 24+104)
	check(t, "captured", h.Captured, 101)
	check(t, "padding", h.Padding, 3)
}
