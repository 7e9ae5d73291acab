package convert_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

func TestRepairsThatKeepEveryByte(t *testing.T) {
	packets := synth.Slice(synth.Traffic(1, 60), 80)
	file := standard.Lay(packets)
	sliced := func(p synth.Packet) bool { return int(p.Length) > len(p.Data) }
	first := slices.IndexFunc(packets, sliced)
	count := int64(len(packets) - len(slices.DeleteFunc(slices.Clone(packets), sliced)))
	at, p := file.Starts[first], packets[first]
	seconds, micros := uint32(p.Time/1e9), uint32(p.Time%1e9/1000)
	full := synth.Map(packets, func(_ int, p synth.Packet) synth.Packet { p.Length = uint32(len(p.Data)); return p })
	late := synth.Later(synth.Refine(packets), 5e8)
	burst := synth.Map(late, func(i int, p synth.Packet) synth.Packet {
		if i > 12 {
			p.Time = p.Time/1e9*1e9 + 1e9 + int64(i)
		}
		return p
	})
	raw := synth.Relink(synth.Traffic(1, 20), "")
	linked := func(link uint32, packets []synth.Packet) []byte {
		return with(standard, func(f *synth.Format) { f.Link = link }).Lay(packets).Bytes
	}
	swapped := with(standard, func(f *synth.Format) { f.OriginalFirst = true })
	mislabelled := with(standard, func(f *synth.Format) { f.Nano = true })
	understated := synth.Map(full, func(_ int, p synth.Packet) synth.Packet { p.Length -= 16; return p })
	for _, c := range []struct {
		kind   string
		in     []byte
		want   []synth.Packet
		count  int64
		offset int
		link   uint32
	}{
		{"lengths-swapped", swapped.Lay(packets).Bytes, packets, count, at, 1},
		{"lengths-swapped", poke(poke(file.Bytes, at+8, p.Length), at+12, 80), packets, 1, at, 1},
		{"original-length-too-small", standard.Lay(understated).Bytes, full, 60, 24, 1},
		{"original-length-too-large", poke(file.Bytes, at+12, 1_289_772_625), packets, 1, at, 1},
		{"trailing-line-end", append(slices.Clone(file.Bytes), "\r\n"...), packets, 1, len(file.Bytes), 1},
		{"fraction-overflow", poke(poke(file.Bytes, at, seconds-2), at+4, micros+2e6), packets, 1, at, 1},
		{"fraction-overflow", poke(poke(file.Bytes, at, seconds+1), at+4, micros-1e6), packets, 1, at, 1},
		{"nanoseconds-relabelled", mislabelled.Lay(late).Bytes, late, 1, 0, 1},
		{"nanoseconds-relabelled", mislabelled.Lay(burst).Bytes, burst, 1, 0, 1},
		{"snaplen-zero", poke(file.Bytes, 16, 0), packets, 1, 0, 1},
		{"snaplen-too-small", poke(file.Bytes, 16, 40), packets, 60, 24, 1},
		{"link-type-mapped", linked(12, raw), raw, 1, 0, 101},
		{"link-type-mapped", linked(14, raw), raw, 1, 0, 101},
		{"link-type-mapped", linked(11, synth.Opaque(raw)), synth.Opaque(raw), 1, 0, 100},
		{"link-type-mapped", linked(19, raw), raw, 1, 0, 106},
		{"link-type-ambiguous", linked(12, packets), packets, 1, 0, 12},
		{"link-type-doubted", linked(1, raw), raw, 1, 0, 1},
		{"header-zone", poke(file.Bytes, 8, 3600), packets, 1, 0, 1},
		{"header-doubled", append(standard.Header(), file.Bytes...), packets, 1, 0, 1},
		{"tail-cut-header", file.Bytes[:file.Starts[59]+9], packets[:59], 1, file.Starts[59], 1},
	} {
		t.Run(c.kind, func(t *testing.T) {
			out, result := run(t, c.in, plain)
			got, f := strictly(t, out), wantFinding(t, result, c.kind)
			wantPackets(t, got.Packets, c.want)
			if f.Count != c.count || f.Offset != int64(c.offset) || len(result.Findings) != 1 || got.Link != c.link {
				t.Errorf("link type %d and %+v; want %d, and %d from byte %d", got.Link, result.Findings, c.link,
					c.count, c.offset)
			}
			_, _, err := try(c.in, convert.Options{Read: repair.Options{Strict: true}})
			damage, ok := errors.AsType[*repair.DamageError](err)
			if ok != f.NeedsRepair() || ok && (damage.Kind != c.kind || damage.Offset != f.Offset) {
				t.Errorf("strict reading gives %v", err)
			}
		})
	}
}

func TestConvertStopsWhereItWouldHaveToSkipOrGuess(t *testing.T) {
	file := standard.Lay(synth.Traffic(1, 40))
	at := file.Starts[31]
	_, _, err := try(poke(poke(file.Bytes, at+8, 5_242_946), at+12, 5_242_946), plain)
	damage, ok := errors.AsType[*repair.DamageError](err)
	const want = "packet 32 claims 5,242,946 bytes; Ethernet allows 262,144"
	if !ok || damage.Offset != int64(at) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v", err)
	}
	for name, in := range map[string][]byte{
		"no header":  file.Bytes[24:],
		"text first": append([]byte("listening\n"), file.Bytes...),
		"zeros last": append(file.Bytes, make([]byte, 512)...),
	} {
		if out, _, err := try(in, plain); !errors.As(err, &damage) || len(out) > 0 {
			t.Errorf("%s: %d bytes and %v", name, len(out), err)
		}
	}
}

func TestConvertMendsPcapngWhereItKeepsEveryByte(t *testing.T) {
	packets := synth.Traffic(1, 8)
	file := ng.Lay(packets)
	for kind, in := range map[string][]byte{
		"original-length-too-large": poke(file.Bytes, file.Starts[3]+24, 1_289_772_625),
		"trailing-line-end":         append(slices.Clone(file.Bytes), '\n'),
	} {
		out, result := run(t, in, writing(convert.Target{Format: convert.Pcapng}))
		wantFinding(t, result, kind)
		got, _ := packetsOf(t, out, convert.Options{Read: repair.Options{Strict: true}})
		wantPackets(t, got, packets)
	}
}
