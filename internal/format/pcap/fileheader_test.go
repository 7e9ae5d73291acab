package pcap_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func TestAGuessSaysHowToOverruleIt(t *testing.T) {
	burst := func(n int) []synth.Packet {
		return synth.Retime(synth.Opaque(synth.Traffic(1, n)), func(i int, _ int64) int64 { return int64(i+1) * 1000 })
	}
	ixia, nanoUnderMicro := synth.Variant("ixia-hardware", synth.Little), plain
	nanoUnderMicro.Nano = true
	for _, c := range []struct {
		in            synth.File
		kind, variant string
		firstTime     int64
	}{
		{ixia.Lay(burst(20)), "resolution-guessed", "ixia-hardware", 1000},
		{ixia.Lay(burst(3)), "resolution-guessed", "ixia-software", 1000_000},
		{synth.Variant("aix", synth.Big).Lay(burst(20)), "variant-ambiguous", "old-lengths", 1000_000},
		{nanoUnderMicro.Lay(synth.Later(burst(20), 5e8)), "nanoseconds-relabelled", "standard", 500_001_000_000},
	} {
		guess := readtest.Read(t, c.in.Bytes, repair.Options{}).WantFinding(t, c.kind)
		if !guess.Guess || !strings.Contains(guess.Message, "--variant "+c.variant) {
			t.Errorf("%+v does not name %s", guess, c.variant)
		}
		var options repair.Options
		options.Hints.Variant = c.variant
		result := readtest.Read(t, c.in.Bytes, options)
		isGuess := func(f repair.Finding) bool { return f.Guess }
		if slices.ContainsFunc(result.Findings, isGuess) || result.Packets[0].Time != c.firstTime {
			t.Errorf("as %s: time %d, findings %q", c.variant, result.Packets[0].Time, result.Kinds())
		}
	}
}

func TestAGivenLinkTypeIsHeldAgainstThePackets(t *testing.T) {
	in := plain.WithLink(101).Lay(synth.Relink(synth.Traffic(1, 9), "")).Bytes
	for given, want := range map[variants.LinkType][]string{
		101: {"flag-unused"}, 228: {"link-type-given"}, 1: {"link-type-given", "link-type-misfit"},
	} {
		var options repair.Options
		options.Hints.LinkType = &given
		if got := readtest.Read(t, in, options).Kinds(); !slices.Equal(got, want) {
			t.Errorf("%v: %q, want %q", given, got, want)
		}
	}
}

func TestAContradictedLinkTypeChangesOnlyInSalvage(t *testing.T) {
	loop := plain.WithLink(108).Lay(synth.Relink(synth.Traffic(1, 9), "\x02\x00\x00\x00"))
	aix := synth.Variant("aix", synth.Big).Lay(synth.Relink(synth.Traffic(1, 9), ""))
	for _, c := range []struct {
		in      synth.File
		salvage bool
		kind    string
		want    variants.LinkType
	}{
		{loop, true, "link-type-guessed", 0},
		{loop, false, "link-type-doubted", 108},
		{aix, true, "link-type-guessed", 101},
		{aix, false, "link-type-doubted", 1},
	} {
		options := repair.Options{Salvage: c.salvage}
		readtest.Read(t, c.in.Bytes, options).WantFinding(t, c.kind)
		if got := firstLinkType(t, c.in.Bytes, options); got != c.want {
			t.Errorf("%s: %v, want %v", c.kind, got, c.want)
		}
	}
}

func firstLinkType(t *testing.T, in []byte, options repair.Options) variants.LinkType {
	t.Helper()
	r, err := repair.NewReader(t.Context(), bytes.NewReader(in), options)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	batch, err := r.Next()
	if len(batch) == 0 {
		t.Fatal(err)
	}
	return batch[0].Interface.LinkType
}

// snoopFile lays packets out as RFC 1761 does, with some more padding than it takes to align them.
func snoopFile(version, medium uint32, padding int, packets []synth.Packet) []byte {
	f := synth.Standard(synth.Big)
	file := append([]byte("snoop\x00\x00\x00"), f.Words(version, medium)...)
	for _, p := range packets {
		body := slices.Concat(p.Data, make([]byte, -len(p.Data)&3+padding))
		header := f.Words(p.Length, uint32(len(p.Data)), uint32(24+len(body)), 0, uint32(p.Time/1e9), uint32(p.Time%1e9/1000))
		file = slices.Concat(file, header, body)
	}
	return file
}

