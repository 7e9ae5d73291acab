package repair_test

import (
	"errors"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func TestBadStarts(t *testing.T) {
	packets := synth.Traffic(5, 120)
	r := synth.Rand(5)
	eachVariant(t, func(t *testing.T, f synth.Format) {
		file := f.Lay(packets)
		cases := map[string]synth.Edit{
			"text before": {With: []byte("HTTP/1.1 200 OK\r\n\r\n")}, "junk before": {With: synth.Noise(r, 5<<20)},
			"doubled": {With: f.Header()},
		}
		// Without its header a file cannot show that its link type or its resolution is its variant's own.
		if f.Name != "aix" && !f.Nano {
			cases["bad magic"] = synth.Overwritten(r, 0, 4)
			cases["no header"] = synth.Edit{End: file.Starts[0]}
			cases["mid-record"] = synth.Edit{End: file.Starts[30] + 7}
			cases["first sector"] = synth.Zeroed(r, 0, 512)
		}
		for name, edit := range cases {
			t.Run(name, func(t *testing.T) {
				c := file.Apply(edit)
				result := readtest.Salvage(t, c.Bytes)
				result.WantSalvaged(t, c)
				wantLink(t, result, 1)
			})
		}
	})
}

func TestRecordsOverruleTheHeader(t *testing.T) {
	packets := synth.Traffic(6, 100)
	records := standard.Lay(packets).Bytes[24:]
	unknownVersion := standard
	unknownVersion.Major = 77
	for _, header := range []synth.Format{
		synth.Standard(synth.Big), synth.Variant("modified", synth.Little), unknownVersion,
		standard.WithLink(0x00bad000), standard.WithLink(101),
	} {
		result := readtest.Salvage(t, append(header.Header(), records...))
		result.WantPackets(t, packets)
		wantLink(t, result, 1)
		if !result.Findings[0].Guess {
			t.Errorf("%+v: %+v", header, result.Findings)
		}
	}
}

func TestLinkTypesAreInferred(t *testing.T) {
	const wifi = "\x08\x01\x2c\x00\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x03" +
		"\x10\x00\xaa\xaa\x03\x00\x00\x00\x08\x00"
	packets := synth.Later(synth.Refine(synth.Traffic(7, 50)), 5e8)
	nanoPcapng := ng
	nanoPcapng.Nano = true
	for link, header := range map[variants.LinkType]string{
		0: "\x02\x00\x00\x00", 101: "", 105: wifi, 127: "\x00\x00\x09\x00\x02\x00\x00\x00\x00" + wifi,
		113: "\x00\x04\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00\x08\x00",
		276: "\x08\x00\x00\x00\x00\x00\x00\x02\x00\x01\x04\x06\x02\x00\x00\x00\x00\x01\x00\x00",
	} {
		for _, f := range []synth.Format{synth.Variant("nanosecond", synth.Big), nanoPcapng} {
			file := f.Lay(synth.Relink(packets, header))
			result := readtest.Salvage(t, file.Bytes[file.Starts[0]:])
			result.WantPackets(t, file.Packets)
			wantLink(t, result, link)
		}
	}
	for _, f := range []synth.Format{standard, ng} {
		file := f.Lay(synth.Opaque(synth.Traffic(7, 50)))
		options := repair.Options{Salvage: true}
		_, err := readtest.Try(t, file.Bytes[file.Starts[0]:], options)
		if !errors.Is(err, repair.ErrLinkType) {
			t.Errorf("%s with unknown packets: %v", f.Name, err)
		}
		options.Hints.LinkType = new(variants.LinkType(147))
		result := readtest.Read(t, file.Bytes[file.Starts[0]:], options)
		result.WantPackets(t, file.Packets)
		wantLink(t, result, 147)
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
		joined := slices.Concat(first.Bytes, f.Lay(second).Bytes, first.Bytes)
		readtest.Salvage(t, joined).WantPackets(t, slices.Concat(first.Packets, second, first.Packets))
		for _, lost := range []int{1, 30, first.Starts[40] - first.Starts[39] - 7} {
			c := first.Apply(synth.Edit{Start: len(first.Bytes) - lost, End: len(first.Bytes), With: f.Lay(second).Bytes})
			c.Untouched = append(c.Untouched, second...)
			readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
		}
	})
	headerless := synth.Standard(synth.Big).Lay(packets[40:]).Bytes[24:]
	readtest.Salvage(t, append(first.Bytes, headerless...)).WantPackets(t, packets)
}
