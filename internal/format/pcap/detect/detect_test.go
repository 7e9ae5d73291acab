package detect

import (
	"strings"
	"testing"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestEveryVariantIsToldByItsRecords(t *testing.T) {
	packets := synth.Slice(synth.Later(synth.Traffic(1, 20), second/2), 96)
	for _, f := range append(synth.Variants(synth.Little), synth.Variants(synth.Big)...) {
		if f.Name == "pcapng" {
			continue
		}
		r := read(f.Lay(packets).Bytes)
		sound := r.Basis == format.Stated && r.Rival == "" && r.Records == 20 && r.Breaks == 0
		if r.Variant != f.Name || !sound || r.Link.Type != linktype.Ethernet || (r.Resolution == variants.Nano) != f.Nano {
			t.Errorf("%s: %+v", f.Name, r)
		}
	}
}

func TestDamageDoesNotHideTheVariant(t *testing.T) {
	for _, at := range []int{0, 50} {
		file := synth.Variant("nokia", synth.Big).Lay(small(60))
		r := read(file.Apply(synth.Overwritten(synth.Rand(1), file.Starts[at], 20)).Bytes)
		if r.Variant != "nokia" || r.Records < 58 || !strings.HasSuffix(r.Evidence, "with 1 break") {
			t.Errorf("record %d: %+v", at, r)
		}
	}
}

func TestLosesToStrict(t *testing.T) {
	// An empty standard record and one of 8 bytes are also one timeval64 record with a header's worth of packet.
	odd := []synth.Packet{{Time: 1}, {Time: 16*second + 16_000, Length: 8, Data: make([]byte, 8)}}
	r := read(little.Lay(odd).Bytes)
	if r.Variant != "standard" || r.Rival != "" {
		t.Errorf("%+v", r)
	}
}

func TestRivals(t *testing.T) {
	// One opaque packet that is cut short fits any size of record header.
	r := read(little.Lay(opaque(1, 1)).Bytes[:80])
	if r.Variant != "standard" || r.Rival == "" {
		t.Errorf("one cut packet: %+v", r)
	}
	r = read(little.Header())
	if r.Variant != "standard" || r.Rival != "" {
		t.Errorf("no packets: %+v", r)
	}
}

func TestAGivenVariant(t *testing.T) {
	nokia, software := synth.Variant("nokia", synth.Big), synth.Variant("ixia-software", synth.Big)
	for name, c := range map[string]struct {
		in          []byte
		given, want string
		basis       format.Basis
	}{
		"that the header allows": {nokia.Lay(small(9)).Bytes, "standard", "standard", format.Stated},
		"under another magic":    {big.Lay(small(9)).Bytes, "modified", "modified", format.Given},
		"one of a family":        {software.Lay(small(9)).Bytes, "ixia", "ixia-software", format.Stated},
		"with no header":         {records(nokia, small(9)), "nokia", "nokia", format.Inferred},
		"against the records":    {join(big.Header(), records(little, small(9))), "standard", "standard", format.Stated},
	} {
		r := readWith(whole(c.in), format.Hints{Variant: c.given})
		if r.Variant != c.want || r.Basis != c.basis || r.ByteOrder != variants.BigEndian {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestAIXAgainstVersion22(t *testing.T) {
	const aix, old = "aix", "old-lengths"
	const tokenRing = "\x10\x40\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01\xaa\xaa\x03\x00\x00\x00\x08\x00"
	// The file is written in nanoseconds, so this clock's fractions read as 700,001 microseconds.
	likeMicro := func(packets []synth.Packet) []synth.Packet { return clocked(packets, date+700_001, second) }
	for name, c := range map[string]struct {
		link        uint32
		packets     []synth.Packet
		want, rival string
	}{
		"anonymised Ethernet":         {6, clocked(anonymised(small(30)), 0, 1000), aix, ""},
		"Ethernet with no IP":         {6, likeMicro(arp(9)), aix, ""},
		"Token Ring":                  {6, clocked(synth.Relink(small(9), tokenRing), 0, 1000), old, ""},
		"fractions over a million":    {9, clocked(opaque(90, 5), date, second/7), aix, ""},
		"nothing tells":               {9, clocked(opaque(90, 5), 0, 1000), aix, old},
		"fractions like microseconds": {6, likeMicro(opaque(9, 5)), old, aix},
		"in too few seconds":          {6, likeMicro(opaque(4, 5)), aix, old},
		"fractions that stay tiny":    {6, clocked(opaque(20, 5), date, second+1000), aix, old},
		"one fraction over a million": {
			6, append(likeMicro(opaque(20, 5)), clocked(opaque(1, 1), date+21.5e9, 0)...), aix, old,
		},
	} {
		f := synth.Variant(aix, synth.Big).WithLink(c.link)
		r := read(f.Lay(c.packets).Bytes)
		if r.Variant != c.want || r.Rival != c.rival {
			t.Errorf("%s: %s against %q, want %s against %q", name, r.Variant, r.Rival, c.want, c.rival)
		}
	}
}

func TestRecordsThatContradictTheHeader(t *testing.T) {
	uptime := clocked(opaque(80, 1), 19000*second, second/9)
	modified := synth.Variant("modified", synth.Big)
	for name, c := range map[string]struct {
		records []byte
		variant string
		order   variants.ByteOrder
	}{
		"the other byte order":    {records(little, uptime), "standard", variants.LittleEndian},
		"and only two records":    {records(little, uptime[:2]), "standard", variants.LittleEndian},
		"and damage further on":   {damaged(little, uptime, 40)[24:], "standard", variants.LittleEndian},
		"and damage in the first": {damaged(little, synth.Traffic(1, 80), 0)[24:], "standard", variants.LittleEndian},
		"and a length that reads as a cut tail": {
			records(synth.Variant("timeval64", synth.Little), clocked(opaque(9, 1), 0, 1000)), "timeval64", variants.LittleEndian,
		},
		"a header size that the magic does not allow": {
			records(synth.Variant("ss990915", synth.Big), uptime), "ss990915", variants.BigEndian,
		},
	} {
		r := read(join(big.Header(), c.records))
		if r.Basis != format.Contradicted || r.Variant != c.variant || r.ByteOrder != c.order {
			t.Errorf("%s: %+v", name, r)
		}
	}
	r := read(join(modified.Header(), records(big, uptime[:1])))
	if r.Basis != format.Stated {
		t.Errorf("one record of another size: %+v", r)
	}
}

func TestANestedCaptureDoesNotContradictTheHeader(t *testing.T) {
	inner := records(little, small(400))
	for name, link := range map[string]uint32{"known packets": 1, "unknown packets": 147} {
		file := big.WithLink(link).Lay(synth.NewSource(2, synth.Mixed).Carry(inner))
		r := read(file.Apply(synth.Zeroed(nil, file.Starts[0], 16), synth.Erased(nil, file.Starts[9], 16)).Bytes)
		if r.Basis != format.Stated || r.ByteOrder != variants.BigEndian {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestLinkOf(t *testing.T) {
	const corrupt = 0x00ba0000
	spoiled := func(link uint32) synth.Format {
		f := little.WithLink(link)
		f.Magic = 0x12345678
		return f
	}
	ip, raw, unknown := small(9), synth.Relink(small(9), ""), clocked(opaque(9, 3), date, 1000)
	for name, c := range map[string]struct {
		format  synth.Format
		packets []synth.Packet
		want    linktype.Type
		basis   format.Basis
	}{
		"stated":                     {little.WithLink(147), ip, 147, format.Stated},
		"contradicted":               {little, raw, linktype.Raw, format.Contradicted},
		"a system's own number":      {little.WithLink(12), raw, linktype.Raw, format.Stated},
		"also in a spoiled header":   {spoiled(11), unknown, linktype.ATMRFC1483, format.Stated},
		"spoiled, and nothing tells": {spoiled(147), unknown, 147, format.Inferred},
		"spoiled, and IP tells":      {spoiled(147), ip, linktype.Ethernet, format.Inferred},
		"spoiled, and a likeness":    {spoiled(147), clocked(arp(9), date, 1000), 147, format.Inferred},
		"spoiled, and borne out":     {spoiled(228), raw, linktype.IPv4, format.Inferred},
		"corrupt, and a likeness":    {little.WithLink(corrupt | 147), arp(9), linktype.Ethernet, format.Inferred},
		"corrupt above a known type": {little.WithLink(corrupt | 147), unknown, 147, format.Inferred},
		"corrupt above a misfit":     {little.WithLink(corrupt | 1), unknown, 0, format.Unknown},
		"corrupt above no type":      {little.WithLink(corrupt | 4711), unknown, 0, format.Unknown},
		"corrupt above a system's":   {little.WithLink(corrupt | 12), ip, linktype.Ethernet, format.Inferred},
	} {
		r := read(c.format.Lay(c.packets).Bytes)
		if r.Link.Type != c.want || r.LinkBasis != c.basis {
			t.Errorf("%s: %v, %s", name, r.Link.Type, r.LinkBasis)
		}
	}
}

func TestShomitisMediaAreToldByTheFirstRecord(t *testing.T) {
	const medium = 14
	for padding, want := range map[uint32]linktype.Type{12: linktype.Null, 16: linktype.TokenRing} {
		header := join([]byte("snoop\x00\x00\x00"), big.Words(2, medium))
		r := read(join(header, big.Words(60, 60, 24+60+padding, 0, date/second, 0), noise(60+int(padding))))
		if r.Link.Type != want {
			t.Errorf("%d bytes of padding: %v", padding, r.Link.Type)
		}
	}
}

func TestAGivenLinkTypeSpeaksForALayout(t *testing.T) {
	// One packet that is cut short fits any size of record header, and this one's header names another link type.
	in := synth.Variant("nokia", synth.Big).WithLink(147).Lay(synth.NewSource(1, synth.Large).Take(1)).Bytes[:200]
	if r := readWith(whole(in), format.Hints{LinkType: new(linktype.Ethernet)}); r.Variant != "nokia" || r.Rival != "" {
		t.Errorf("%+v", r)
	}
}

func TestAGivenLinkTypeKeepsOnlyItsOwnPadding(t *testing.T) {
	in := synth.Variant("aix", synth.Big).WithLink(15).Lay(clocked(opaque(9, 3), date, second/7)).Bytes
	for given, padding := range map[linktype.Type]int{linktype.FDDI: 3, linktype.Ethernet: 0} {
		r := readWith(whole(in), format.Hints{LinkType: &given})
		if r.Link != (variants.Link{Type: given, Padding: padding}) || r.LinkBasis != format.Given {
			t.Errorf("%v: %+v", given, r)
		}
	}
}
