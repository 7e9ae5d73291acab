package resync

import (
	"slices"
	"testing"
)

type lengths struct{ captured, original uint32 }

// profileOf returns the profile of 40 whole packets of 100 bytes, and some more.
func profileOf(more ...lengths) *LengthProfile {
	p := &LengthProfile{SnapLen: 2000}
	for _, l := range append(slices.Repeat([]lengths{{100, 100}}, 40), more...) {
		p.Learn(l.captured, l.original)
	}
	return p
}

func TestWeighLengths(t *testing.T) {
	plain := profileOf()
	check(t, "equal", plain.Weigh(60, 60), BitsUsualLengths)
	check(t, "seen before", plain.Weigh(100, 100), BitsUsualLengths+BitsFamiliar)
	check(t, "cut at the snapshot length", profileOf(lengths{600, 600}).Weigh(2000, 3000), BitsUsualLengths)
	check(t, "cut elsewhere", plain.Weigh(60, 70), BitsUnusual)
	check(t, "empty", plain.Weigh(0, 0), BitsUnheardOf)
	check(t, "longer than any wire allows", plain.Weigh(100, 1<<21), BitsUnheardOf+BitsOutOfRange)
	check(t, "far above the longest", plain.Weigh(9000, 9000), BitsUsualLengths+BitsOutOfRange)
	check(t, "an excess", plain.Weigh(76, 60), BitsUnlikely)
	check(t, "too few records to know the range", new(LengthProfile).Weigh(9000, 9000), BitsUsualLengths)
}

func TestWeighSystematicTraits(t *testing.T) {
	check(t, "once is not systematic", profileOf(lengths{0, 60}).Weigh(0, 60), BitsUnheardOf)
	check(t, "often empty", profileOf(lengths{0, 60}, lengths{0, 60}).Weigh(0, 60), 0)
	adds := profileOf(lengths{96, 80}, lengths{86, 70})
	check(t, "the usual excess", adds.Weigh(76, 60), BitsUsualLengths)
	check(t, "another excess", adds.Weigh(77, 60), BitsLooseLengths)
	check(t, "loose", profileOf(slices.Repeat([]lengths{{50, 90}}, leastLoose)...).Weigh(60, 70), BitsLooseLengths)
	check(t, "a few corrupt lengths", profileOf(lengths{50, 90}, lengths{51, 90}).Weigh(60, 70), BitsUnusual)
}

func TestSliceLength(t *testing.T) {
	check(t, "whole packets", profileOf().SliceLength(), 0)
	check(t, "the stated length", profileOf(lengths{2000, 3000}).SliceLength(), 2000)
	check(t, "cut once", profileOf(lengths{128, 300}).SliceLength(), 0)
	check(t, "cut twice at the longest length", profileOf(lengths{128, 300}, lengths{128, 400}).SliceLength(), 128)
	check(t, "cut twice below it", profileOf(lengths{64, 300}, lengths{64, 400}).SliceLength(), 0)
}

func TestHasEmpty(t *testing.T) {
	check(t, "none", profileOf().HasEmpty(), false)
	check(t, "one", profileOf(lengths{0, 60}).HasEmpty(), true)
}
