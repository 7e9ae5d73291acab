package detect

import (
	"testing"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

// withFractions lays out 40 packets whose seconds and fraction fields a function gives.
func withFractions(fields func(i int64) (seconds, fraction int64)) synth.File {
	f := little
	f.Nano = true
	return f.Lay(synth.Retime(small(40), func(i int, _ int64) int64 {
		seconds, fraction := fields(int64(i))
		return date + seconds*second + fraction
	}))
}

// oneIn returns a value for one number in n, and another for the rest.
func oneIn(n, i, value, rest int64) int64 {
	if i%n == n-1 {
		return value
	}
	return rest
}

func TestAreNano(t *testing.T) {
	for name, c := range map[string]struct {
		fields func(i int64) (int64, int64)
		want   bool
	}{
		"mostly far over":              {func(i int64) (int64, int64) { return 0, 9e8 - i }, true},
		"mostly far over, in no order": {func(i int64) (int64, int64) { return i / 20, 9e8 - i }, true},
		"a late carry":                 {func(i int64) (int64, int64) { return i, 3e6 }, false},
		"a few among zeros":            {func(i int64) (int64, int64) { return i, oneIn(10, i, 5e8, 0) }, false},
		"bursts":                       {func(i int64) (int64, int64) { return i / 4, oneIn(4, i, 5e8, 1+i) }, true},
		"corrupt and out of order":     {func(i int64) (int64, int64) { return i / 20, oneIn(4, i+1, 5e8, 1+i) }, false},
		"one short burst":              {func(i int64) (int64, int64) { return 0, i * 1e5 }, true},
		"one second of microseconds":   {func(i int64) (int64, int64) { return 0, i * 1e4 }, false},
	} {
		in := withFractions(c.fields).Bytes
		if got := read(in).Resolution == variants.Nano; got != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
		if readWith(whole(in), format.Hints{Variant: "standard"}).Resolution != variants.Micro {
			t.Errorf("%s: a given variant does not settle it", name)
		}
	}
}

func TestFewFractionsAreNoBurst(t *testing.T) {
	nano := little
	nano.Nano = true
	rare := synth.Retime(small(200), func(i int, _ int64) int64 {
		return date + int64(i/20)*second + oneIn(20, int64(i), 5e8, int64(1+i))
	})
	for name, packets := range map[string][]synth.Packet{"one in twenty": rare, "four": clocked(small(4), date+2e6, 1)} {
		if read(nano.Lay(packets).Bytes).Resolution != variants.Micro {
			t.Errorf("%s: they pass for nanoseconds", name)
		}
	}
}

func TestSurestSamples(t *testing.T) {
	nano := little
	nano.Nano = true
	own, stale := records(little, clocked(small(10), date, second/3)), records(nano, clocked(small(40), date, second/7))
	if read(join(little.Header(), own, noise(50), stale)).Resolution != variants.Micro {
		t.Error("later chains outvote the one after the header")
	}
	if read(join(little.Header(), own[:200], noise(50), stale)).Resolution != variants.Nano {
		t.Error("too few records outvote the rest")
	}
}

func TestTheResolutionOfIXIAHardware(t *testing.T) {
	const micro, nano = variants.Micro, variants.Nano
	for name, c := range map[string]struct {
		packets []synth.Packet
		given   string
		goesOn  bool
		want    variants.Resolution
		guess   bool
	}{
		"over a million":            {packets: clocked(small(20), 0, 1e5), want: nano},
		"only after the samples":    {packets: clocked(small(700), 0, 1500), want: nano},
		"many stay below":           {packets: clocked(small(20), 0, 1000), want: micro, guess: true},
		"over several seconds":      {packets: clocked(small(20), 0, second+1000), goesOn: true, want: micro, guess: true},
		"in a burst that goes on":   {packets: clocked(small(20), 0, 1000), goesOn: true, want: nano, guess: true},
		"few stay below":            {packets: clocked(small(4), 0, 1000), want: nano, guess: true},
		"all are zero":              {packets: clocked(small(20), 0, second), want: nano},
		"the variant was given":     {packets: clocked(small(20), 0, 1000), given: "IXIA-hardware", want: nano},
		"the other one was given":   {packets: clocked(small(4), 0, 1000), given: "ixia-software", want: micro},
		"only the family was given": {packets: clocked(small(20), 0, 1000), given: "ixia", want: micro, guess: true},
	} {
		v := format.Sample(synth.Variant("ixia-hardware", synth.Little).Lay(c.packets).Bytes, !c.goesOn)
		hints := format.Hints{Variant: c.given}
		r := readWith(v, hints)
		guess := IsResolutionGuessed(v, &r, envOf(hints))
		if r.Resolution != c.want || guess != c.guess {
			t.Errorf("%s: %s, guess %v", name, r.Resolution, guess)
		}
	}
}
