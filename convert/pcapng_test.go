package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

var toPcapng = writing(convert.Target{Format: convert.Pcapng})

func TestSoundPcapngComesOutAsItWentIn(t *testing.T) {
	little, _ := synth.EveryBlock(synth.Little)
	big, _ := synth.EveryBlock(synth.Big)
	in := bytes.Join(slices.Concat(little, big, little), nil)
	out, result := run(t, in, toPcapng)
	wantBytes(t, out, in)
	// It has two link types and two byte orders.
	if !slices.Equal(kindsOf(result), []string{repair.KindReaderRefuses}) || !result.Outputs[0].Unchanged {
		t.Errorf("%+v", result)
	}
}

func TestEveryTimeResolution(t *testing.T) {
	for _, c := range []struct {
		unit  byte
		ticks uint64
		want  int64
	}{
		{0, 1_700_000_000, 17e17}, {3, 1_700_000_000_001, 17e17 + 1e6},
		{10, 17e18 + 19, 17e17 + 1}, {19, math.MaxUint64, 1_844_674_407},
		{28, math.MaxUint64, 1}, {127, math.MaxUint64, 0},
		{0x80, 5, 5e9}, {0x80 + 32, 1_700_000_000<<32 | 1<<31, 17e17 + 5e8},
		{0x80 + 63, 3 << 62, 15e8}, {0x80 + 64, 1 << 62, 25e7}, {0xff, math.MaxUint64, 0}, {0, math.MaxUint64, math.MaxInt64},
	} {
		unit := ng.Option(9, string([]byte{c.unit}))
		in := slices.Concat(ng.Section(), ng.Interface(unit), ng.Enhanced(0, c.ticks, golden()[0]))
		if got, _ := packetsOf(t, in, plain); got[0].Time != c.want {
			t.Errorf("%d ticks of unit %#x are %d, want %d", c.ticks, c.unit, got[0].Time, c.want)
		}
	}
}

func TestSeveralLinkTypesNeverShareAPcap(t *testing.T) {
	packets := synth.Traffic(1, 20)
	raw, rawFormat := synth.Relink(packets[10:], ""), with(standard, func(f *synth.Format) { f.Link = 101 })
	for name, in := range map[string][]byte{
		"joined": append(standard.Lay(packets[:10]).Bytes, rawFormat.Lay(raw).Bytes...),
		"pcapng": append(ng.Lay(packets[:10]).Bytes, with(ng, func(f *synth.Format) { f.Link = 101 }).Lay(raw).Bytes...),
	} {
		t.Run(name, func(t *testing.T) {
			src := write(t, "in", in)
			dir := filepath.Dir(src)
			_, err := convert.File(t.Context(), filepath.Join(dir, "out.pcap"), src, plain)
			if entries, _ := os.ReadDir(dir); !errors.Is(err, convert.ErrLinkTypes) || len(entries) != 1 {
				t.Fatalf("%v, and left %v", err, entries)
			}
			_, err = convert.File(t.Context(), filepath.Join(dir, "out.pcap.gz"), src, writing(convert.Target{Split: true}))
			if err != nil {
				t.Fatal(err)
			}
			wantBytes(t, unpack(t, read(t, filepath.Join(dir, "out-ethernet.pcap.gz"))), standard.Lay(packets[:10]).Bytes)
			wantBytes(t, unpack(t, read(t, filepath.Join(dir, "out-raw.pcap.gz"))), rawFormat.Lay(raw).Bytes)

			out, _ := run(t, in, toPcapng)
			got, records := packetsOf(t, out, plain)
			wantPackets(t, got, slices.Concat(packets[:10], raw))
			if records[9].Interface.LinkType != 1 || records[10].Interface.LinkType != 101 {
				t.Errorf("link types %v and %v", records[9].Interface, records[10].Interface)
			}
		})
	}
}

func TestWrongBlockLengths(t *testing.T) {
	packets := synth.Traffic(2, 60)
	file := ng.Lay(packets)
	relength := func(change func(block []byte, i int) []byte) []byte {
		in := ng.Header()
		for i := range packets {
			in = append(in, change(file.Bytes[file.Starts[i]:file.Starts[i+1]], i)...)
		}
		return in
	}
	both := func(block []byte, size int) []byte {
		return poke(poke(block, 4, uint32(size)), len(block)-4, uint32(size))
	}
	cases := map[string][]byte{
		"first length": relength(func(b []byte, i int) []byte { return poke(b, 4, uint32(len(b)^(i%7/6)<<(i%30))) }),
		"second length": relength(func(b []byte, i int) []byte {
			return poke(b, len(b)-4, uint32(len(b)^(i%7/6)<<(i%30)))
		}),
		"padding unstated": relength(func(b []byte, i int) []byte { return both(b, 32+len(packets[i].Data)) }),
		"no padding": relength(func(b []byte, i int) []byte {
			return both(slices.Concat(b[:28], packets[i].Data, b[:4]), 32+len(packets[i].Data))
		}),
	}
	for _, off := range []int{-12, -4, 4, 8, 100} {
		cases[fmt.Sprint("all off by ", off)] = relength(func(b []byte, _ int) []byte { return both(b, max(1, len(b)+off)) })
	}
	for name, in := range cases {
		t.Run(name, func(t *testing.T) {
			out, result := run(t, in, toPcapng)
			wantBytes(t, out, file.Bytes)
			wantFinding(t, result, "block-length")
		})
	}
}

