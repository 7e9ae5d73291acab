package classify_test

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/format/pcapng/classify"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
)

func TestClassify(t *testing.T) {
	checkRules(t, []rule{
		{name: "framed", in: join(block, later), status: resync.Sound, size: size},
		{name: "framed before junk", in: join(block, letters(99)), status: resync.Sound, size: size},
		{name: "too short at the end", in: block[:3], status: resync.PartialHeader, size: 3},
		{name: "too short so far", in: block[:7], more: true, status: resync.Undecided},
		{name: "type zero", in: join(set(local, typeAt, 0), later)},
		{name: "fill pattern", in: join(bytes.Repeat(ng.Words(16), 4), later)},
		{name: "framed but shorter than its fixed fields", in: join(ng.Block(5, ng.Words(0)), later)},
	})
}

func TestIsFramedByChance(t *testing.T) {
	// Both lengths are 104 too large, and the next block holds that number where the trailer is sought.
	tooLong := withLengths(block, size+104)
	next := packetAt(now, set(letters(100), 72, size+104))
	optionsLikeBlock := join(ng.Option(1, ""), ng.Block(0x80000001))
	lookalike := ng.Enhanced(0, now, synth.Packet{Data: letters(61), Length: 61}, optionsLikeBlock)
	checkRules(t, []rule{
		{name: "a block follows the real trailer", in: join(tooLong, next), status: resync.WrongLength, size: size},
		{name: "no trailer after the packet", in: join(lookalike, later), status: resync.Sound, size: len(lookalike)},
		{
			name: "no block after the packet", in: join(set(commented, size-4, uint32(len(commented))), later),
			status: resync.Sound, size: len(commented),
		},
		{name: "no packet block", in: join(set(tooLong, typeAt, 0xbad), next), status: resync.Sound, size: size + 104},
	})
}

func TestEndsInNextBlock(t *testing.T) {
	endsWithSix := packetAt(now, set(letters(64), 60, 6))
	// likeRest also reads as all but the first eight bytes of a packet block.
	likeRest := set(ng.Block(0xbad, ng.Words(0, 61, 61), letters(99)), size-12, size)
	empty := packetAt(now, nil)
	shortened := join(block[:40], block[48:])
	checkRules(t, []rule{
		{name: "eight bytes lost", in: join(shortened, block, later), status: resync.CutByNext, size: size - 8},
		{name: "a block follows", in: join(endsWithSix, likeRest), status: resync.Sound, size: size},
		{name: "no packet block", in: join(set(shortened, typeAt, 0xbad), block), status: resync.Sound, size: size},
		{name: "the head is not whole", in: join(empty[:originalAt], empty), status: resync.Sound, size: len(empty)},
		{name: "junk follows", in: join(endsWithSix, letters(200)), status: resync.Sound, size: size},
		{name: "the next is not framed", in: join(shortened, withTrailer(block, 7)), status: resync.Sound, size: size},
		{
			name: "the next is no packet", in: join(shortened, set(block, capturedAt, 1<<30)),
			status: resync.Sound, size: size,
		},
		{name: "the next has another type", in: join(shortened, set(block, typeAt, 77)), status: resync.Sound, size: size},
	})
}

func TestIsUnknownAndHidesBlocks(t *testing.T) {
	hiding := ng.Block(0x7777, later)
	disguised := set(packetAt(now, later), typeAt, 0x7777)
	checkRules(t, []rule{
		{name: "in a damaged file", in: hiding, damaged: true},
		{name: "in a sound file", in: hiding, status: resync.Sound, size: len(hiding)},
		{name: "a known type", in: set(hiding, typeAt, 0xbad), damaged: true, status: resync.Sound, size: len(hiding)},
		{name: "a disguised packet", in: disguised, damaged: true, status: resync.Sound, size: len(disguised)},
		{name: "nothing inside", in: local, damaged: true, status: resync.Sound, size: len(local)},
	})
}

// A block with a wrong trailer is whole if another starts at its end, and otherwise unconfirmed.
func TestStartsBlock(t *testing.T) {
	before := withTrailer(block, 7)
	starts := func(name string, next []byte) rule {
		return rule{name: name, in: join(before, next), status: resync.WrongLength, size: size}
	}
	doesNotStart := func(name string, next []byte, more bool) rule {
		return rule{name: name, in: join(before, next), more: more, status: resync.Unconfirmed, size: size}
	}
	checkRules(t, []rule{
		starts("the end of the input", nil),
		starts("a framed block", local),
		starts("a file header", synth.Standard(synth.Little).Header()),
		starts("a cut type", block[:3]),
		starts("a cut head", block[:20]),
		starts("a credible packet block", block[:50]),
		starts("a block counted too long", withLengths(stats, uint32(len(stats)+4))),
		starts("a block counted too short", withLengths(stats, uint32(len(stats)-4))),
		doesNotStart("a miscounted block of no known type", withLengths(local, uint32(len(local)+4)), false),
		doesNotStart("a known type alone", join(ng.Words(5), letters(99)), false),
		doesNotStart("a length of zero", join(ng.Words(5), make([]byte, 99)), false),
		doesNotStart("a little junk", letters(20), false),
		doesNotStart("the end of the view", nil, true),
		doesNotStart("a head that is still to come", block[:20], true),
	})
}

