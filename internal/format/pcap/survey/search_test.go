package survey

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestStartsChain(t *testing.T) {
	whole, cut, otherCut := record(7, 5, 60, 60), record(7, 5, 96, 200), record(7, 5, 70, 300)
	timeless := func(seconds uint32) []byte { return record(seconds*1e8, 5, 60, 60) }
	for name, c := range map[string]struct {
		in   []byte
		want bool
	}{
		"one step between dates":          {join(sound(2), junk), true},
		"one step of an unset clock":      {join(whole, whole, junk), false},
		"two such steps":                  {join(whole, whole, whole, junk), true},
		"three steps of lengths alone":    {join(timeless(1), timeless(2), timeless(3), timeless(4), junk), false},
		"a first fraction that overflows": {join(record(date, 2e9, 60, 60), sound(3)), false},
		"a first word that repeats":       {join(record(date, 60, 60, 60), sound(3)), false},
		"an empty first packet":           {join(record(date, 5, 0, 0), sound(3)), false},
		"one whole packet at the end":     {sound(1), true},
		"one cut packet at the end":       {record(date, 5, 60, 90), false},
		"a step to junk":                  {join(whole, whole, plain.Words(7, 5, 1<<30, 1<<30)), false},
		"a step to an empty packet":       {join(whole, record(7, 5, 0, 0), whole, whole, whole), false},
		"a scrap of a header":             {whole[:9], false},
		"a scrap after one step":          {join(whole, whole, whole[:2]), false},
		"whole and cut in turn":           {join(whole, cut, whole, cut, whole, junk), true},
		"cut at any length":               {join(cut, otherCut, whole, whole, whole), false},
		"cut, and back in time":           {join(whole, record(6, 5, 96, 200), whole, whole, whole), false},
		"cut, and days later":             {join(whole, record(1e6, 5, 96, 200), whole, whole, whole, whole), false},
	} {
		if walkerOf(c.in).startsChain(0) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestTheSearchFindsTheRealHeader(t *testing.T) {
	little := synth.Standard(synth.Little)
	littleLayout := standard
	littleLayout.Order = !standard.Order
	// Read a byte early, each length is 256 times too large, and that leads to the same place in a later record.
	alike := bytes.Repeat(join(little.Words(date, 0, 16, 16), filler(16)), 300)
	for name, c := range map[string]struct {
		in     []byte
		layout *layout.Layout
	}{
		"one byte early":  {bytes.Repeat(join(little.Words(date, 0, 1, 1), []byte{0xf1}), 300), &littleLayout},
		"one field early": {bytes.Repeat(record(date, 5000, 60, 60), 300), &standard},
		"all alike":       {alike, &littleLayout},
		"a weak start that jumps in time": {
			join(plain.Words(5, 5, 3*recordSize, 3*recordSize), sound(9)), &standard,
		},
	} {
		w := walkerOf(join(junk, c.in))
		w.layout = c.layout
		at, found := w.search(&resync.Stride{Free: int(Thorough)}, 0)
		if found != records || w.headerAt(at).Seconds != date || at > len(junk)+16 {
			t.Errorf("%s: found %d at %d", name, found, at)
		}
	}
}

func TestRealign(t *testing.T) {
	// With times that are no dates, a start one field early weighs nearly as much as the real one.
	for _, tail := range [][]byte{filler(4), plain.Words(date)} {
		w := walkerOf(join(junk, tail, bytes.Repeat(join(plain.Words(7, 5000, 60, 60), filler(56), tail), 9)))
		at, _ := w.search(&resync.Stride{Free: int(Thorough)}, 0)
		if at != len(junk)+len(tail) {
			t.Errorf("packets that end in %x: found %d", tail, at)
		}
	}
	for name, in := range map[string][]byte{
		"lengths that are multiples of 256": bytes.Repeat(record(date, 5, 256, 256), 3),
		"lengths that are swapped":          bytes.Repeat(record(date, 5, 90, 60), 3),
	} {
		if walkerOf(in).realign(0) != 0 {
			t.Errorf("%s move the start", name)
		}
	}
}

func TestWeighStart(t *testing.T) {
	for name, c := range map[string]struct {
		in   []byte
		want resync.Bits
	}{
		"two steps":                   {sound(3), 2 * (resync.Certain + resync.BitsFraction)},
		"one to the end counts twice": {sound(1), 2 * resync.Certain},
		"one, and then junk": {
			join(sound(2), plain.Words(date, 5, 1<<30, 1<<30)), resync.Certain + resync.BitsFraction,
		},
		"a step to an absurd length only": {join(sound(1), plain.Words(date, 5, 1<<30, 1<<30)), 0},
	} {
		if got, _ := walkerOf(c.in).weighStart(0); got != c.want {
			t.Errorf("%s: %d, want %d", name, got, c.want)
		}
	}
}

func TestFindTriesEveryLayout(t *testing.T) {
	file := synth.Variant("timeval64", synth.Big).Lay(synth.Traffic(1, 9))
	search := Search{Layouts: []layout.Layout{standard, layoutOf("modified"), layoutOf("timeval64")}, Catalog: catalog}
	v := walkerOf(join(junk, file.Bytes[file.Starts[0]:])).view
	starts := search.Find(v, 0, len(v.Data))
	if len(starts) == 0 || starts[len(starts)-1] != (Start{At: len(junk), Layout: &search.Layouts[2]}) {
		t.Errorf("%+v", starts)
	}
	if search.Find(walkerOf(filler(999)).view, 0, 999) != nil {
		t.Error("junk chains")
	}
}
