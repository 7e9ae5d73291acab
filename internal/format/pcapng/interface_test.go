package pcapng_test

import (
	"errors"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Link types.
const (
	ethernet = 1
	rawIP    = 101
	private  = 147
)

// opaque holds packets that suit no link type.
var opaque = synth.Map(traffic, func(_ int, p synth.Packet) synth.Packet {
	p.Data = letters(len(p.Data))
	return p
})

func withLink(link variants.LinkType) repair.Options {
	options := salvage
	options.Hints.LinkType = &link
	return options
}

// wantLinks checks the link types of the packets, with repeats left out.
func (r result) wantLinks(t *testing.T, want ...variants.LinkType) {
	t.Helper()
	var got []variants.LinkType
	for _, p := range r.packets {
		got = append(got, p.Interface.LinkType)
	}
	got = slices.Compact(got)
	if !slices.Equal(got, want) {
		t.Errorf("link types %v, want %v", got, want)
	}
}

func TestDescription(t *testing.T) {
	for _, c := range []struct {
		option     []byte
		resolution variants.Resolution
		fcs        uint32
	}{
		{nil, variants.Micro, 0},
		{ng.Option(9, "\x07"), variants.Nano, 0},
		{ng.Option(13, "\x20"), variants.Micro, 0x24000000},
		{ng.Option(13, "\x08"), variants.Micro, 0},
	} {
		got := read(t, join(header(ethernet, 0, c.option), block), salvage).packets[0].Interface
		if got.Resolution != c.resolution || got.FCS != c.fcs {
			t.Errorf("option %x gives %+v", c.option, got)
		}
	}
}

func TestLinkTypeGiven(t *testing.T) {
	in := join(header(private, 0), blocks(0, traffic))
	got := read(t, in, withLink(ethernet))
	got.wantFindings(t, "link-type-given")
	got.wantLinks(t, ethernet)
	read(t, join(before, after), withLink(ethernet)).wantFindings(t, "flag-unused")
}

func TestCorruptInterfaceNumber(t *testing.T) {
	nano := description(ethernet, 262144, ng.Option(9, "\x09"), end)
	inNanos := ng.Enhanced(1, uint64(one.Time), one)
	checkRules(t,
		amid("far too high", set(block, interfaceAt, 1000), block, "interface-id-mended"),
		amid("one packet among several", set(block, interfaceAt, 5), block, "interface-id-mended"),
		amid("the unit tells which", join(nano, set(inNanos, interfaceAt, 1000)), join(nano, inNanos), "interface-id-mended"),
		amid("with an odd time", set(enhanced(0, opaque[3]), interfaceAt, 1000, 9), nil, "bytes-skipped"),
	)
}

func TestMissingDescriptions(t *testing.T) {
	var inNanos []byte
	for _, p := range raw[3:] {
		inNanos = append(inNanos, ng.Enhanced(1, uint64(p.Time), p)...)
	}
	const guessed, afterGap = "interface-guessed", "bytes-skipped interface-guessed"
	for _, c := range []struct {
		name     string
		in       []byte
		links    []variants.LinkType
		findings string
	}{
		{"link type and unit", join(before, inNanos), []variants.LinkType{ethernet, rawIP}, guessed},
		{"the next number, once", join(before, enhanced(1, one), blocks(0, traffic[4:])),
			[]variants.LinkType{ethernet}, guessed},
		{"several", join(before, blocks(4, raw[3:])), []variants.LinkType{ethernet, rawIP}, guessed},
		{"like the last", join(before, blocks(1, opaque[3:])), []variants.LinkType{ethernet}, guessed},
		{
			"before one that remains", join(ng.Section(), junk, description(rawIP, 0), blocks(0, traffic[:3]),
				blocks(1, raw[3:])),
			[]variants.LinkType{ethernet, rawIP}, afterGap,
		},
		{
			"numbers start again", join(before, junk, description(rawIP, 0), blocks(0, raw[3:])),
			[]variants.LinkType{ethernet, rawIP}, "bytes-skipped header-rebuilt",
		},
		{
			"numbers go on", join(before, junk, description(rawIP, 0), blocks(1, raw[3:])),
			[]variants.LinkType{ethernet, rawIP}, "bytes-skipped",
		},
		{
			"unused, long after damage", join(before, junk, block, description(rawIP, 0), blocks(0, traffic[4:])),
			[]variants.LinkType{ethernet}, "bytes-skipped",
		},
		{
			"unused, before any packet", join(ng.Header(), junk, description(rawIP, 0), blocks(0, traffic)),
			[]variants.LinkType{ethernet}, "bytes-skipped",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := read(t, c.in, salvage)
			got.wantFindings(t, c.findings)
			got.wantLinks(t, c.links...)
			if len(got.packets) != len(traffic) || got.packets[39].Time != traffic[39].Time {
				t.Errorf("%d packets, the last at %d", len(got.packets), got.packets[len(got.packets)-1].Time)
			}
		})
	}
}

func TestSimplePacketWithNoDescription(t *testing.T) {
	got := read(t, join(ng.Section(), simple(101, 101)), salvage)
	got.wantFindings(t, "interface-guessed")
	got.wantLinks(t, ethernet)
}

func TestLinkTypeThatNothingTells(t *testing.T) {
	in := join(ng.Section(), blocks(0, opaque))
	if err := read(t, in, salvage).err; !errors.Is(err, repair.ErrLinkType) {
		t.Error(err)
	}
	read(t, in, withLink(private)).wantLinks(t, private)
}
