package classify

import (
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestClassify(t *testing.T) {
	check(t, "sound", classify(view(sound)), is(resync.Sound, 100, 100))
	check(t, "junk", classify(view(noise(50), sound)), isJunk)
	piece := view(sound[:9])
	check(t, "a piece of a header", classify(piece).status, resync.PartialHeader)
	check(t, "the rest may come", classify(withEdge(piece, resync.Stalled)).status, resync.Undecided)
}

func TestClassifyZeros(t *testing.T) {
	check(t, "one empty packet", classify(view(make([]byte, headerSize), sound)), is(resync.Sound, 0, 0))
	check(t, "two", classify(view(make([]byte, 2*headerSize), sound)), isJunk)
	systematic := often(opaque(0).at(0))
	check(t, "systematic", classify(view(make([]byte, headerSize), sound), damaged, systematic), is(resync.Sound, 0, 0))
	check(t, "a run of zeros", classify(view(make([]byte, 512), sound)), isJunk)
}

func TestIsHugePacket(t *testing.T) {
	const size = 2 * resync.Reach
	huge := func(body ...[]byte) resync.View { return view(opaque(0).lengths(size, size), view(body...).Data) }
	allowsHuge := func(c *Classifier) { c.maxPacket = linktype.LargestMaxPacket }
	isHuge := asks((*Classifier).isHugePacket)
	open := withEdge(huge(noise(resync.Reach)), resync.More)
	check(t, "its end is out of view", classify(open, allowsHuge, damaged).status, resync.Undecided)
	check(t, "records lie inside", isHuge(withEdge(huge(sound), resync.More)), false)
	check(t, "the input ends inside", isHuge(huge(noise(50))), false)
}

func TestHasCorruptOriginalLength(t *testing.T) {
	corrected := is(resync.WrongLength, 100, 100)
	claiming := func(r record, original uint32) resync.View { return view(r.lengths(100, original), sound) }
	check(t, "absurd", classify(claiming(frame(100), 0x12345678)), is(resync.Sound, 100, 100))
	check(t, "one bit from what IP says", classify(claiming(frame(100), 100|512)), corrected)
	check(t, "too small is another repair", classify(claiming(frame(100), 36)), is(resync.Sound, 100, 36))
	check(t, "a trailer may be cut", classify(claiming(frame(100), 130)), is(resync.Sound, 100, 130))
	check(t, "one absurd bit", classify(claiming(opaque(100), 100|1<<30)), is(resync.Sound, 100, 100))
	check(t, "one high bit beside damage", classify(claiming(opaque(100), 100|1<<19), damaged), corrected)
	check(t, "one high bit alone", classify(claiming(opaque(100), 100|1<<19)).status, resync.Sound)
	check(t, "one low bit", classify(claiming(opaque(100), 100|512), damaged).status, resync.Sound)
	check(t, "a loose writer", classify(claiming(frame(100), 100|512), slicesLoosely).status, resync.Sound)
	check(t, "a slice", classify(view(frame(96).lengths(96, 96|512), sound), slicesAt96).status, resync.Sound)
	check(t, "no salvage", classifyWithoutSalvage(claiming(frame(100), 100|512)).status, resync.Sound)
	unknown := trainedOn(sound).Classify(claiming(frame(100), 100|512), true)
	check(t, "too few records to know", unknown.Status, resync.Sound)
}

func TestBadSizeField(t *testing.T) {
	c, records := laidOut("snoop")
	synth.Big.PutUint32(records[8:], 7)
	check(t, "the lengths frame it", outcomeOf(c.Classify(view(records), true)), is(resync.WrongLength, 101, 101))
}
