package ethernet

import (
	"bytes"
	"hash/crc32"
	"strings"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

const (
	addresses = "destinsource"
	snap      = "\xaa\xaa\x03\x00\x00\x00\x08\x00"
	ip        = "\x45\x00\x00\x18 and twenty more....."
)

var noAddresses = strings.Repeat("\x00", 12)

// convert returns the frames in a whole packet, with commas between them.
func convert(t *testing.T, from linktype.Type, data string) (string, Omission) {
	t.Helper()
	frames, omission, _ := new(Converter).Convert(link.Packet{Link: from, Data: []byte(data), Length: uint32(len(data))})
	var all [][]byte
	for i := range frames {
		all = append(all, frames[i].Append(nil))
		if length := frames[i].WireLength(); int(length) != len(all[i]) {
			t.Errorf("%q has the length %d", all[i], length)
		}
	}
	return string(bytes.Join(all, []byte(","))), omission
}

func TestWhatEndsTheHeader(t *testing.T) {
	const fddi, cooked = "\x50" + addresses, "\x00\x00\x00\x01\x00\x00........"
	body := func(size int) string { return strings.Repeat("B", size) }
	for name, c := range map[string]struct {
		from     linktype.Type
		in, want string
		omission Omission
	}{
		"SNAP":              {linktype.FDDI, fddi + snap + ip, addresses + "\x08\x00" + ip, ""},
		"the longest 802.3": {linktype.FDDI, fddi + body(1500), addresses + "\x05\xdc" + body(1500), ""},
		"a byte more":       {linktype.FDDI, fddi + body(1501), addresses + "\x88\x70" + body(1501), ""},
		"OSI":               {linktype.PPP, "\x23" + body(1497), noAddresses + "\x05\xdc\xfe\xfe\x03" + body(1497), ""},
		"a byte more of it": {linktype.PPP, "\x23" + body(1498), noAddresses + "\x88\x70\xfe\xfe\x03" + body(1498), ""},
		"Novell":            {linktype.SLL, cooked + "\x00\x01" + body(1500), noAddresses + "\x05\xdc" + body(1500), ""},
		"too much Novell":   {linktype.SLL, cooked + "\x00\x01" + body(1501), "", tooLong},
		"a tag":             {linktype.DSA, addresses + "\x20\x00\x00\x07\x00\x01.", addresses + "\x81\x00\x00\x07\x00\x01.", ""},
		"a carried length":  {linktype.Broadcom, addresses + "tag.\x00\x03llc+pad", addresses + "\x00\x03llc+pad", ""},
		"USB":               {linktype.USBLinux, ip, "", UnknownLink},
	} {
		if got, omission := convert(t, c.from, c.in); got != c.want || omission != c.omission {
			t.Errorf("%s: %.40q, %q", name, got, omission)
		}
	}
}

func TestASubframeThatIsLeftOutCostsNoOther(t *testing.T) {
	const header = "\x88\x00.." + addresses + "bssid.\x00\x00\x80\x00"
	const full, empty = addresses + "\x00\x0a" + snap + "ip", addresses + "\x00\x02.."
	const want = addresses + "\x08\x00ip"
	got, omission := convert(t, linktype.IEEE80211, header+full+empty+full)
	if got != want+","+want || omission != omissions[link.NoData] {
		t.Errorf("%q, %q", got, omission)
	}
}

func TestWhatAnFCSSays(t *testing.T) {
	const radiotap, endsWithFCS, failed = "\x00\x00\x09\x00\x02\x00\x00\x00", "\x10", "\x50"
	frame := "\x08\x00.." + addresses + "bssid.\x00\x00" + snap + ip[:24]
	right := string(wire.Little.AppendUint32(nil, crc32.ChecksumIEEE([]byte(frame))))
	for _, c := range []struct {
		name, flags, fcs string
		want             packet.Outcome
	}{
		{"failed", failed, "1234", packet.Wrong},
		{"right", endsWithFCS, right, packet.Right},
		{"wrong", endsWithFCS, "1234", packet.Wrong},
		{"not filled in", endsWithFCS, "\x00\x00\x00\x00", packet.Zero},
		{"not there", endsWithFCS, "", packet.Unchecked},
	} {
		data := []byte(radiotap + c.flags + frame + c.fcs)
		frames, _, fcs := new(Converter).Convert(link.Packet{Link: linktype.Radiotap, Data: data, Length: uint32(len(data))})
		if fcs.HasFailed != (c.flags == failed) {
			t.Errorf("%s: the radio's word is lost", c.name)
		}
		verdict := packet.CheckFCS(&fcs)
		if got := string(frames[0].Append(nil)); verdict != c.want || got != addresses+"\x08\x00"+ip[:24] {
			t.Errorf("%s: %q, %d", c.name, got, verdict)
		}
	}
}

func FuzzConvert(f *testing.F) {
	for _, from := range []uint16{0, 6, 9, 10, 101, 104, 105, 113, 117, 119, 127, 178, 192, 197, 239, 258, 274, 276, 284} {
		f.Add(from, []byte("\x50"+addresses+snap+ip), uint16(0), uint8(0))
	}
	f.Fuzz(func(t *testing.T, from uint16, data []byte, uncaptured uint16, fcs uint8) {
		p := link.Packet{Link: linktype.Type(from), Data: data, Length: uint32(len(data)) + uint32(uncaptured), FCS: int(fcs)}
		frames, omission, _ := new(Converter).Convert(p)
		if len(frames) == 0 && omission == "" {
			t.Fatal("the packet is gone in silence")
		}
		for _, frame := range frames {
			size := len(frame.Append(nil))
			if size > int(frame.WireLength()) || size > len(data)+MostGrowth(p.Link)+len(frame.LLC) {
				t.Fatalf("%d bytes became %d of %d", len(data), size, frame.WireLength())
			}
		}
	})
}
