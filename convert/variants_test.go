package convert_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var update = flag.Bool("update", false, "write the captures in testdata again")

// golden is the capture that testdata/variants holds in every variant. Some of its packets are sliced.
func golden() []synth.Packet { return synth.Slice(synth.Traffic(1, 12), 96) }

func fixture(t *testing.T, name string, want []byte) []byte {
	t.Helper()
	if *update {
		if err := os.WriteFile("../testdata/"+name, want, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	data := read(t, "../testdata/"+name)
	wantBytes(t, data, want)
	return data
}

func TestGoldenCaptureInEveryVariant(t *testing.T) {
	want := standard.Lay(golden()).Bytes
	eachVariant(t, func(t *testing.T, f synth.Format) {
		order := map[synth.Order]string{synth.Little: "little", synth.Big: "big"}[f.Order]
		in := fixture(t, fmt.Sprintf("variants/%s-%s.cap", f.Name, order), f.Lay(golden()).Bytes)
		out, result := run(t, in, writing(convert.Target{ByteOrder: variants.LittleEndian, Resolution: variants.Micro}))
		wantBytes(t, poke(out, 16, standard.SnapLen), want)
		s := result.Source
		isAmbiguous := slices.Contains(kindsOf(result), "variant-ambiguous")
		if s.Variant != f.Name || string(s.ByteOrder) != order || result.NeedsRepair() || isAmbiguous {
			t.Errorf("read as %+v with findings %q", s, kindsOf(result))
		}
	})
}

// The manual's examples use these.
func TestExampleCaptures(t *testing.T) {
	packets := synth.Traffic(2, 200)
	out, _ := run(t, fixture(t, "router.eth", synth.Variant("fritzbox", synth.Little).Lay(packets[:40]).Bytes), plain)
	wantPackets(t, strictly(t, out).Packets, packets[:40])

	file := standard.Lay(packets)
	cutTail := synth.Edit{Start: len(file.Bytes) - 20, End: len(file.Bytes)}
	c := file.Apply(synth.Zeroed(nil, 16384, 512), synth.Zeroed(nil, 40960, 1024), cutTail)
	out, _ = run(t, fixture(t, "damaged.pcap", c.Bytes), salvage)
	wantSalvaged(t, c, strictly(t, out).Packets)
}

func TestCutAtEveryLength(t *testing.T) {
	eachVariant(t, func(t *testing.T, f synth.Format) {
		file := f.Lay(golden()[:5])
		headSize := len(f.AppendRecord(nil, synth.Packet{}))
		if f.Name == "pcapng" {
			headSize -= 4
		}
		// Until a variant has shown a whole record and the next header, it cannot be told from its kin.
		for size := file.Starts[1] + headSize; size <= len(file.Bytes); size++ {
			var want []synth.Packet
			for i, p := range file.Packets {
				if kept := size - file.Starts[i] - headSize; kept >= 0 {
					p.Data = p.Data[:min(kept, len(p.Data))]
					want = append(want, p)
				}
			}
			out, result := run(t, file.Bytes[:size], plain)
			wantPackets(t, strictly(t, out).Packets, want)
			if whole := slices.Contains(file.Starts, size); result.NeedsRepair() == whole {
				t.Fatalf("cut at %d: findings %q", size, kindsOf(result))
			}
		}
	})
}

func TestCutInTheFirstRecord(t *testing.T) {
	file := standard.Lay(synth.Opaque(golden()))
	for size := range file.Starts[1] + 16 {
		out, _, err := try(file.Bytes[:size], plain)
		if size < 24 {
			if !errors.Is(err, repair.ErrNotCapture) || len(out) > 0 {
				t.Fatalf("cut at %d: %d bytes and %v", size, len(out), err)
			}
			continue
		}
		var want []synth.Packet
		if p := file.Packets[0]; size >= 40 {
			want = []synth.Packet{{Time: p.Time, Length: p.Length, Data: p.Data[:min(size-40, len(p.Data))]}}
		}
		wantPackets(t, strictly(t, out).Packets, want)
	}
}

func TestVariantsAreToldApartByFramingAlone(t *testing.T) {
	packets := synth.Opaque(synth.Traffic(3, 50))
	eachVariant(t, func(t *testing.T, f synth.Format) {
		if f.RecordExtra != nil {
			f.RecordExtra = make([]byte, len(f.RecordExtra))
		}
		var out bytes.Buffer
		in := iotest.OneByteReader(bytes.NewReader(f.Lay(packets).Bytes))
		result, err := convert.Stream(t.Context(), &out, in, plain)
		if err != nil || result.Source.Variant != f.Name {
			t.Fatalf("read as %s: %v", result.Source.Variant, err)
		}
		wantPackets(t, strictly(t, out.Bytes()).Packets, packets)
	})
}

func TestDialectParticulars(t *testing.T) {
	packets := synth.Slice(synth.Traffic(4, 40), 100)
	aix, old := synth.Variant("aix", synth.Big), synth.Variant("old-lengths", synth.Big)
	atm := func(flags byte, vci byte, pdu string) synth.Packet {
		return synth.Packet{Time: 1e18, Length: uint32(4 + len(pdu)), Data: append([]byte{flags, 0, 0, vci}, pdu...)}
	}
	for name, c := range map[string]struct {
		format   synth.Format
		in, want []synth.Packet
		link     uint32
	}{
		"AIX FDDI": {
			format: with(aix, func(f *synth.Format) { f.Link, f.Padding = 15, make([]byte, 3) }),
			in:     synth.Opaque(synth.Refine(packets)), link: 10,
		},
		"AIX Token Ring": {
			format: with(aix, func(f *synth.Format) { f.Link = 9 }),
			in:     synth.Opaque(packets), link: 6,
		},
		"AIX loopback": {
			format: with(aix, func(f *synth.Format) { f.Link = 24 }),
			in:     synth.Opaque(packets), link: 0,
		},
		"AIX, new order": {
			format: with(aix, func(f *synth.Format) { f.OriginalFirst = false }),
			in:     packets, link: 1,
		},
		"2.2 PPP is not AIX": {
			format: with(old, func(f *synth.Format) { f.Minor, f.Link = 2, 9 }),
			in:     synth.Relink(synth.Traffic(4, 60), "\xff\x03\x00\x21"), link: 9,
		},
		"2.3, old order": {
			format: with(old, func(f *synth.Format) { f.Minor = 3 }),
			in:     packets, link: 1,
		},
		"2.3, new order": {
			format: with(old, func(f *synth.Format) { f.Minor, f.OriginalFirst = 3, false }),
			in:     packets, link: 1,
		},
		"DG/UX": {
			format: with(old, func(f *synth.Format) { f.Major, f.Minor = 543, 0 }),
			in:     packets, link: 1,
		},
		"IXIA hardware, µs": {
			format: with(synth.Variant("ixia-hardware", synth.Big), func(f *synth.Format) { f.Nano = false }),
			in:     packets, link: 1,
		},
		"cooked modified": {
			format: with(synth.Variant("modified", synth.Big), func(f *synth.Format) { f.SnapLen = 86 }),
			in:     packets, link: 1,
		},
		"FCS bits": {
			format: with(standard, func(f *synth.Format) { f.Link = 0x24000001 }),
			in:     packets, link: 0x24000001,
		},
		"Nokia ATM": {
			format: with(synth.Variant("nokia", synth.Little), func(f *synth.Format) { f.Link = 13 }), link: 123,
			in: []synth.Packet{
				atm(0x80, 32, "\xaa\xaa\x03 routed"), atm(1, 5, "call"), atm(0, 16, "ilmi"),
				atm(2, 99, "a bridged LAN frame"),
			},
			want: []synth.Packet{
				atm(0x82, 32, "\xaa\xaa\x03 routed"), atm(6, 5, "call"), atm(5, 16, "ilmi"),
				atm(1, 99, "a bridged LAN frame"),
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			out, result := run(t, c.format.Lay(c.in).Bytes, plain)
			if c.want == nil {
				c.want = c.in
			}
			got := strictly(t, out)
			wantPackets(t, got.Packets, c.want)
			if got.Link != c.link || result.NeedsRepair() {
				t.Errorf("link type %#x, want %#x; findings %q", got.Link, c.link, kindsOf(result))
			}
		})
	}
}

func TestOddButSoundFilesComeOutAsTheyWentIn(t *testing.T) {
	packets := synth.Traffic(5, 300)
	r := synth.Rand(5)
	retime := func(time func(i int, t int64) int64) []synth.Packet {
		return synth.Map(packets, func(i int, p synth.Packet) synth.Packet { p.Time = time(i, p.Time); return p })
	}
	for name, odd := range map[string][]synth.Packet{
		"no packets":      nil,
		"zero times":      retime(func(int, int64) int64 { return 0 }),
		"past 2038":       retime(func(_ int, t int64) int64 { return t + 2_500_000_000e9 }),
		"backwards":       retime(func(i int, t int64) int64 { return t - int64(i)*3600e9 }),
		"any time":        retime(func(int, int64) int64 { return r.Int64N(1<<32) * 1e9 }),
		"small fractions": retime(func(i int, t int64) int64 { return t/1e9*1e9 + int64(i)*1000 }),
		"tiny": synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
			p.Data = p.Data[:i%6]
			return p
		}),
		"empty at time 0": {{}, packets[0], {}, {}, {Length: 1, Data: []byte{0}}},
		"one blank":       {packets[0], {}, packets[1], packets[2]},
		"huge":            {packets[0], {Time: packets[1].Time, Length: 262144, Data: make([]byte, 262144)}, packets[2]},
		"sliced unevenly": synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
			p.Data = p.Data[:20+i%30]
			return p
		}),
		"carrying a pcap": synth.NewSource(6, synth.Mixed).Carry(standard.Lay(packets).Bytes),
		"carrying records": synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
			d := standard.AppendRecord(nil, p)
			return synth.Packet{Time: p.Time, Length: uint32(len(d)), Data: d}
		}),
	} {
		userLink := with(standard, func(f *synth.Format) { f.Link = 147 })
		for _, f := range []synth.Format{standard, synth.Variant("nanosecond", synth.Big), userLink, ng} {
			t.Run(name+"/"+f.Name, func(t *testing.T) {
				in := f.Lay(odd).Bytes
				out, result := run(t, in, convert.Options{Read: repair.Options{Salvage: true, Strict: true}})
				wantBytes(t, out, in)
				if len(result.Findings) > 0 || !result.Outputs[0].Unchanged {
					t.Errorf("findings %q, output %+v", kindsOf(result), result.Outputs[0])
				}
			})
		}
	}
}

