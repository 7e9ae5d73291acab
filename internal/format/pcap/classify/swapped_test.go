package classify

import (
	"testing"

	"example.com/pcapmend/internal/resync"
)

func TestMayBeSwapped(t *testing.T) {
	maySwap := asks((*Classifier).mayBeSwapped)
	excess := view(frame(100).lengths(100, 84), sound)
	check(t, "lengths in order", maySwap(view(sound)), false)
	check(t, "an excess", maySwap(excess), true)
	check(t, "the writer adds to every packet", maySwap(excess, addsSixteen), false)
	check(t, "the greater length frames it", classify(excess), is(resync.Sound, 100, 84))
}

func TestClassifySwapped(t *testing.T) {
	swapped := frame(200).sliced(96).lengths(200, 96)
	check(t, "the smaller length frames it", classify(view(swapped, sound)), is(resync.Swapped, 96, 200))
	byChance := view(swapped, noise(104), sound)
	check(t, "swapped like the others, before junk", classify(byChance, swapsAt96), is(resync.Unconfirmed, 96, 200))
	hiding := view(opaque(60).lengths(900, 176), sound)
	check(t, "hidesRecord", classify(hiding, damaged).status != resync.Swapped, true)
}

func TestIsFramedWhenSwapped(t *testing.T) {
	framed := asks((*Classifier).isFramedWhenSwapped)
	odd := opaque(60).at(lastYear)
	check(t, "a record follows", framed(view(odd, sound)), true)
	check(t, "nothing speaks for it", framed(view(odd, sound), damaged), false)
	check(t, "junk follows", framed(view(frame(60), noise(40))), false)
	check(t, "odd records follow", framed(view(frame(60), odd.times(5))), false)
	check(t, "which is enough where swaps are expected", framed(view(frame(60), odd.times(5)), eitherOrder), true)
}

func TestHasCorruptCapturedLength(t *testing.T) {
	claiming := func(r record, captured uint32) resync.View { return view(r.lengths(captured, 96), sound) }
	corrupt := is(resync.WrongLength, 96, 96)
	check(t, "absurd", classify(claiming(opaque(96), 1<<30), swapsAt96), corrupt)
	check(t, "too long", classify(claiming(opaque(96), 300_000)), corrupt)
	check(t, "too long, without salvage", classifyWithoutSalvage(claiming(opaque(96), 300_000)), corrupt)
	check(t, "IP says that it is whole", classify(claiming(frame(96), 200)), corrupt)
	check(t, "without salvage", classifyWithoutSalvage(claiming(frame(96), 200)).status, resync.Swapped)
	check(t, "either order is normal", classify(claiming(frame(96), 200), eitherOrder).status, resync.Swapped)
	check(t, "isSwappedLikeOthers", classify(claiming(frame(96), 200), swapsAt96).status, resync.Swapped)
	check(t, "one bit apart", classify(claiming(opaque(96), 96|512)), corrupt)
	check(t, "unless IP agrees", classify(claiming(frame(96|512).sliced(96), 96|512)).status, resync.Swapped)
}
