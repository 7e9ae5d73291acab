package survey

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const date = 1_700_000_000

var (
	dialects = layout.Dialects(variants.Builtin())
	catalog  = resync.NewCatalog(dialects)
	plain    = synth.Standard(synth.Big)
	standard = layoutOf("standard")
	junk     = filler(40)
	join     = slices.Concat[[]byte]
)

func layoutOf(name string) layout.Layout {
	i := slices.IndexFunc(dialects, func(d variants.Dialect) bool { return d.Name == name })
	return layout.Of(&dialects[i], wire.Big)
}

// filler returns bytes that pass for no field of a header.
func filler(n int) []byte { return bytes.Repeat([]byte{0xf1, 0xf2, 0xf3, 0xf4, 0xf5}, n)[:n] }

// record returns a header, and as many bytes as its shorter length says.
func record(seconds, fraction, captured, original uint32) []byte {
	return append(plain.Words(seconds, fraction, captured, original), filler(int(min(captured, original)))...)
}

const recordSize = 76

func sound(n int) []byte { return bytes.Repeat(record(date, 5000, 60, 60), n) }

func walkerOf(b []byte) *walker {
	return &walker{layout: &standard, view: resync.View{Data: b, Edge: resync.End}, catalog: catalog}
}

func take(b []byte) Survey { return Take(&standard, walkerOf(b).view, catalog, Thorough) }