func TestBadOptionsCostNoPacketAndNoSoundOption(t *testing.T) {
	p, comment := golden()[0], ng.Option(1, "sound")
	want := append(ng.Header(), ng.Enhanced(0, 5, p, comment, make([]byte, 4))...)
	for _, options := range [][][]byte{
		{comment, {1, 0, 0xff, 0xff}},
		{ng.Option(2, "x"), comment},
		{comment, ng.Words(0), []byte("junk")},
	} {
		out, result := run(t, append(ng.Header(), ng.Enhanced(0, 5, p, options...)...), toPcapng)
		wantBytes(t, out, want)
		wantFinding(t, result, "bad-options")
	}
}

func TestRepairKeepsSoundBlocks(t *testing.T) {
	blocks, _ := synth.EveryBlock(synth.Little)
	for gap := 1; gap < len(blocks); gap++ {
		in := bytes.Join(slices.Insert(slices.Clone(blocks), gap, synth.Noise(synth.Rand(1), 101)), nil)
		out, _ := run(t, in, salvageNG)
		wantBytes(t, out, bytes.Join(blocks, nil))
	}
}

func TestLostHeadersDoNotShiftInterfaces(t *testing.T) {
	packets := synth.Traffic(3, 40)
	raw := with(ng, func(f *synth.Format) { f.Link, f.Nano = 101, true })
	var body []byte
	want := slices.Clone(packets)
	for i, p := range packets {
		if i%2 == 0 {
			body = append(body, ng.Enhanced(0, uint64(p.Time/1000), p)...)
		} else {
			want[i] = synth.Relink(packets[i:i+1], "")[0]
			body = append(body, ng.Enhanced(1, uint64(p.Time), want[i])...)
		}
	}
	junk := func(like []byte) []byte { return synth.Noise(synth.Rand(1), len(like)) }
	for name, head := range map[string][][]byte{
		"section header":   {junk(ng.Section()), ng.Interface(), raw.Interface()},
		"first interface":  {ng.Section(), junk(ng.Interface()), raw.Interface()},
		"second interface": {ng.Section(), ng.Interface(), junk(raw.Interface())},
		"all":              {},
		"a later section": {
			ng.Section(), raw.Interface(), ng.Interface(), ng.Enhanced(1, uint64(want[0].Time/1000), want[0]),
			junk(ng.Section()), ng.Interface(), raw.Interface(),
		},
	} {
		t.Run(name, func(t *testing.T) {
			out, result := run(t, append(bytes.Join(head, nil), body...), salvageNG)
			got, records := packetsOf(t, out, convert.Options{Read: repair.Options{Strict: true}})
			wantPackets(t, got[len(got)-40:], want)
			if a, b := records[len(got)-2].Interface, records[len(got)-1].Interface; a.LinkType != 1 || b.LinkType != 101 {
				t.Errorf("interfaces %+v and %+v", a, b)
			}
			if !slices.ContainsFunc(result.Findings, func(f repair.Finding) bool { return f.Guess }) {
				t.Errorf("no guess among %q", kindsOf(result))
			}
		})
	}
}

func TestHostileBlocks(t *testing.T) {
	packets := golden()
	file := ng.Lay(packets)
	for name, block := range map[string][]byte{
		"a 4 GB block": ng.Words(0xbad, 0xfffffff0, 1, 2), "4 GB of secrets": ng.Block(10, ng.Words(1, 0xfffffff0)),
		"a 4 GB packet":              ng.Block(6, ng.Words(0, 0, 0, 0xfffffff0, 0xfffffff0)),
		"no length":                  ng.Words(9, 3, 0, 1, 4, 4, 8, 0),
		"statistics of no interface": ng.Block(5, ng.Words(9, 0, 0)),
	} {
		got, result := salvaged(t, slices.Concat(file.Bytes[:file.Starts[6]], block, file.Bytes[file.Starts[6]:]))
		wantPackets(t, got, packets)
		if wantFinding(t, result, "bytes-skipped").Bytes != int64(len(block)) {
			t.Errorf("%s: %+v", name, result.Findings)
		}
	}
	tooMany := append(ng.Section(), bytes.Repeat(ng.Interface(), 1_000_000)...)
	if _, _, err := try(tooMany, salvage); !errors.Is(err, repair.ErrLimit) {
		t.Errorf("a million interfaces: %v", err)
	}
}
