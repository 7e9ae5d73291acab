package detect

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestNeitherDatesNorIPAreNeeded(t *testing.T) {
	// Short packets that end alike also chain in the other byte order, a few bytes off, and there their ends look like dates.
	endAlike := synth.Map(opaque(30, 4), func(_ int, p synth.Packet) synth.Packet {
		p.Data = append(p.Data[:len(p.Data)-3], 0x50, 0xf2, 0x02)
		return p
	})
	traffic := map[string][]synth.Packet{"anonymised": anonymised(small(30)), "opaque": opaque(30, 4), "ending alike": endAlike}
	clocks := map[string][2]int64{"power-on": {19000 * second, second / 9}, "counting": {0, 1000}, "zero": {0, 0}}
	for kind, packets := range traffic {
		for clock, times := range clocks {
			file := little.Lay(clocked(packets, times[0], times[1]))
			body := file.Bytes[file.Starts[0]:]
			for start, in := range map[string][]byte{
				"gone": body, "noise": join(noise(24), body), "bad magic": join(noise(4), file.Bytes[4:]),
				"other order": join(big.Header(), body), "mid-record": body[40:],
			} {
				r := read(in)
				if r.Variant != "standard" || r.ByteOrder != variants.LittleEndian || r.Records < 29 {
					t.Errorf("%s, %s, %s: %+v", kind, clock, start, r)
				}
			}
		}
	}
}

func TestIsCapture(t *testing.T) {
	amid := func(packets []synth.Packet) []byte { return join(noise(99), records(little, packets), noise(99)) }
	first := func(packets []synth.Packet) []byte { return join(records(little, packets), noise(99)) }
	last := func(packets []synth.Packet) []byte { return join(noise(99), records(little, packets)) }
	pieces := func(n int, packets []synth.Packet) []byte { return bytes.Repeat(amid(packets), n) }
	dated := func(packets []synth.Packet) []synth.Packet { return clocked(packets, date, 1000) }
	backwards := func(packets []synth.Packet) []synth.Packet { return clocked(packets, 9000*second, -second) }
	loose := func(packets []synth.Packet) []synth.Packet {
		return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
			p.Length += 500
			return p
		})
	}
	shortenFirsts := func(i int, p synth.Packet) synth.Packet {
		p.Data = p.Data[:len(p.Data)-max(0, 4-i/4)]
		return p
	}
	spoiled := join(noise(4), little.Header()[4:])
	for name, c := range map[string]struct {
		in   []byte
		want bool
	}{
		"noise":                           {noise(5000), false},
		"a spoiled header alone":          {spoiled, false},
		"one with its magic number":       {join(little.Header()[:4], noise(4), little.Header()[8:]), true},
		"one with a record":               {join(spoiled, records(little, opaque(1, 1))), true},
		"one with junk":                   {join(spoiled, little.Words(5, 5, 4, 4, 0, 0, 0, 0, 0), noise(99)), false},
		"few packets with checksums":      {amid(small(3)), true},
		"few anonymised ones":             {amid(anonymised(small(3))), false},
		"few that start a file":           {first(anonymised(small(3))), false},
		"few that end a file":             {last(anonymised(small(3))), false},
		"few that fill a file":            {records(little, anonymised(small(3))), true},
		"few with no IP that fill a file": {records(little, arp(3)), false},
		"few of other lengths":            {amid(loose(small(3))), false},
		"one that is cut short":           {records(little, small(1))[:60], false},
		"link headers of other lengths":   {amid(loose(synth.Map(arp(20), shortenFirsts))), false},
		"IP in any order":                 {amid(backwards(anonymised(small(9)))), true},
		"link headers":                    {amid(arp(20)), true},
		"link headers in no order":        {amid(backwards(arp(20))), false},
		"link headers in pieces":          {pieces(4, arp(4)), false},
		"dates":                           {amid(dated(opaque(12, 1))), true},
		"too few dates":                   {records(little, dated(opaque(3, 1))), false},
		"dates in pieces":                 {pieces(4, dated(opaque(4, 1))), false},
		"a date that stands still":        {amid(clocked(opaque(20, 1), date, 0)), false},
		"a table":                         {amid(opaque(40, 1)), false},
		"a table that starts the file":    {first(opaque(40, 1)), false},
		"a table that fills it":           {records(little, opaque(40, 1)), true},
		"a short table that fills it":     {records(little, opaque(7, 1)), false},
		"several sizes":                   {amid(opaque(40, 3)), false},
		"several sizes at the start":      {first(opaque(40, 3)), true},
		"several sizes after 24 bytes":    {join(noise(24), first(opaque(40, 3))), true},
		"several sizes at the end":        {last(opaque(40, 3)), true},
		"several sizes and an uptime":     {amid(clocked(opaque(40, 3), 50*second, second/7)), true},
		"all within one second":           {amid(clocked(opaque(40, 3), 50*second, second/50)), true},
		"columns that rise together":      {amid(clocked(opaque(40, 3), 50*second+second/2, second+1000)), false},
		"many sizes":                      {amid(opaque(40, 12)), true},
		"many sizes, some sliced":         {amid(synth.Slice(opaque(60, 40), 110)), true},
		"many sizes in no order":          {amid(backwards(opaque(40, 12))), false},
		"many sizes in many places":       {pieces(4, opaque(14, 12)), false},
		"many sizes and other lengths":    {amid(loose(opaque(40, 12))), false},
	} {
		r := read(c.in)
		if r.IsFound() != c.want {
			t.Errorf("%s: want %v, got %q", name, c.want, r.Evidence)
		}
	}
}