func TestUnframedPacket(t *testing.T) {
	unpadded := join(block[:dataAt+61], block[size-4:])
	unpaddedCommented := join(block[:dataAt+61], comment, block[size-4:])
	bothCorrupt := withTrailer(set(block, lengthAt, 1<<30), 7)
	empty := packetAt(now, nil)
	claimsSlice := set(packetAt(now, letters(600)), capturedAt, 200)
	holdsBlocks := set(packetAt(now, join(letters(288), later)), capturedAt, 200)
	wrongLength := func(name string, b []byte) rule {
		return rule{name: name, in: join(b, later), status: resync.WrongLength, size: len(b)}
	}
	checkRules(t, []rule{
		wrongLength("first length", set(block, lengthAt, 1<<30)),
		wrongLength("first length with options", set(commented, lengthAt, 1<<30)),
		wrongLength("first length and an odd time", set(block, lengthAt, 1<<30, 0, 9)),
		wrongLength("trailer", withTrailer(block, 7)),
		wrongLength("miscounted", withLengths(block, size+8)),
		wrongLength("no padding", withLengths(unpadded, size-3)),
		wrongLength("no padding before options", withLengths(unpaddedCommented, uint32(len(unpaddedCommented)))),
		wrongLength("both lengths", bothCorrupt),
		wrongLength("sized for a slice and written whole", withLengths(claimsSlice, 32+200)),
		wrongLength("the same, with a right trailer", set(claimsSlice, lengthAt, 32+200)),
		{
			name: "sized for a slice, with no trailer", in: join(withTrailer(set(claimsSlice, lengthAt, 32+200), 7), later),
			status: resync.Unconfirmed, size: 32 + 200,
		},
		{
			name: "sized for a slice, around other blocks", in: join(withLengths(holdsBlocks, 32+200), later),
			status: resync.Unconfirmed, size: 32 + 200,
		},
		wrongLength("miscounted and holding blocks", withLengths(packetAt(now, later), uint32(len(later)+36))),
		{
			name: "miscounted before junk", in: join(withLengths(block, size+8), letters(99)),
			status: resync.WrongLength, size: size,
		},
		{name: "both lengths and an odd time", in: join(set(bothCorrupt, timeAt, 9), later)},
		{name: "both lengths before junk", in: join(bothCorrupt, letters(99))},
		{name: "equal lengths far off", in: join(withLengths(set(block, timeAt, 9), 1<<20), later)},
		{name: "both lengths wiped", in: join(withLengths(block, 0), later), status: resync.Unconfirmed, size: size},
		{name: "impossible packet lengths", in: join(set(withTrailer(block, 7), originalAt, 1<<30), later)},
		{name: "empty before junk", in: join(withTrailer(empty, 7), letters(99))},
		{name: "more captured than sent", in: join(set(withTrailer(block, 7), originalAt, 50), letters(99))},
		{name: "implausible", in: join(set(block, lengthAt, 4000, 0, 9), letters(99))},
	})
}

func TestCutPacket(t *testing.T) {
	long := packetAt(now, letters(61+len(later)))
	checkRules(t, []rule{
		{name: "head at the end", in: block[:20], status: resync.PartialHeader, size: 20},
		{name: "by the end", in: block[:50], status: resync.CutByEnd, size: 50},
		{name: "by the view", in: block[:50], more: true, status: resync.Undecided},
		{name: "by the next", in: join(block[:50], later), status: resync.CutByNext, size: 50},
		{name: "by blocks that end where it would", in: join(long[:size], later), status: resync.CutByNext, size: size},
		{name: "by its own trailer", in: join(block[:84], block[size-4:], later), status: resync.CutByNext, size: 88},
		{name: "sized for a slice, by the end", in: set(block, originalAt, 500)[:50], status: resync.CutByEnd, size: 50},
		{name: "in its head", in: join(set(block, capturedAt, 5)[:originalAt], later)},
		{name: "in its trailer", in: join(block[:size-4], later), status: resync.Unconfirmed, size: size - 4},
		{name: "by junk", in: join(block[:50], letters(200), later), status: resync.Unconfirmed, size: size},
	})
}