func TestTake(t *testing.T) {
	type outcome struct {
		records, breaks int
		ragged          bool
	}
	spoiled := join(plain.Words(date, 5000, 1<<30, 1<<30), junk)
	for name, c := range map[string]struct {
		in   []byte
		want outcome
	}{
		"sound":                        {sound(5), outcome{records: 5}},
		"a cut packet is no break":     {sound(5)[:4*recordSize+30], outcome{records: 4, ragged: true}},
		"a cut header is no break":     {sound(5)[:4*recordSize+9], outcome{records: 4, ragged: true}},
		"an absurd last record is one": {join(sound(3), spoiled), outcome{records: 2, breaks: 1}},
		"records inside a cut tail": {
			join(sound(2), plain.Words(date, 5, 9000, 9000), sound(3)), outcome{records: 5, breaks: 1},
		},
		"it goes on after junk":     {join(sound(3), junk, sound(3)), outcome{records: 5, breaks: 1}},
		"it stops at a joined file": {join(sound(3), plain.Header(), sound(3)), outcome{records: 3}},
		"also after junk": {
			join(sound(20), junk, plain.Header(), sound(2), junk), outcome{records: 19, breaks: 1},
		},
		"it passes over a nested header": {
			join(sound(2), junk, plain.Header(), junk, sound(5)), outcome{records: 6, breaks: 1},
		},
		"but not over three": {
			join(sound(2), bytes.Repeat(join(junk, plain.Header()), 3), junk, sound(5)), outcome{records: 1, breaks: 1},
		},
		"nor over a long file":     {join(sound(2), junk, plain.Header(), sound(5)), outcome{records: 1, breaks: 1}},
		"a few zeros are no break": {join(sound(2), make([]byte, 32), sound(2)), outcome{records: 4}},
		"a run of zeros is one":    {join(sound(2), make([]byte, 320), sound(2)), outcome{records: 4, breaks: 1}},
		"isUnconfirmedLongPacket": {
			join(plain.Words(9e8, 5, 40*recordSize, 9000), sound(40), make([]byte, 16), sound(2), junk),
			outcome{records: 41, breaks: 2},
		},
		"a short first packet is no jump in time": {
			join(record(5, 5, 60, 90), record(9e8, 5, 7, 9), sound(2), junk), outcome{records: 3, breaks: 1},
		},
		"an odd last header is no cut tail": {
			join(sound(2), plain.Words(date, 2e9, 90, 90), junk), outcome{records: 2, breaks: 1},
		},
		"a long first packet is no jump in time": {
			join(record(date, 5, 9000, 9000), sound(2), junk), outcome{records: 2, breaks: 1},
		},
	} {
		s := take(c.in)
		if got := (outcome{s.Records, s.Breaks, s.Ragged}); got != c.want {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}

func TestToFirstBreak(t *testing.T) {
	for _, damage := range [][]byte{join(make([]byte, 320)), plain.Words(date, 5, 9000, 9000)} {
		s := Take(&standard, walkerOf(join(sound(3), damage, sound(3))).view, catalog, ToFirstBreak)
		if s.Records != 3 || s.Breaks != 1 {
			t.Errorf("%d records and %d breaks", s.Records, s.Breaks)
		}
	}
}

func TestAHeaderThatWeakStepsPassedEndsTheSurvey(t *testing.T) {
	inner := join(plain.Header(), sound(20))
	weak := plain.Words(5, 5, 7, 9)
	s := take(join(sound(20), plain.Words(date, 5, uint32(len(inner)), uint32(len(inner))), inner, weak, junk, sound(9)))
	if s.Records > 21 {
		t.Errorf("%d records, but the first file has 21", s.Records)
	}
}

func TestAHeaderThatFirmStepsPassedIsPayload(t *testing.T) {
	outerPacket := join(plain.Words(date, 5, 24, 24), plain.Header())
	s := take(join(sound(20), outerPacket, sound(3), junk, sound(9)))
	if s.Records != 32 {
		t.Errorf("%d records, want all but the one before the junk", s.Records)
	}
}

func TestContinuesBeyondView(t *testing.T) {
	// The large packet holds records of its own.
	for original, breaks := range map[uint32]int{4 << 20: 0, 5 << 20: 1} {
		v := resync.View{Data: join(sound(2), plain.Words(date, 5, 4<<20, original), sound(3)), Edge: resync.More}
		s := Take(&standard, v, catalog, Thorough)
		if s.Breaks != breaks || s.Ragged {
			t.Errorf("original length %d: %d breaks, ragged %v", original, s.Breaks, s.Ragged)
		}
	}
}

func TestIsConclusive(t *testing.T) {
	for name, c := range map[string]struct {
		in   []byte
		want bool
	}{
		"unbroken":        {sound(2), true},
		"broken":          {join(sound(3), junk), false},
		"broken but long": {join(sound(40), junk), true},
		"a long tail":     {join(sound(2), record(date, 5, 9000, 9000)[:5000]), false},
	} {
		s := take(c.in)
		if s.IsConclusive() != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestIsStrict(t *testing.T) {
	for name, c := range map[string]struct {
		in   []byte
		want bool
	}{
		"odd but valid":        {join(record(0, 0, 0, 0), record(4e9, 5, 3, 1<<30)), true},
		"up to a joined file":  {join(sound(2), plain.Header(), junk), true},
		"a huge whole packet":  {record(date, 5, 300_000, 300_000), true},
		"a huge cut packet":    {record(date, 5, 300_000, 400_000), false},
		"cut":                  {sound(2)[:100], false},
		"junk at the end":      {join(sound(2), junk[:9]), false},
		"lengths out of order": {join(plain.Words(date, 5, 60, 50), filler(60)), false},
		"a second's fraction":  {record(date, 1e9, 60, 60), false},
		"a run of zeros":       {make([]byte, 16*(MostZeroRecords+1)), false},
		"many at second 60":    {bytes.Repeat(record(60, 5, 60, 60), 20), true},
	} {
		if take(c.in).Strict != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
	if !Take(&standard, resync.View{Data: sound(2)[:100]}, catalog, Brief).Strict {
		t.Error("the edge of a view is no cut")
	}
	snoop := layoutOf("snoop")
	if Take(&snoop, walkerOf(plain.Words(0, 0, 24, 0, date, 5)).view, catalog, Brief).Strict {
		t.Error("a record with a size field is none that readers of pcap take")
	}
}

func TestSamples(t *testing.T) {
	large := bytes.Repeat(record(date, 5, 1500, 1500), 3)
	for name, c := range map[string]struct {
		in   []byte
		want int
	}{
		"later chains count":              {join(sound(3), junk, sound(4)), 6},
		"unless they fit in one packet":   {join(large, junk, sound(4)), 2},
		"zeros before a break are none":   {join(sound(2), make([]byte, 320)), 2},
		"a first record with no next":     {sound(1)[:40], 1},
		"unless it is empty":              {join(plain.Words(date, 5, 0, 0), junk), 0},
		"or has its lengths out of order": {join(plain.Words(date, 5, 9, 3), junk), 0},
		"or is not sane":                  {join(plain.Words(date, 2e9, 9, 9), junk), 0},
		"their number is bounded":         {sound(600), mostSamples},
	} {
		if got := len(take(c.in).Samples); got != c.want {
			t.Errorf("%s: %d, want %d", name, got, c.want)
		}
	}
}

func TestClock(t *testing.T) {
	s := take(join(
		record(1, 5e6, 60, 60), record(1, 5, 60, 60), record(2, 5e6, 60, 60), record(2, 6e6, 60, 60), record(3, 5, 60, 60),
	))
	if s.Clock != (Clock{NewSeconds: 2, NanoSteps: 1}) {
		t.Errorf("%+v", s.Clock)
	}
}

func TestSampleStrict(t *testing.T) {
	const refused = -1
	for name, c := range map[string]struct {
		in   []byte
		edge resync.Edge
		want int
	}{
		"sound":                    {sound(3), resync.End, 3},
		"up to a joined file":      {join(sound(2), plain.Header(), sound(3)), resync.End, 2},
		"junk":                     {join(sound(2), junk, sound(2)), resync.End, refused},
		"a header of zeros":        {join(sound(2), make([]byte, 16), sound(2)), resync.End, refused},
		"a record beyond the view": {sound(3)[:2*recordSize+30], resync.More, refused},
	} {
		samples, ok := SampleStrict(&standard, resync.View{Data: c.in, Edge: c.edge}, catalog)
		got := len(samples)
		if !ok {
			got = refused
		}
		if got != c.want {
			t.Errorf("%s: %d samples, want %d", name, got, c.want)
		}
	}
}