func TestAGivenLinkTypeMakesATableACapture(t *testing.T) {
	for packets, want := range map[int]bool{40: true, 5: false} {
		r := readWith(whole(join(noise(99), records(little, opaque(packets, 1)))),
			format.Hints{LinkType: new(linktype.Type(147))})
		if r.IsFound() != want {
			t.Errorf("%d entries: want %v", packets, want)
		}
	}
}

func TestIsRemains(t *testing.T) {
	const none = -1
	for name, c := range map[string]struct {
		header  []byte
		snapLen int
	}{
		"a bad magic number":       {join(noise(4), little.Header()[4:]), 262144},
		"magic number and version": {join(little.Header()[:8], noise(16)), 0},
		"a usual snapshot length":  {join(noise(16), little.Words(65535, 1)), 65535},
		"today's snapshot length":  {join(noise(16), little.Words(262144, 1)), 262144},
		"likely fields":            {join(noise(8), little.Words(0, 0, 96, 1)), 96},
		"a record header at zero":  {join(noise(8), little.Words(0, 0, 20, 20)), none},
		"one likely field":         {join(noise(16), little.Words(96, 1)), none},
	} {
		guessed := guess(&dialects[0], join(c.header, records(little, small(9))), false)
		if guessed.headerless != (c.snapLen == none) || int(guessed.header.SnapLen) != max(0, c.snapLen) {
			t.Errorf("%s: %+v", name, guessed.header)
		}
	}
}

func TestGuessesGoByTheMagicNumber(t *testing.T) {
	for _, name := range []string{"nanosecond", "ss990417"} {
		f := synth.Variant(name, synth.Big)
		f.Major = 77
		if r := read(f.Lay(small(9)).Bytes); r.Variant != name {
			t.Errorf("%s: %+v", name, r)
		}
	}
	if r := read(records(synth.Variant("modified", synth.Big), small(9))); r.Variant != "modified" {
		t.Errorf("only a header tells a FRITZ!Box: %+v", r)
	}
}

func TestRecordsAreFoundDeepInASample(t *testing.T) {
	packets := clocked(opaque(200, 12), 0, second/7)
	table := records(little, opaque(40, 1))
	for _, lead := range []int{70 << 10, 300 << 10} {
		for _, name := range []string{"standard", "timeval64"} {
			t.Run(fmt.Sprint(name, lead), func(t *testing.T) {
				r := read(join(noise(99), table, noise(lead), records(synth.Variant(name, synth.Little), packets)))
				if r.Variant != name || r.Records < 200 || r.Start > lead || r.Start < lead-128<<10 {
					t.Errorf("%+v", r)
				}
			})
		}
	}
	if r := read(join(noise(300<<10), table)); r.IsFound() {
		t.Errorf("where a search finds a table is not where the file starts: %+v", r)
	}
}

func TestRecordsAfterAFileHeaderAreNotHeaderless(t *testing.T) {
	file := little.Lay(small(9)).Bytes
	if r := read(join([]byte("a banner\n"), file[:24], noise(40), file[24:])); r.IsFound() {
		t.Errorf("%+v", r)
	}
	if r := read(join(file[24:], file)); r.Records != 9 {
		t.Errorf("records before it: %+v", r)
	}
}

func TestFirstPackets(t *testing.T) {
	packets := small(5)
	v := whole(synth.Variant("nokia", synth.Big).Lay(packets).Bytes)
	r := readWith(v, format.Hints{})
	same := func(got variants.Record, want synth.Packet) bool { return bytes.Equal(got.Data, want.Data) }
	if !slices.EqualFunc(FirstPackets(v, &r, envOf(format.Hints{})), packets, same) {
		t.Error("they are not the file's")
	}
}

func TestAFlawlessFragmentWinsOverTheCaptureInItsPackets(t *testing.T) {
	const headersSize, fullFrame = 54, 1514
	full := func(*rand.Rand) int { return fullFrame }
	for _, count := range []int{5, 25} {
		carried := records(big, small(600))
		outer := synth.NewSource(2, full).Take(count)
		for _, p := range outer {
			carried = carried[copy(p.Data[headersSize:], carried):]
		}
		r := read(records(little, outer))
		if r.Variant != "standard" || r.ByteOrder != variants.LittleEndian || r.Records != count {
			t.Errorf("%d packets: %+v", count, r)
		}
	}
}
