package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func salvaged(t tester, in []byte) ([]synth.Packet, convert.Result) {
	t.Helper()
	out, result := run(t, in, salvage)
	return strictly(t, out).Packets, result
}

var harms = map[string]synth.Harm{
	"zeroed": synth.Zeroed, "overwritten": synth.Overwritten, "erased": synth.Erased, "lost": synth.Lost, "inserted": synth.Inserted, "mixed": synth.Any,
}

func TestDamageInEveryVariant(t *testing.T) {
	packets := synth.Traffic(1, 400)
	eachVariant(t, func(t *testing.T, f synth.Format) {
		for name, harm := range harms {
			t.Run(name, func(t *testing.T) {
				c := f.Lay(packets).Scatter(synth.Rand(1), harm, 8, 512)
				got, _ := salvaged(t, c.Bytes)
				wantSalvaged(t, c, got)
			})
		}
	})
}

func TestDamageInOddFiles(t *testing.T) {
	packets := synth.Traffic(2, 600)
	epochs := []int64{-1_699_999_960e9, 0, -3600e9, 600_000_000e9}
	for name, odd := range map[string][]synth.Packet{
		"opaque":      opaque(packets),
		"sliced":      synth.Slice(packets, 68),
		"zero times":  synth.Map(packets, func(_ int, p synth.Packet) synth.Packet { p.Time = 0; return p }),
		"clock leaps": synth.Map(packets, func(i int, p synth.Packet) synth.Packet { p.Time += epochs[i/150]; return p }),
		"carrier":     synth.NewSource(2, synth.Mixed).Carry(standard.Lay(packets).Bytes),
		"carrier, ng": synth.NewSource(2, synth.Mixed).Carry(ng.Lay(packets).Bytes),
	} {
		for _, f := range []synth.Format{standard, ng} {
			for seed := range uint64(10) {
				t.Run(fmt.Sprint(name, "/", f.Name, "/", seed), func(t *testing.T) {
					c := f.Lay(odd).Scatter(synth.Rand(seed), synth.Any, 12, 512)
					got, _ := salvaged(t, c.Bytes)
					wantSalvaged(t, c, got)
				})
			}
		}
	}
}

func TestParticularDamage(t *testing.T) {
	packets := synth.Traffic(3, 200)
	file := standard.Lay(packets)
	at, r := file.Starts, synth.Rand(3)
	size := func(i int) int { return at[i+1] - at[i] }
	big := 20 + slices.IndexFunc(packets[20:], func(p synth.Packet) bool { return len(p.Data) == 1514 })
	stale := standard.Lay(later(packets, -1e16)).Bytes
	for name, edits := range map[string][]synth.Edit{
		"a lone packet between gaps": {synth.Overwritten(r, at[50], size(50)), synth.Zeroed(r, at[52], size(52))},
		"megabytes":                  {{Start: at[90] + 20, End: at[90] + 20, With: synth.Noise(r, 6<<20)}},
		"whole records of zeros":     {{Start: at[90], End: at[90], With: make([]byte, 32)}},
		"one word repeated":          {{Start: at[90], End: at[99], With: bytes.Repeat(standard.Words(60), 570)}},
		"a stale block":              {{Start: at[90] + 5, End: at[99], With: stale[at[10]-7 : at[30]]}},
		"a field's worth, too early": {{Start: at[90], End: at[90], With: standard.Words(77)}},
		"the first records":          {synth.Overwritten(r, 24, 3000)},
		"a chain that closes":        {synth.Zeroed(r, at[5], 16), {Start: at[big] + 100, End: at[big] + 100 + size(big+1)}},
		"zeros at the end":           {{Start: at[200], End: at[200], With: make([]byte, 16)}},
		"text at the end":            {{Start: at[200], End: at[200], With: []byte("200 packets captured\n")}},
		"a zeroed tail":              {synth.Zeroed(r, at[150]+30, 1<<20)},
	} {
		t.Run(name, func(t *testing.T) {
			c := file.Apply(edits...)
			got, _ := salvaged(t, c.Bytes)
			wantSalvaged(t, c, got)
		})
	}
}

