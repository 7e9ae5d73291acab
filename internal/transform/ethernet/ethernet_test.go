package ethernet

import (
	"encoding/hex"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// The layouts are those of tcpdump.org's pages on each link type, and of IEEE 802.
const (
	a, b, c, d = "02000000000a", "02000000000b", "02000000000c", "02000000000d"
	none       = "000000000000"
	ip, ip6    = "4500aabbcc", "6000aabbcc"
	snap       = "aaaa03 000000 0800"
	bare       = none + none + "0800" + ip
	bare6      = none + none + "86dd" + ip6
	aFromB     = a + b + "0800" + ip
	direct     = "0800 0000" + a + b + c + "0000" + snap + ip
	stp        = "424203 000000000000"
)

func unhex(s string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func withCRC(frame string) string {
	return frame + hex.EncodeToString(wire.Little.AppendUint32(nil, crc32.ChecksumIEEE(unhex(frame))))
}

// cases hold a packet, and its frames with commas between them or why it has none.
var cases = []struct {
	name     string
	link     linktype.Type
	in, want string
	omission Omission
}{
	{"raw IPv4", 101, ip, bare, ""},
	{"raw IPv6", 229, ip6, bare6, ""},
	{"raw junk", 101, "00", "", otherProtocol},
	{"NULL", 0, "02000000" + ip, bare, ""},
	{"NULL from Darwin", 0, "0000001e" + ip6, bare6, ""},
	{"NULL from Windows", 0, "17000000" + ip6, bare6, ""},
	{"NULL with PPP", 0, "ff030021" + ip, bare, ""},
	{"LOOP", 108, "00000018" + ip6, bare6, ""},
	{"SLL", 113, "0000 0001 0006" + b + "0000 0800" + ip, none + b + "0800" + ip, ""},
	{"SLL with a tag", 113, "0000 0001 0006" + b + "0000 8100 0007 0800" + ip, none + b + "8100 0007 0800" + ip, ""},
	{"SLL of a tunnel", 113, "0000 0300 0004 0a000001 00000000 0800" + ip, bare, ""},
	{"SLL with LLC", 113, "0002 0001 0006" + b + "0000 0004" + stp, none + b + "0009" + stp, ""},
	{"SLL with CAN", 113, "0000 0118 0000" + none + "0000 000c 0000", "", otherProtocol},
	{"SLL with netlink", 113, "0000 0338 0000" + none + "0000 0004" + stp, "", otherProtocol},
	{"SLL2", 276, "86dd 0000 00000002 0001 04 06" + b + "0000" + ip6, none + b + "86dd" + ip6, ""},
	{"PPP", 9, "ff03 0021" + ip, bare, ""},
	{"PPP compressed", 9, "57" + ip6, bare6, ""},
	{"PPP bridging", 50, "ff03 0031 8001" + aFromB + "01020304", aFromB, ""},
	{"PPP with a direction", 204, "01 0021" + ip, bare, ""},
	{"PPP's own", 9, "ff03 c021 0101", "", otherProtocol},
	{"PPPoE", 51, "1100 0001 0007 0021" + ip, none + none + "8864 1100 0001 0007 0021" + ip, ""},
	{"Cisco", 104, "0f00 0800" + ip, bare, ""},
	{"Cisco as PPP", 50, "8f00 86dd" + ip6, bare6, ""},
	{"Cisco's keepalive", 104, "8f00 8035 00", "", otherProtocol},
	{"NFLOG", 239, "02000000 0900 0900" + ip + "000000 0800 0b00 00000000", bare, ""},
	{"NFLOG's sender", 239, "02000000 1000 0800 0006 0000" + b + "0000 0900 0900" + ip, none + b + "0800" + ip, ""},
	{
		"NFLOG of a bridge", 239, "07000000 0800 0100 0800 0000 1200 1000" + a + b + "0800 0000" +
			"1400 1480 0600 0100 8100 0000 0600 0200 0007 0000 0900 0900" + ip, a + b + "8100 0007 0800" + ip, "",
	},
	{"NFLOG with no packet", 239, "02000000", "", noData},
	{"FDDI", 10, "50" + a + b + snap + ip, aFromB, ""},
	{"FDDI's management", 10, "41" + a + b + snap + ip, "", noData},
	{"FDDI with long LLC", 10, "50" + a + b + strings.Repeat(stp, 200), "", tooLong},
	{"Token Ring", 6, "1040" + a + b + snap + ip, aFromB, ""},
	{"Token Ring with a route", 6, "1040" + a + "82000000000b 0630 0011 0020" + snap + ip, aFromB, ""},
	{"Token Ring's MAC", 6, "1000" + a + b + snap, "", noData},
	{"802.11", 105, direct, aFromB, ""},
	{"802.11 with an FCS", 105, withCRC(direct), aFromB, ""},
	{"802.11 to an AP", 105, "0801 0000" + c + b + a + "0000" + snap + ip, aFromB, ""},
	{"802.11 from an AP, HT", 105, "8882 0000" + a + c + b + "0000 0000 00000000" + snap + ip, aFromB, ""},
	{"802.11 between APs", 105, "0803 0000" + c + d + a + "0000" + b + snap + ip, aFromB, ""},
	{"802.11 mesh", 105, "8803 0000" + c + d + c + "0000" + d + "0001 021f00000000" + a + b + snap + ip, aFromB, ""},
	{
		"802.11 aggregate", 105, "8802 0000" + a + c + c + "0000 8000" + a + b + "000d" + snap + ip + "00" +
			a + d + "000d" + snap + ip, aFromB + "," + a + d + "0800" + ip, "",
	},
	{"802.11 protected", 105, "0840" + direct[4:], "", encrypted},
	{"802.11 fragment", 105, "0804" + direct[4:], "", fragment},
	{"802.11 beacon", 105, "8000" + direct[4:], "", noData},
	{"802.11 null", 105, "4800" + direct[4:], "", noData},
	{"radiotap", 127, "0000 0800 00000000" + direct, aFromB, ""},
	{
		"radiotap with FCS and padding", 127, "0000 1900 03000080 00000000 00000000 0102030405060708 30" +
			"8800 0000" + a + b + c + "0000 0000 0000" + snap + ip + "01020304", aFromB, "",
	},
	{"PPI", 192, "0000 2000 69000000 0200 1400 0000000000000000 0100" + none + "00000000" + direct + "01020304", aFromB, ""},
	{"PPI with Ethernet", 192, "0000 0800 01000000" + aFromB, aFromB, ""},
	{"the lowest EtherType", 104, "0f00 0600" + ip, none + none + "0600" + ip, ""},
	{"the longest 802.3", 10, "50" + a + b + strings.Repeat("42", 1500), a + b + "05dc" + strings.Repeat("42", 1500), ""},
	{"a byte more", 10, "50" + a + b + strings.Repeat("42", 1501), "", tooLong},
	{"802.1H", 10, "50" + a + b + "aaaa03 0000f8 8137" + ip, a + b + "8137" + ip, ""},
	{"NULL with IPX", 0, "17000000 ffff001e", none + none + "8137 ffff001e", ""},
	{"PPP bridging with padding", 9, "0031 0201" + aFromB + "0000", aFromB, ""},
	{"802.11's last fragment", 105, "0800 0000" + a + b + c + "0100" + snap + ip, "", fragment},
	{"802.11 aggregate, taken apart", 105, "8800 0000" + a + b + c + "0000 8000" + snap + ip, aFromB, ""},
	{"PPI with USB", 192, "0000 0800 bd000000" + aFromB, "", otherProtocol},
}

func TestEachLinkType(t *testing.T) {
	var converter Converter
	for _, c := range cases {
		in := unhex(c.in)
		frames, omission := converter.Convert(Packet{Link: c.link, Data: in, Length: uint32(len(in))})
		var got []string
		for _, frame := range frames {
			got = append(got, hex.EncodeToString(frame.Append(nil)))
			if int(frame.Length()) != len(frame.Append(nil)) {
				t.Errorf("%s: a whole frame has the length %d", c.name, frame.Length())
			}
		}
		if strings.Join(got, ",") != strings.ReplaceAll(c.want, " ", "") || omission != c.omission {
			t.Errorf("%s: %s, %q", c.name, got, omission)
		}
	}
}

func TestASlicedPacketGivesTheStartOfItsFrame(t *testing.T) {
	var converter Converter
	for _, c := range cases {
		in := unhex(c.in)
		want := unhex(strings.Split(c.want, ",")[0])
		for size := range len(in) {
			frames, _ := converter.Convert(Packet{Link: c.link, Data: in[:size:size], Length: uint32(len(in))})
			isLastByteGone := size == len(in)-1 && c.omission == "" && !strings.Contains(c.name, "an FCS")
			if !isLastByteGone {
				continue // it is enough that there was no panic
			}
			got := frames[0].Append(nil)
			if !slices.Equal(got, want[:len(got)]) || len(got) < len(want)-1 || int(frames[0].Length()) != len(want) {
				t.Errorf("%s: %x of %d bytes", c.name, got, frames[0].Length())
			}
		}
	}
}

func TestAnFCSThatTheFileAndRadiotapBothStateIsTakenOffOnce(t *testing.T) {
	in := unhex("0000 0900 02000000 10" + withCRC(direct))
	frames, _ := new(Converter).Convert(Packet{Link: linktype.Radiotap, Data: in, Length: uint32(len(in)), FCS: 4})
	if got := frames[0].Append(nil); !slices.Equal(got, unhex(aFromB)) {
		t.Errorf("%x", got)
	}
}

func FuzzConvert(f *testing.F) {
	for _, c := range cases {
		f.Add(uint16(c.link), unhex(c.in), uint16(0), uint8(0))
	}
	f.Fuzz(func(t *testing.T, number uint16, data []byte, uncaptured uint16, fcs uint8) {
		link := linktype.Type(number)
		if !Converts(link) {
			return
		}
		packet := Packet{Link: link, Data: data, Length: uint32(len(data)) + uint32(uncaptured), FCS: int(fcs)}
		frames, omission := new(Converter).Convert(packet)
		if len(frames) == 0 && omission == "" {
			t.Fatal("the packet is gone in silence")
		}
		for _, frame := range frames {
			size := len(frame.Append(nil))
			if size > int(frame.Length()) || size > len(data)+MostGrowth(link) {
				t.Fatalf("%d bytes became %d of %d", len(data), size, frame.Length())
			}
		}
	})
}
