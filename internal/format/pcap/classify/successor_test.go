package classify

import (
	"testing"

	"example.com/pcapmend/internal/resync"
)

func TestIsConfirmedByNext(t *testing.T) {
	confirmed := func(next ...[]byte) bool {
		return asks((*Classifier).isConfirmedByNext)(view(frame(60), view(next...).Data), damaged)
	}
	check(t, "the end", confirmed(), true)
	check(t, "a piece of a header", confirmed(sound[:9]), false)
	check(t, "a file header", confirmed(standard.Header()), true)
	check(t, "a near time with one wrong length", confirmed(frame(60).lengths(1<<30, 60)), true)
	check(t, "with two", confirmed(frame(60).lengths(1<<30, 1<<30)), false)
	check(t, "a plausible record at another time", confirmed(frame(60).at(nextYear)), true)
	check(t, "another capture's", confirmed(frame(60).at(lastYear), noise(30), sound), false)
}

func TestWellFormedRecordsFollow(t *testing.T) {
	follow := func(v resync.View, settings ...setting) bool {
		return newClassifier(settings...).wellFormedRecordsFollow(v, 0)
	}
	odd := opaque(60).at(lastYear)
	check(t, "a run", follow(view(odd.times(wellFormedRun), noise(50))), true)
	check(t, "too short a run", follow(view(odd.times(wellFormedRun-1), noise(50))), false)
	check(t, "up to a file header", follow(view(odd, standard.Header(), noise(50))), true)
	check(t, "the first is junk", follow(view(odd.fraction(1<<30), sound), damaged), false)
	check(t, "a later one is too long", follow(view(odd, odd.lengths(1<<20, 1<<20))), false)
	check(t, "a later one is hopeless", follow(view(odd, odd.fraction(1<<30).lengths(60, 7))), false)
	check(t, "too many of zeros", follow(view(make([]byte, 10*headerSize), sound), sincePowerOn), false)
}

func TestMayEndHere(t *testing.T) {
	ends := func(edge resync.Edge, at, records int, settings ...setting) bool {
		return newClassifier(settings...).mayEndHere(withEdge(view(noise(100)), edge), at, records)
	}
	check(t, "more follows", ends(resync.More, 95, 1), false)
	check(t, "the exact end", ends(resync.End, 100, 0, damaged), true)
	check(t, "a pause inside a header", ends(resync.Stalled, 95, 0, damaged), true)
	check(t, "a cut tail", ends(resync.End, 120, 1), true)
	check(t, "beside other damage", ends(resync.End, 120, 1, damaged), false)
}

func TestMayBeEmptyPacket(t *testing.T) {
	empty := func(v resync.View, settings ...setting) bool {
		return newClassifier(settings...).mayBeEmptyPacket(v, 0)
	}
	one, two := view(make([]byte, headerSize), sound), view(make([]byte, 2*headerSize), sound)
	check(t, "one before a sound record", empty(one), true)
	check(t, "one at the end", empty(view(make([]byte, headerSize))), false)
	check(t, "two", empty(two), false)
	check(t, "under a clock from power-on", empty(two, sincePowerOn), true)
	check(t, "the clock has jumped back", empty(two, after(frame(60).at(lastYear))), true)
	check(t, "there are other empty packets", empty(two, after(opaque(0))), true)
	check(t, "in a damaged file", empty(one, damaged), false)
	check(t, "unless they are systematic", empty(one, damaged, often(opaque(0).at(0))), true)
}