func TestEqualReadingsAreCalledSo(t *testing.T) {
	// One opaque packet that is cut short fits any size of record header.
	in := standard.Lay(synth.Opaque(synth.Traffic(1, 1))).Bytes[:80]
	_, result := run(t, in, plain)
	if f := wantFinding(t, result, "variant-ambiguous"); !f.Guess || result.Source.Variant != "standard" {
		t.Errorf("%+v of %+v", f, result.Source)
	}
	o := plain
	o.Read.Hints.Variant = "NOKIA"
	out, result := run(t, in, o)
	if result.Source.Variant != "nokia" || len(strictly(t, out).Packets[0].Data) != 80-24-20 {
		t.Errorf("the given variant was not used: %+v", result.Source)
	}
}

func TestWhatIsNoCaptureIsNamed(t *testing.T) {
	capture := standard.Lay(golden()).Bytes
	tar := append(append(append(make([]byte, 257), "ustar"...), make([]byte, 250)...), capture...)
	var table []byte
	for i := range uint32(50_000) {
		table = append(table, standard.Words(0x400000+8*i, i, 8, 8, 0, 0)...)
	}
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for want, in := range map[string][]byte{
		"empty": nil, "ends inside its file header": capture[:11], "web page": []byte("\n<!DOCTYPE html><HTML>Login"),
		"tar": tar, "zip": append([]byte("PK\x03\x04"), capture...),
		"NetMon": []byte("GMBU\x00\x02"), "btsnoop": []byte("btsnoop\x00\x00"),
		"zeros": make([]byte, 5<<20), "text": bytes.Repeat([]byte("a line\r\n"), 9999),
		"no chain": synth.Noise(synth.Rand(1), 5<<20), "not a capture": table, "program": read(t, program),
		"nothing can be unpacked": pack(t, "gzip", capture)[:14],
	} {
		out, _, err := try(in, salvage)
		if !errors.Is(err, repair.ErrNotCapture) || !strings.Contains(err.Error(), want) || len(out) > 0 {
			t.Errorf("%d bytes and %v, want %q", len(out), err, want)
		}
	}
}
