package detect

import (
	"testing"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
)

// damaged lays out a file in which the headers of some records are destroyed.
func damaged(f synth.Format, packets []synth.Packet, destroyed ...int) []byte {
	file := f.Lay(packets)
	var edits []synth.Edit
	for _, i := range destroyed {
		edits = append(edits, synth.Erased(nil, file.Starts[i], 16))
	}
	return file.Apply(edits...).Bytes
}

// weighed returns what a big-endian file's header makes of it.
func weighed(file []byte) *candidate {
	d := New(dialects, envOf(format.Hints{}))
	best, _ := d.choose(whole(file), d.statedCandidates(file)[:1], survey.Thorough)
	return best
}

func unknown(n int) []synth.Packet { return clocked(opaque(n, 3), date, 1000) }

func TestIsInDoubt(t *testing.T) {
	for name, c := range map[string]struct {
		file []byte
		want bool
	}{
		"one sound record":            {damaged(big, unknown(1)), false},
		"a cut tail after many":       {damaged(big, unknown(9))[:600], false},
		"a cut tail after one":        {damaged(big, unknown(9))[:150], true},
		"a short broken chain":        {damaged(big, unknown(9), 5), true},
		"a long broken chain":         {damaged(big, unknown(50), 5), false},
		"no first record":             {damaged(big, unknown(50), 0), true},
		"packets that bear it out":    {damaged(big, small(20), 0), false},
		"unless their times run wild": {damaged(big, clocked(small(20), date, -9*second), 0), true},
	} {
		if New(dialects, envOf(format.Hints{})).isInDoubt(weighed(c.file)) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestOverrules(t *testing.T) {
	for name, c := range map[string]struct {
		guess, stated []byte
		otherOrder    bool
		want          bool
	}{
		"flawless":                  {guess: damaged(big, unknown(9)), stated: damaged(big, unknown(9), 5), want: true},
		"flawless but shorter":      {guess: damaged(big, unknown(5)), stated: damaged(big, unknown(9), 5)},
		"it starts at once":         {guess: damaged(big, unknown(20), 5), stated: damaged(big, unknown(15), 0), want: true},
		"but weighs less":           {guess: damaged(big, unknown(15), 5), stated: damaged(big, unknown(20), 0)},
		"a little better":           {guess: damaged(big, unknown(20), 5), stated: damaged(big, unknown(15), 5)},
		"far better":                {guess: damaged(big, unknown(40), 5), stated: damaged(big, unknown(15), 5), want: true},
		"far better, late and long": {guess: damaged(big, unknown(90), 0), stated: damaged(big, unknown(15), 5), want: true},
		"far better, late and torn": {guess: damaged(big, unknown(90), 0, 30, 60), stated: damaged(big, unknown(15), 5)},
		"few in the other order":    {guess: damaged(big, unknown(2)), stated: big.Header(), otherOrder: true, want: true},
		"few in the same order":     {guess: damaged(big, unknown(2)), stated: big.Header()},
		"few and cut":               {guess: damaged(big, unknown(3))[:250], stated: big.Header(), otherOrder: true},
		"few that start late":       {guess: damaged(big, unknown(3), 0), stated: big.Header(), otherOrder: true},
	} {
		stated := weighed(c.stated)
		if c.otherOrder {
			stated.layout = layout.Of(stated.dialect, wire.Little)
		}
		if weighed(c.guess).overrules(stated, whole(c.guess)) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestOrderlySteps(t *testing.T) {
	const today = date / second
	for name, c := range map[string]struct {
		from uint64
		to   layout.Header
		want int
	}{
		"at the same time":        {7, layout.Header{Seconds: 7, Captured: 60, Original: 60}, 1},
		"an hour on":              {7, layout.Header{Seconds: 3607, Captured: 60, Original: 60}, 0},
		"a second back":           {7, layout.Header{Seconds: 6, Captured: 60, Original: 60}, 0},
		"a second back, dated":    {today, layout.Header{Seconds: today - 1, Captured: 60, Original: 60}, 1},
		"to an empty packet":      {7, layout.Header{Seconds: 7}, 0},
		"to lengths out of order": {7, layout.Header{Seconds: 7, Captured: 60, Original: 50}, 0},
		"to an absurd length":     {7, layout.Header{Seconds: 7, Captured: 60, Original: 1 << 30}, 0},
	} {
		got := countSteps([]survey.Sample{{Header: layout.Header{Seconds: c.from}}, {Header: c.to}})
		if got.orderly != c.want {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