func TestUnframedBlock(t *testing.T) {
	wrongLength := func(name string, b []byte, damaged bool) rule {
		return rule{name: name, in: join(b, later), damaged: damaged, status: resync.WrongLength, size: len(b)}
	}
	badStats := set(stats, 20, 0xffff0001)
	oddInterface := set(ng.Interface(), lengthAt, 7, 0xfff0)
	secrets := ng.Block(10, ng.Words(0x544c534b, 40), letters(40))
	longCustom := ng.Block(0xbad, ng.Words(32473), later)
	checkRules(t, []rule{
		wrongLength("miscounted", withLengths(stats, uint32(len(stats)+4)), false),
		wrongLength("first length", set(stats, lengthAt, 7), true),
		wrongLength("trailer", withTrailer(stats, 7), true),
		wrongLength("first length of an uncommon type", set(local, lengthAt, 7), true),
		wrongLength("malformed in a sound file", set(badStats, lengthAt, 7), false),
		wrongLength("an odd description in a damaged file", oddInterface, true),
		{name: "first length at the end", in: set(stats, lengthAt, 7), status: resync.WrongLength, size: len(stats)},
		{name: "first length at the end of the view", in: set(stats, lengthAt, 7), more: true},
		{name: "malformed in a damaged file", in: join(set(badStats, lengthAt, 7), later), damaged: true},
		{name: "trailer of an unknown type", in: join(withTrailer(local, 7), later)},
		{name: "both lengths", in: join(withTrailer(set(stats, lengthAt, 7), 9), later)},
		{name: "miscounted before junk", in: join(withLengths(stats, uint32(len(stats)+4)), letters(99))},
		{name: "miscounted around blocks", in: join(withLengths(longCustom, uint32(len(longCustom)+4)), later)},
		{name: "unbelievable type", in: join(set(local, typeAt, 0x7777, 8), later)},

		{name: "longer than the view", in: ng.Words(0x7777, 4000, 1), more: true, status: resync.Undecided},
		{name: "longer than the view in a damaged file", in: ng.Words(0x7777, 4000, 1), more: true, damaged: true},
		{name: "longer than the view and unpadded", in: ng.Words(0x7777, 4001, 1), more: true},
		{name: "longer than the view, around blocks", in: longCustom[:200], more: true, status: resync.Undecided},
		{name: "longer than any block", in: ng.Words(10, 1<<28, 1, 1), more: true},
		{name: "longer than any block and unknown", in: join(set(local, typeAt, 0x7777, 1<<28), later)},
		{name: "shorter than its fixed fields", in: join(ng.Words(1, 16), letters(99))},
		{name: "cut in its fixed fields", in: join(ng.Interface()[:12], later)},

		{name: "cut by the end", in: stats[:24], status: resync.PartialHeader, size: 24},
		{name: "cut by the end in its fixed fields", in: stats[:16], status: resync.PartialHeader, size: 16},
		{name: "simple packet cut by the end", in: simple[:40], status: resync.CutByEnd, size: 40},
		{name: "simple packet cut by the next", in: join(simple[:40], later), status: resync.CutByNext, size: 40},
		{name: "secrets cut by the next", in: join(secrets[:40], later), status: resync.CutByNext, size: 40},
		{name: "statistics cut by the next", in: join(stats[:24], later)},
		{
			name: "description before junk", in: join(ng.Interface()[:16], letters(99), later), more: true,
			status: resync.Unconfirmed, size: 20,
		},
		{
			name: "description of any length", in: join(set(ng.Interface(), lengthAt, 1<<28)[:16], later),
			status: resync.CutByNext, size: 16,
		},
	})
}

func TestIsWhole(t *testing.T) {
	for status, want := range map[resync.Status]bool{resync.Sound: true, resync.WrongLength: true, resync.Unconfirmed: false} {
		if (classify.Framing{Status: status}).IsWhole() != want {
			t.Errorf("status %d: want %v", status, want)
		}
	}
}

func TestAnExhaustedBudgetEndsLongLooks(t *testing.T) {
	budget := new(resync.Budget)
	budget.Spend(1 << 30)
	c := classify.New(wire.Little, catalog, budget)
	_, wellFormed := c.Candidate(stats)
	c.Seek(whole(later), 0, len(later))
	verbose := ng.Enhanced(0, now, synth.Packet{}, ng.Option(1, string(letters(500))))
	framing := c.Classify(whole(join(set(verbose, lengthAt, 7), later)))
	if wellFormed || c.Seeker.Clock.IsSet() || framing.IsWhole() {
		t.Errorf("well formed %v, clock set %v, %+v", wellFormed, c.Seeker.Clock.IsSet(), framing)
	}
}