// The link types are those that editcap 4.0 writes for such files.
func TestSnoopVersionsMediaAndPadding(t *testing.T) {
	packets := synth.Opaque(synth.Traffic(1, 5))
	for _, c := range []struct {
		version, medium uint32
		padding         int
		want            variants.LinkType
	}{
		{2, 0, 0, 1}, {3, 2, 0, 6}, {4, 4, 300, 1}, {5, 8, 40000, 10}, {2, 9, 0, 0}, {2, 14, 12, 0}, {2, 16, 0, 122},
		{2, 18, 0, 123}, {2, 0x80000005, 0, 226},
		{2, 10, 16, 1}, {4, 11, 16, 6}, {4, 12, 16, 1}, {4, 13, 16, 6}, {2, 14, 16, 6}, {4, 19, 16, 1},
	} {
		in := snoopFile(c.version, c.medium, c.padding, packets)
		result := readtest.Read(t, in, repair.Options{})
		result.WantPackets(t, packets)
		if got := firstLinkType(t, in, repair.Options{}); got != c.want || len(result.Findings) > 0 {
			t.Errorf("%+v: %v, findings %q", c, got, result.Kinds())
		}
	}
}

func TestShomitisRadioHeaderIsDropped(t *testing.T) {
	packets := synth.Traffic(1, 5)
	in := snoopFile(4, 18, 16, synth.Relink(packets, "\x00\x00\x00\x08radio...frame"))
	result := readtest.Read(t, in, repair.Options{})
	result.WantPackets(t, synth.Relink(packets, "frame"))
	result.WantFinding(t, repair.KindMetadataDropped)
}

func TestEachNewCountOfDropsInSnoopIsAFinding(t *testing.T) {
	const dropsAt = 12 // RFC 1761, "Cumulative Drops"
	file := synth.Variant("snoop", synth.Big).Lay(synth.Traffic(1, 6))
	for i, drops := range []byte{0, 0, 7, 7, 9, 9} {
		file.Bytes[file.Starts[i]+dropsAt+3] = drops
	}
	result := readtest.Read(t, file.Bytes, repair.Options{})
	result.WantPackets(t, file.Packets)
	result.WantFinding(t, repair.KindMetadataDropped)
	if got := result.Findings[0]; got.Count != 2 || got.Offset != int64(file.Starts[2]) {
		t.Errorf("%+v", got)
	}
}

func TestShomitisTrailerIsAFindingUnlessItIsEmpty(t *testing.T) {
	packets := synth.Traffic(1, 5)
	in := snoopFile(4, 4, 16, packets)
	in[len(in)-1] = 1
	result := readtest.Read(t, in, repair.Options{})
	result.WantPackets(t, packets)
	result.WantFinding(t, repair.KindMetadataDropped)
	if got := result.Findings[0].Count; got != 1 {
		t.Errorf("%d trailers are counted", got)
	}
}

func TestOtherSnoopFilesAreRefusedByName(t *testing.T) {
	ethernet, unknown := synth.Traffic(1, 5), synth.Opaque(synth.Traffic(1, 5))
	for name, in := range map[string][]byte{
		"HDLC (5)":        snoopFile(2, 5, 0, ethernet),
		"InfiniBand (26)": snoopFile(2, 26, 0, unknown),
		"number 99":       snoopFile(2, 99, 0, unknown),
	} {
		options := repair.Options{Salvage: true}
		_, err := readtest.Try(t, in, options)
		if !errors.Is(err, repair.ErrLinkType) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
		options.Hints.LinkType = new(variants.LinkType(147))
		readtest.Read(t, in, options).WantFinding(t, "link-type-given")
	}
	readtest.Salvage(t, snoopFile(2, 99, 0, ethernet)).WantFinding(t, "link-type-guessed")
	_, err := readtest.Try(t, snoopFile(6, 4, 0, ethernet), repair.Options{})
	if err == nil || !strings.Contains(err.Error(), "snoop version 6") {
		t.Errorf("version 6: %v", err)
	}
}
