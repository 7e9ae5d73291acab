package repair_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var harms = map[string]synth.Harm{
	"zeroed": synth.Zeroed, "overwritten": synth.Overwritten, "erased": synth.Erased,
	"lost": synth.Lost, "inserted": synth.Inserted, "mixed": synth.Any,
}

func TestDamageInEveryVariant(t *testing.T) {
	packets := synth.Traffic(1, 400)
	eachVariant(t, func(t *testing.T, f synth.Format) {
		for name, harm := range harms {
			t.Run(name, func(t *testing.T) {
				c := f.Lay(packets).Scatter(synth.Rand(1), harm, 8, 512)
				readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
			})
		}
	})
}

func TestDamageInOddFiles(t *testing.T) {
	packets := synth.Traffic(2, 600)
	epochs := []int64{-1_699_999_960e9, 0, -3600e9, 600_000_000e9}
	for name, odd := range map[string][]synth.Packet{
		"opaque":        synth.Opaque(packets),
		"sliced":        synth.Slice(packets, 68),
		"zero times":    synth.Retime(packets, func(int, int64) int64 { return 0 }),
		"clock jumps":   synth.Retime(packets, func(i int, time int64) int64 { return time + epochs[i/150] }),
		"nested":        synth.NewSource(2, synth.Mixed).Carry(standard.Lay(packets).Bytes),
		"nested pcapng": synth.NewSource(2, synth.Mixed).Carry(ng.Lay(packets).Bytes),
	} {
		for _, f := range []synth.Format{standard, ng} {
			for seed := range uint64(10) {
				t.Run(fmt.Sprint(name, "/", f.Name, "/", seed), func(t *testing.T) {
					c := f.Lay(odd).Scatter(synth.Rand(seed), synth.Any, 12, 512)
					readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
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
	stale := standard.Lay(synth.Later(packets, -1e16)).Bytes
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
			readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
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
				readtest.Salvage(t, append(f.Lay(packets).Bytes, fill...)).WantPackets(t, packets)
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
	result := readtest.Salvage(t, c.Bytes)
	result.WantPackets(t, want)
	if !slices.Equal(result.Marks, []variants.Marks{0, 0, variants.Cut, 0, 0}) {
		t.Errorf("marks %b", result.Marks)
	}
}

func TestOneWrongLengthIsRepaired(t *testing.T) {
	for name, packets := range map[string][]synth.Packet{
		"whole":  synth.Traffic(4, 60),
		"sliced": synth.Slice(synth.NewSource(4, synth.Large).Take(60), 96),
	} {
		file := standard.Lay(packets)
		at := file.Starts[40] + 8
		for bit := range 32 {
			result := readtest.Salvage(t, poke(file.Bytes, at, uint32(len(packets[40].Data))^1<<bit))
			result.WantPackets(t, packets)
			if result.WantFinding(t, repair.KindLengthMended).Offset != int64(file.Starts[40]) {
				t.Errorf("%s, bit %d: %+v", name, bit, result.Findings)
			}
		}
	}
	packets := synth.Traffic(4, 60)
	file := standard.Lay(packets)
	readtest.Salvage(t, poke(file.Bytes, file.Starts[40]+12, packets[40].Length|1<<29)).WantPackets(t, packets)
}

func TestAnOversizedPacketIsCutToWhatReadersAllow(t *testing.T) {
	packets := synth.Traffic(1, 9)
	packets[4].Data, packets[4].Length = synth.Noise(synth.Rand(1), 300_000), 300_000
	for _, f := range []synth.Format{standard, ng} {
		result := readtest.Salvage(t, f.Lay(packets).Bytes)
		result.WantPackets(t, synth.Slice(packets, 262144))
		result.WantFinding(t, repair.KindPacketOversized)
	}
}

func TestASpoiledCompressionMagicLosesNoPacket(t *testing.T) {
	packets := synth.Traffic(1, 20)
	in := pack(t, compress.Gzip, standard.Lay(packets).Bytes)
	in[0] = 0
	result := readtest.Salvage(t, in)
	result.WantPackets(t, packets)
	result.WantFinding(t, repair.KindCompressionMagic)
}

func TestDamagedCompressedMembers(t *testing.T) {
	file := standard.Lay(synth.Traffic(9, 900))
	third := len(file.Bytes) / 3
	c := file.Apply(synth.Edit{Start: third, End: 2 * third})
	for _, codec := range []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4} {
		middle := pack(t, codec, file.Bytes[third:2*third])
		half, r := len(middle)/2, synth.Rand(9)
		for name, damaged := range map[string][]byte{
			"cut":      middle[:half],
			"hit":      slices.Concat(middle[:half], synth.Noise(r, 64), middle[half+64:]),
			"headless": middle[half:],
		} {
			t.Run(fmt.Sprint(codec, "/", name), func(t *testing.T) {
				in := slices.Concat(pack(t, codec, file.Bytes[:third]), damaged, pack(t, codec, file.Bytes[2*third:]))
				result := readtest.Salvage(t, in)
				result.WantSalvaged(t, c)
				result.WantFinding(t, repair.KindCompressionDamaged)
				if _, err := readtest.Try(t, in, repair.Options{}); err == nil {
					t.Error("reading went on without salvage")
				}
			})
		}
	}
}
