package batch_test

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestMain(m *testing.M) { Main(m) }

func TestAnOriginalThatHoldsMoreIsKept(t *testing.T) {
	zoned := Standard(1)
	zoned[11] = 60
	a := NewSite(t, Files{
		"plain.pcap":    Nokia(1),
		"zone.pcap":     zoned,
		"damaged.pcap":  Damaged(),
		"fields.pcap":   synth.Variant("modified", synth.Big).Lay(synth.Traffic(1, 5)).Bytes,
		"note.pcap.lz4": slices.Concat(Compressed(t, Nokia(1)), []byte("\x50\x2a\x4d\x18\x02\x00\x00\x00hi")),
	})
	result := a.Run(NoBackup)
	a.Want("in", Files{
		"plain.pcap": Standard(1),
		"zone.pcap":  Standard(1), "zone.pcap.orig": zoned,
		"damaged.pcap": nil, "damaged.pcap.orig": Damaged(),
		"fields.pcap": nil, "fields.pcap.orig": nil,
		"note.pcap.lz4": nil, "note.pcap.lz4.orig": nil,
	})
	WantLook(t, result, "(header-zone)", "(variant-fields-dropped)", "(compression-skipped)")
}

// The output is spoiled after it was written, as by a bad disk or a fault of the encoder.
func TestAnOriginalStaysUnlessItsOutputReadsBack(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"a time differs":      func(data []byte) []byte { data[31] ^= 1; return data },
		"it is cut":           func(data []byte) []byte { return data[:len(data)-1] },
		"it has no packets":   func(data []byte) []byte { return data[:24] },
		"it holds just zeros": func(data []byte) []byte { return make([]byte, len(data)) },
	} {
		a := NewSite(t, Files{"a.pcap": Nokia(1)})
		config := NoBackup
		config.System = Before("sync", ".pcapmend-tmp", func() {
			temporary, err := filepath.Glob(a.Path("in/.*.pcapmend-tmp"))
			Must(t, err)
			Must(t, os.WriteFile(temporary[0], spoil(MustRead(t, temporary[0])), 0o600))
		})
		result, err := a.Start(config)
		Must(t, err)
		t.Log(name)
		WantLook(t, result, "a.pcap: failed: the new file")
		a.Want("in", Files{"a.pcap": Nokia(1)})
	}
}

func TestACaptureWithTimesThatCannotBeMendedIsStillReplaced(t *testing.T) {
	ng, packets := synth.Variant("pcapng", synth.Little), synth.Traffic(1, 31)
	centuriesAway := slices.Concat(ng.Lay(packets[:30]).Bytes, ng.Enhanced(0, 1<<60, packets[30]))
	original := slices.Concat(centuriesAway, synth.Noise(synth.Rand(1), 100))
	a := NewSite(t, Files{"a.pcapng": original})
	WantLook(t, a.Run(NoBackup), "a.pcapng: salvaged: times-implausible")
	a.Want("in", Files{"a.pcapng": centuriesAway, "a.pcapng.orig": original})
}

func TestMergingInterfacesKeepsTheOriginal(t *testing.T) {
	block := func(kind uint32, words ...uint32) []byte {
		size := uint32(12 + 4*len(words))
		data, err := binary.Append(nil, binary.LittleEndian, slices.Concat([]uint32{kind, size}, words, []uint32{size}))
		Must(t, err)
		return data
	}
	const section, description, packet, user0 = 0x0a0d0d0a, 1, 6, 147
	tap := slices.Concat(
		block(section, 0x1a2b3c4d, 1, math.MaxUint32, math.MaxUint32),
		block(description, user0, 65535), block(description, user0, 65535),
		block(packet, 0, 372_529, 1, 4, 4, 0xaaaaaaaa), block(packet, 1, 372_529, 2, 4, 4, 0xbbbbbbbb),
	)
	a := NewSite(t, Files{"tap.pcapng": tap})
	config := NoBackup
	config.Options = Writing(convert.Target{Format: convert.Pcap})
	WantLook(t, a.Run(config), "the original is kept, since something was dropped or guessed (interfaces-merged)")
	a.Want("in", Files{"tap.pcap": nil, "tap.pcapng.orig": tap})
}

func TestAFileThatGrowsWhileItIsReadIsLeftAlone(t *testing.T) {
	data := Nokia(1)
	a := NewSite(t, Files{"a.pcap": data})
	config := InPlace
	config.System = Before("write", ".pcapmend-tmp", func() {
		data = append(data, 0)
		Must(t, os.WriteFile(a.Path("in/a.pcap"), data, 0o666))
	})
	WantLook(t, a.Run(config), "being written to")
	a.Want("in", Files{"a.pcap": data})
}

func TestPartedHardLinksAreListed(t *testing.T) {
	a := NewSite(t, Files{"b.pcap": Nokia(1)})
	Must(t, os.Link(a.Path("in/b.pcap"), a.Path("twin")))
	WantLook(t, a.Run(InPlace), "b.pcap: converted: the new file is parted from 1 hard link")
}

func TestSymbolicLinksThatNowDangleAreListed(t *testing.T) {
	a := NewSite(t, Files{"a.snoop": Snoop(1), "b.pcap": Nokia(1)})
	Symlink(t, "a.snoop", a.Path("in/latest"))
	Symlink(t, "b.pcap", a.Path("in/whole"))
	result := a.Run(InPlace)
	WantLook(t, result, "a.snoop: converted: symbolic links to its old name now dangle: latest\n")
	if strings.Contains(LooksOf(result), "whole") {
		t.Error("a link that still holds is listed")
	}

	a.Reset(Files{"a.snoop": Snoop(1)})
	Symlink(t, "a.snoop", a.Path("in/latest"))
	WantLook(t, a.Run(batch.Config{Paths: []string{"in/a.snoop"}, InPlace: true}), "dangle: latest")
}

func TestAVariantThatOverrulesDetectionKeepsTheOriginal(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": Standard(1)})
	config := batch.Config{InPlace: true, NoBackup: true}
	config.Options.Read.Hints.Variant = "aix" // which takes the microseconds for nanoseconds
	WantLook(t, a.Run(config), "without --variant")
	a.Want("in", Files{"a.pcap": nil, "a.pcap.orig": Standard(1)})

	a.Reset(Files{"a.pcap": Nokia(1)})
	config.Options.Read.Hints.Variant = "nokia"
	a.Run(config)
	a.Want("in", Files{"a.pcap": Standard(1)})
}