func TestLongPatternsMakeNoPackets(t *testing.T) {
	packets, r := synth.Traffic(1, 100), synth.Rand(1)
	var small []byte
	for range 1 << 16 {
		small = append(small, standard.Words([]uint32{0, 0, 1, 3, 4, 6, 8, 16, uint32(r.IntN(300))}[r.IntN(9)])...)
	}
	fills := map[string][]byte{"small numbers": small}
	for _, word := range []uint32{1, 4, 6, 12, 60, 256, 0x10001} {
		fills[fmt.Sprint(word)] = bytes.Repeat(standard.Words(word), 1<<16)
	}
	for name, fill := range fills {
		for _, f := range []synth.Format{standard, ng} {
			t.Run(name+"/"+f.Name, func(t *testing.T) {
				got, _ := salvaged(t, append(f.Lay(packets).Bytes, fill...))
				wantPackets(t, got, packets)
			})
		}
	}
}

func TestACutPacketKeepsItsHeaderAndIsMarked(t *testing.T) {
	packets := synth.NewSource(1, synth.Large).Take(5)
	file := standard.Lay(packets)
	c := file.Apply(synth.Edit{Start: file.Starts[2] + 16 + 100, End: file.Starts[3]})
	want := slices.Clone(packets)
	want[2].Data = want[2].Data[:100]
	got, records := packetsOf(t, c.Bytes, salvage)
	wantPackets(t, got, want)
	for i, record := range records {
		if (record.Marks == variants.Cut) != (i == 2) || record.Marks&^variants.Cut != 0 {
			t.Errorf("packet %d has marks %b", i+1, record.Marks)
		}
	}
}

func TestOneWrongLengthIsMended(t *testing.T) {
	for name, packets := range map[string][]synth.Packet{"whole": synth.Traffic(4, 60), "sliced": synth.Slice(synth.NewSource(4, synth.Large).Take(60), 96)} {
		file := standard.Lay(packets)
		at := file.Starts[40] + 8
		for bit := range 32 {
			got, result := salvaged(t, poke(file.Bytes, at, uint32(len(packets[40].Data))^1<<bit))
			if wantPackets(t, got, packets); wantFinding(t, result, "length-mended").Offset != int64(file.Starts[40]) {
				t.Errorf("%s, bit %d: %+v", name, bit, result.Findings)
			}
		}
	}
	packets := synth.Traffic(4, 60)
	file := standard.Lay(packets)
	got, _ := salvaged(t, poke(file.Bytes, file.Starts[40]+12, packets[40].Length|1<<29))
	wantPackets(t, got, packets)
}

func TestAnOversizedPacketIsCutToWhatReadersAllow(t *testing.T) {
	packets := synth.Traffic(1, 9)
	packets[4].Data, packets[4].Length = synth.Noise(synth.Rand(1), 300_000), 300_000
	for _, f := range []synth.Format{standard, ng} {
		got, result := salvaged(t, f.Lay(packets).Bytes)
		wantPackets(t, got, synth.Slice(packets, 262144))
		wantFinding(t, result, "packet-oversized")
	}
}

func TestBadStarts(t *testing.T) {
	packets := synth.Traffic(5, 120)
	r := synth.Rand(5)
	eachVariant(t, func(t *testing.T, f synth.Format) {
		file := f.Lay(packets)
		cases := map[string]synth.Edit{
			"text before": {With: []byte("HTTP/1.1 200 OK\r\n\r\n")}, "junk before": {With: synth.Noise(r, 5<<20)},
			"doubled": {With: f.Header()},
		}
		// Without its header a file cannot show that its link type or its resolution is its dialect's own.
		if f.Name != "aix" && !f.Nano {
			cases["bad magic"] = synth.Overwritten(r, 0, 4)
			cases["no header"] = synth.Edit{End: file.Starts[0]}
			cases["mid-record"] = synth.Edit{End: file.Starts[30] + 7}
			cases["first sector"] = synth.Zeroed(r, 0, 512)
		}
		for name, edit := range cases {
			t.Run(name, func(t *testing.T) {
				c := file.Apply(edit)
				out, _ := run(t, c.Bytes, salvage)
				got := strictly(t, out)
				if wantSalvaged(t, c, got.Packets); got.Link != 1 {
					t.Errorf("link type %d", got.Link)
				}
			})
		}
	})
}

func TestRecordsOverruleTheHeader(t *testing.T) {
	packets := synth.Traffic(6, 100)
	records := standard.Lay(packets).Bytes[24:]
	for _, header := range []synth.Format{
		synth.Standard(synth.Big), synth.Variant("modified", synth.Little), with(standard, func(f *synth.Format) { f.Major = 77 }),
		with(standard, func(f *synth.Format) { f.Link = 0x00bad000 }), with(standard, func(f *synth.Format) { f.Link = 101 }),
	} {
		out, result := run(t, append(header.Header(), records...), salvage)
		got := strictly(t, out)
		if wantPackets(t, got.Packets, packets); got.Link != 1 || !result.Findings[0].Guess {
			t.Errorf("%+v: link type %d, %+v", header, got.Link, result.Findings)
		}
	}
}

