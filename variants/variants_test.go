package variants

import (
	"slices"
	"testing"
	"time"
)

func TestACloneSharesNoBytes(t *testing.T) {
	block := []byte("head data tail")
	record := Record{Time: 7, Block: block, Data: block[5:9], Interface: &Interface{}}
	clone := record.Clone()
	clear(block)
	if string(clone.Data) != "data" || string(clone.Block) != "head data tail" || clone.Interface != record.Interface {
		t.Errorf("%+v", clone)
	}
	if (Record{}).Clone().Block != nil {
		t.Error("a record with no block gained one")
	}
}

func TestTimestamp(t *testing.T) {
	got := Record{Time: 1_000_000_000_000_000_042}.Timestamp()
	if got != time.Date(2001, 9, 9, 1, 46, 40, 42, time.UTC) {
		t.Error(got)
	}
	if !(Record{Marks: Untimed}).Timestamp().IsZero() {
		t.Error("a packet with no time has one")
	}
}

func TestLinkTypesAreThoseOfTheRegistry(t *testing.T) {
	for name, c := range map[string][2]LinkType{
		"null": {LinkTypeNull, 0}, "Ethernet": {LinkTypeEthernet, 1}, "DLT_PPP": {LinkTypePPP, 9},
		"raw": {LinkTypeRaw, 101}, "ieee802_11": {LinkTypeIEEE80211, 105}, "sll": {LinkTypeLinuxSLL, 113},
		"radiotap": {LinkTypeRadiotap, 127}, "LINKTYPE_LINUX_SLL2": {LinkTypeLinuxSLL2, 276},
	} {
		parsed, err := ParseLinkType(name)
		if err != nil || parsed != c[1] || c[0] != c[1] {
			t.Errorf("%s: parsed %d, constant %d, want %d: %v", name, parsed, c[0], c[1], err)
		}
	}
}

func TestWhichVariantsAcceptAHeader(t *testing.T) {
	for _, c := range []struct {
		header FileHeader
		want   []string
	}{
		{FileHeader{Major: 2, Minor: 2, Link: 6}, []string{"aix", "old-lengths", "snoop"}},
		{FileHeader{Major: 2, Minor: 2, Link: 1}, []string{"old-lengths", "snoop"}},
		{FileHeader{Major: 543}, []string{"old-lengths"}},
		{FileHeader{Major: 2, Minor: 4, SnapLen: 2048}, []string{"fritzbox", "snoop"}},
	} {
		var got []string
		for _, d := range Builtin() {
			if d.Accepts != nil && d.Accepts(c.header) {
				got = append(got, d.Name)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v: %q, want %q", c.header, got, c.want)
		}
	}
}

func TestLinuxFieldsBecomeFlags(t *testing.T) {
	for _, c := range []struct{ index, packetType, flags byte }{
		{0, 0, 0}, {3, 0, 0b001_01}, {3, 1, 0b011_01}, {3, 2, 0b010_01}, {3, 3, 0b100_01}, {0, 4, 0b10}, {3, 9, 0},
	} {
		var record Record
		modified.Adjust(&record, []byte{19: c.index, 22: c.packetType, 23: 0}, &FileHeader{ByteOrder: BigEndian})
		if record.IfIndex != uint32(c.index) || record.Flags != uint32(c.flags) {
			t.Errorf("%+v: %+v", c, record)
		}
	}
}

func TestNokiaATMTrafficIsNamedAsSunNamesIt(t *testing.T) {
	for data, want := range map[string]byte{
		"\x00\x00\x00\x05": 6, "\x00\x00\x00\x10": 5, "\x00\x00\x00\x20\xaa\xaa\x03": 2,
		"\x00\x00\x00\x20a bridged LAN frame": 1,
		"\x80\x00\x00\x05":                    0x86, "\x7f\x00\x00\x05": 6, // only the top bit is the direction
	} {
		record := Record{Data: []byte(data)}
		nokia.Adjust(&record, nil, &FileHeader{Link: nokiaATM})
		if record.Data[0] != want {
			t.Errorf("%q: %d, want %d", data, record.Data[0], want)
		}
	}
}

func TestSnoopHeaderOfRFC1761(t *testing.T) {
	h, ok := sunSnoop.ParseFileHeader([]byte("snoop\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x08"))
	if !ok || h.Major != 2 || h.Link != 10 || h.ByteOrder != BigEndian {
		t.Errorf("FDDI: %+v, %v", h, ok)
	}
	if _, ok := sunSnoop.ParseFileHeader([]byte("snooping on you!")); ok {
		t.Error("text passes")
	}
}