func TestLinkTypesAreInferred(t *testing.T) {
	const wifi = "\x08\x01\x2c\x00\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x03\x10\x00\xaa\xaa\x03\x00\x00\x00\x08\x00"
	packets := later(synth.Refine(synth.Traffic(7, 50)), 5e8)
	for link, header := range map[uint32]string{
		0: "\x02\x00\x00\x00", 101: "", 105: wifi, 127: "\x00\x00\x09\x00\x02\x00\x00\x00\x00" + wifi,
		113: "\x00\x04\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00\x08\x00",
		276: "\x08\x00\x00\x00\x00\x00\x00\x02\x00\x01\x04\x06\x02\x00\x00\x00\x00\x01\x00\x00",
	} {
		for _, f := range []synth.Format{synth.Variant("nanosecond", synth.Big), with(ng, func(f *synth.Format) { f.Nano = true })} {
			file := f.Lay(relink(packets, header))
			out, _ := run(t, file.Bytes[file.Starts[0]:], salvage)
			got := strictly(t, out)
			if wantPackets(t, got.Packets, file.Packets); got.Link != link {
				t.Errorf("%s: link type %d, want %d", f.Name, got.Link, link)
			}
		}
	}
	for _, f := range []synth.Format{standard, ng} {
		file := f.Lay(opaque(synth.Traffic(7, 50)))
		if _, _, err := try(file.Bytes[file.Starts[0]:], salvage); !errors.Is(err, repair.ErrLinkType) {
			t.Errorf("%s with unknown packets: %v", f.Name, err)
		}
		told := salvage
		told.Read.Hints.LinkType = new(variants.LinkType(147))
		out, _ := run(t, file.Bytes[file.Starts[0]:], told)
		if got := strictly(t, out); got.Link != 147 || len(got.Packets) != 50 {
			t.Errorf("%s: %d packets of link type %d", f.Name, len(got.Packets), got.Link)
		}
	}
}

func TestJoinedFiles(t *testing.T) {
	packets := synth.Traffic(8, 80)
	first := standard.Lay(packets[:40])
	eachVariant(t, func(t *testing.T, f synth.Format) {
		second := packets[40:]
		if f.Nano {
			second = synth.Refine(second)
		}
		got, _ := salvaged(t, slices.Concat(first.Bytes, f.Lay(second).Bytes, first.Bytes))
		wantPackets(t, got, slices.Concat(first.Packets, second, first.Packets))
		for _, lost := range []int{1, 30, first.Starts[40] - first.Starts[39] - 7} {
			c := first.Apply(synth.Edit{Start: len(first.Bytes) - lost, End: len(first.Bytes), With: f.Lay(second).Bytes})
			c.Untouched = append(c.Untouched, second...)
			got, _ := salvaged(t, c.Bytes)
			wantSalvaged(t, c, got)
		}
	})
	got, _ := salvaged(t, append(first.Bytes, synth.Standard(synth.Big).Lay(packets[40:]).Bytes[24:]...))
	wantPackets(t, got, packets)
}

func TestDamagedCompressedMembers(t *testing.T) {
	file := standard.Lay(synth.Traffic(9, 900))
	third := len(file.Bytes) / 3
	c := file.Apply(synth.Edit{Start: third, End: 2 * third})
	for _, codec := range []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4} {
		middle := pack(t, codec, file.Bytes[third:2*third])
		half, r := len(middle)/2, synth.Rand(9)
		for name, damaged := range map[string][]byte{
			"cut": middle[:half], "hit": slices.Concat(middle[:half], synth.Noise(r, 64), middle[half+64:]), "headless": middle[half:],
		} {
			t.Run(fmt.Sprint(codec, "/", name), func(t *testing.T) {
				in := slices.Concat(pack(t, codec, file.Bytes[:third]), damaged, pack(t, codec, file.Bytes[2*third:]))
				got, result := salvaged(t, in)
				wantSalvaged(t, c, got)
				wantFinding(t, result, "compression-damaged")
				if _, _, err := try(in, plain); err == nil {
					t.Error("convert went on")
				}
			})
		}
	}
}
