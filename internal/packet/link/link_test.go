package link

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// The layouts are those of tcpdump.org's pages on each link type, of IEEE 802, and of the RFCs that the code cites.
const (
	a, b, c, d = "02000000000a", "02000000000b", "02000000000c", "02000000000d"
	none       = "000000000000"
	ip, ip6    = "4500aabbcc", "6000aabbcc"
	snap       = "aaaa03 000000 0800"
	bare       = none + none + "0800" + ip
	bare6      = none + none + "86dd" + ip6
	aFromB     = a + b + "0800" + ip
	header     = " 0000" + a + b + c + "0000"
	direct     = "0800" + header + snap + ip
	noise      = "9d1f64c2 e07b38a5 16"
	llc        = "8870"
	isis       = "831b0100"
	osi        = none + none + llc + "fefe03" + isis
	// sized is an IPv4 header that gives its own length.
	sized    = "45000014 00000000 40fd0000 0a000001 0a000002"
	arp      = "0001 0800 0604 0001"
	preamble = "55555555555555"
	erfTime  = "0000000000f15365"
	stp      = "424203 000000000000"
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

// withMCRC ends a piece of a frame as 802.3's clause 99.3.6 has it.
func withMCRC(piece string) string {
	return piece + hex.EncodeToString(wire.Little.AppendUint32(nil, crc32.ChecksumIEEE(unhex(piece))^0xffff))
}

func zeros(count int) string { return strings.Repeat("00", count) }

// cases hold a packet, and its frames with commas between them or why it has none.
var cases = []struct {
	name     string
	link     linktype.Type
	in, want string
	reason   Reason
}{
	{"raw IPv4", 101, ip, bare, None},
	{"raw IPv6", 229, ip6, bare6, None},
	{"raw junk", 101, "00", "", OtherProtocol},
	{"NULL", 0, "02000000" + ip, bare, None},
	{"NULL from Darwin", 0, "0000001e" + ip6, bare6, None},
	{"NULL from Windows", 0, "17000000" + ip6, bare6, None},
	{"NULL with PPP", 0, "ff030021" + ip, bare, None},
	{"LOOP", 108, "00000018" + ip6, bare6, None},
	{"SLL", 113, "0000 0001 0006" + b + "0000 0800" + ip, none + b + "0800" + ip, None},
	{"SLL with a tag", 113, "0000 0001 0006" + b + "0000 8100 0007 0800" + ip, none + b + "8100 0007 0800" + ip, None},
	{"SLL of a tunnel", 113, "0000 0300 0004 0a000001 00000000 0800" + ip, bare, None},
	{"SLL with LLC", 113, "0002 0001 0006" + b + "0000 0004" + stp, none + b + llc + stp, None},
	{"SLL with CAN", 113, "0000 0118 0000" + none + "0000 000c 0000", "", OtherProtocol},
	{"SLL with netlink", 113, "0000 0338 0000" + none + "0000 0004" + stp, "", OtherProtocol},
	{"SLL2", 276, "86dd 0000 00000002 0001 04 06" + b + "0000" + ip6, none + b + "86dd" + ip6, None},
	{"PPP", 9, "ff03 0021" + ip, bare, None},
	{"PPP compressed", 9, "57" + ip6, bare6, None},
	{"PPP bridging", 50, "ff03 0031 8001" + aFromB + "01020304", aFromB, None},
	{"PPP with a direction", 204, "01 0021" + ip, bare, None},
	{"PPP's own", 9, "ff03 c021 0101", "", OtherProtocol},
	{"PPPoE", 51, "1100 0001 0007 0021" + ip, none + none + "8864 1100 0001 0007 0021" + ip, None},
	{"Cisco", 104, "0f00 0800" + ip, bare, None},
	{"Cisco as PPP", 50, "8f00 86dd" + ip6, bare6, None},
	{"Cisco's keepalive", 104, "8f00 8035 00", "", OtherProtocol},
	{"NFLOG", 239, "02000000 0900 0900" + ip + "000000 0800 0b00 00000000", bare, None},
	{"NFLOG's sender", 239, "02000000 1000 0800 0006 0000" + b + "0000 0900 0900" + ip, none + b + "0800" + ip, None},
	{
		"NFLOG of a bridge", 239, "07000000 0800 0100 0800 0000 1200 1000" + a + b + "0800 0000" +
			"1400 1480 0600 0100 8100 0000 0600 0200 0007 0000 0900 0900" + ip, a + b + "8100 0007 0800" + ip, None,
	},
	{"NFLOG with no packet", 239, "02000000", "", NoData},
	{"FDDI", 10, "50" + a + b + snap + ip, aFromB, None},
	{"FDDI's management", 10, "41" + a + b + snap + ip, "", NoData},
	{"Token Ring", 6, "1040" + a + b + snap + ip, aFromB, None},
	{"Token Ring with a route", 6, "1040" + a + "82000000000b 0630 0011 0020" + snap + ip, aFromB, None},
	{"Token Ring's MAC", 6, "1000" + a + b + snap, "", NoData},
	{"802.11", 105, direct, aFromB, None},
	{"802.11 with an FCS", 105, withCRC(direct), aFromB, None},
	{"802.11 to an AP", 105, "0801 0000" + c + b + a + "0000" + snap + ip, aFromB, None},
	{"802.11 from an AP, HT", 105, "8882 0000" + a + c + b + "0000 0000 00000000" + snap + ip, aFromB, None},
	{"802.11 between APs", 105, "0803 0000" + c + d + a + "0000" + b + snap + ip, aFromB, None},
	{"802.11 mesh", 105, "8803 0000" + c + d + c + "0000" + d + "0001 021f00000000" + a + b + snap + ip, aFromB, None},
	{
		"802.11 aggregate", 105, "8802 0000" + a + c + c + "0000 8000" + a + b + "000d" + snap + ip + "00" +
			a + d + "000d" + snap + ip, aFromB + "," + a + d + "0800" + ip, None,
	},
	{"802.11 protected", 105, "0840" + header + "01000020 00000000" + noise, "", Encrypted},
	{"802.11 protected and cut", 105, "0840 0000", "", Encrypted},
	{"802.11 decrypted", 105, "0840" + direct[4:], aFromB, None},
	{"802.11 decrypted, with WEP's IV", 105, "0840" + header + "01020300" + snap + ip, aFromB, None},
	{"802.11 decrypted, with CCMP's header", 105, "0840" + header + "01000020 00000000" + snap + ip, aFromB, None},
	{"802.11 decrypted aggregate", 105, "8840" + header + "8000" + a + b + "000d" + snap + ip, aFromB, None},
	{"802.11 fragment", 105, "0804" + direct[4:], "", WirelessFragment},
	{"802.11 beacon", 105, "8000" + direct[4:], "", NoData},
	{"802.11 null", 105, "4800" + direct[4:], "", NoData},
	{"radiotap", 127, "0000 0800 00000000" + direct, aFromB, None},
	{
		"radiotap with FCS and padding", 127, "0000 1900 03000080 00000000 00000000 0102030405060708 30" +
			"8800 0000" + a + b + c + "0000 0000 0000" + snap + ip + "01020304", aFromB, None,
	},
	{"PPI", 192, "0000 2000 69000000 0200 1400 0000000000000000 0100" + none + "00000000" + direct + "01020304", aFromB, None},
	{"PPI with Ethernet", 192, "0000 0800 01000000" + aFromB, aFromB, None},
	{"the lowest EtherType", 104, "0f00 0600" + ip, none + none + "0600" + ip, None},
	{"802.1H", 10, "50" + a + b + "aaaa03 0000f8 8137" + ip, a + b + "8137" + ip, None},
	{"NULL with IPX", 0, "17000000 ffff001e", none + none + "8137 ffff001e", None},
	{"PPP bridging with padding", 9, "0031 0201" + aFromB + "0000", aFromB, None},
	{"802.11's last fragment", 105, "0800 0000" + a + b + c + "0100" + snap + ip, "", WirelessFragment},
	{"802.11 aggregate, taken apart", 105, "8800 0000" + a + b + c + "0000 8000" + snap + ip, aFromB, None},
	{"PPI in PPI", 192, "0000 0800 c0000000 0000 0800 01000000" + aFromB, "", OtherProtocol},
	{"Prism", 119, "44000000 90000000" + zeros(136) + direct, aFromB, None},
	{"Prism, big-endian, with an FCS", 119, "00000041 00000090" + zeros(136) + withCRC(direct), aFromB, None},
	{"Prism with no header", 119, direct, aFromB, None},
	{"AVS as Prism", 119, "80211002 00000050" + zeros(72) + direct, aFromB, None},
	{"AVS with ones for an FCS", 163, "80211001 00000040" + zeros(56) + direct + "ffffffff", aFromB, None},
	{"DSA", 284, a + b + "c00a 0539 0800" + ip, aFromB, None},
	{"DSA that was a VLAN tag", 284, a + b + "e00b a539 0800" + ip, a + b + "8100 b539 0800" + ip, None},
	{"EDSA that was a VLAN tag", 285, a + b + "dada 0000 2008 1007 0800" + ip, a + b + "8100 0007 0800" + ip, None},
	{"Broadcom", 281, a + b + "2c000080 0800" + ip, aFromB, None},
	{"Broadcom, prepended", 282, "20000020" + aFromB, aFromB, None},
	{"mPacket", 274, preamble + "d5" + withCRC(aFromB), aFromB, None},
	{"mPacket that could have been preempted", 274, preamble + "4c" + withCRC(aFromB), aFromB, None},
	{"mPacket that was", 274, preamble + "e6" + withMCRC(aFromB), "", Fragment},
	{"mPacket that continues", 274, preamble[2:] + "61 e6" + withCRC(noise), "", Fragment},
	{"mPacket that verifies", 274, preamble + "07" + zeros(64), "", NoData},
	{"enc", 109, "02000000 00001234 000c0000" + ip, bare, None},
	{"pflog of FreeBSD", 117, "3d02" + zeros(62) + ip, bare, None},
	{"pflog of OpenBSD", 117, "6418" + zeros(98) + ip6, bare6, None},
	{"PKTAP", 258, "6c000000 01000000 01000000" + zeros(96) + aFromB, aFromB, None},
	{"PKTAP with no packet", 258, "6c000000 00000000 01000000" + zeros(96), "", NoData},
	{"PKTAP 2", 258, "2c00 0000 0000 0c00" + zeros(28) + "01000800 656e3000" + ip, bare, None},
	{"PKTAP as USER2", 149, "6c000000 01000000 00000000" + zeros(96) + "02000000" + ip, bare, None},
	{"another USER2", 149, aFromB + zeros(100), "", UnknownLink},
	{"Juniper", 178, "4d4743 80 0003 030101" + aFromB, aFromB, None},
	{"Juniper with no extensions", 178, "4d4743 01" + aFromB, aFromB, None},
	{"Juniper with no link header", 178, "4d4743 83 0003 030101 06000000" + ip6, bare6, None},
	{"Juniper with only MPLS", 178, "4d4743 03 04000000 00010140" + ip, none + none + "8847 00010140" + ip, None},
	{"Juniper's PPP", 179, "4d4743 00 ff03 0021" + ip, bare, None},
	{"Juniper's HDLC", 181, "4d4743 00 0f00 0800" + ip, bare, None},
	{"not Juniper", 178, aFromB, "", OtherProtocol},
	{"ERF", 197, erfTime + "0204 0029 0000 0017 0000" + withCRC(aFromB), aFromB, None},
	{"ERF, extended and padded", 197, erfTime + "9604 0028 0000 0005 90" + zeros(7) + zeros(8) + ip + "000000", bare, None},
	{"ERF with HDLC and an FCS", 197, erfTime + "0104 001d 0000 000d" + withCRC("0f00 0800"+ip), bare, None},
	{"ERF's provenance", 197, erfTime + "1b04 0018 0000 0008" + zeros(8), "", NoData},
	{"ERF with InfiniBand", 197, erfTime + "1504 0018 0000 0008" + zeros(8), "", OtherLink},
	{"MPLS", 219, "00010140" + ip, none + none + "8847 00010140" + ip, None},
	{"OSI in Cisco", 104, "8f00 fefe 74" + isis, osi, None},
	{"OSI in Cisco with no pad", 104, "8f00 fefe" + isis, osi, None},
	{"OSI in PPP", 9, "ff03 0023" + isis, osi, None},
	{"OSI in NULL", 0, "07000000" + isis, osi, None},
	{"CDP in Cisco", 104, "8f00 2000 02b4", none + none + llc + "aaaa03 00000c 2000 02b4", None},
	{"spanning tree in PPP", 9, "0201 0000", none + none + llc + "424203 0000", None},
	{"multilink", 9, "ff03 003d c0000021 0021" + sized, none + none + "0800" + sized, None},
	{"multilink with short numbers", 9, "3d c007 21" + sized, none + none + "0800" + sized, None},
	{"multilink whose number looks like IP's", 9, "003d c0000021 c021 0901 0008", "", OtherProtocol},
	{"multilink with framing inside", 9, "003d c0000001 ff03 0021" + sized, none + none + "0800" + sized, None},
	{"multilink's first piece", 9, "003d 80000001 0021" + sized, "", Fragment},
	{"multilink's last piece", 9, "003d 40000002 0021" + sized, "", Fragment},
	{"SLL of bridged GRE", 113, "0000 030a 0000" + zeros(8) + "6558" + aFromB, aFromB, None},
	{"SLL of GRE with OSI", 113, "0000 030a 0000" + zeros(8) + "00fe" + isis, osi, None},
	{"SLL of GRE with NHRP", 113, "0000 030a 0000" + zeros(8) + "2001 0001", none + none + llc + "aaaa03 00005e 0003 0001", None},
	{"SLL of GRE with PPP", 113, "0000 030a 0000" + zeros(8) + "880b ff03 0021" + ip, bare, None},
	{"SLL of GRE with WCCP", 113, "0000 030a 0000" + zeros(8) + "883e 00000000" + ip, bare, None},
	{"SLL2 of ERSPAN II", 276, "88be 0000 00000002 0337 00 00" + zeros(8) + "10000001 00000000" + aFromB, aFromB, None},
	{"SLL with tagged LLC", 113, "0002 0001 0006" + b + "0000 8100 0007 0004" + stp, none + b + "8100 0007" + llc + stp, None},
	{"SLL, misplaced tag", 113, "0000 0001 0006" + b + "8100 0007 0000 0800" + sized, none + b + "8100 0007 0800" + sized, None},
	{"SLL, misplaced VLAN 2048", 113, "0000 0001 0006" + b + "8100 0800 0000 0806" + arp, none + b + "8100 0800 0806" + arp, None},
	{"SLL with sent LLC", 113, "0004 0001 0006" + b + "0000 0009" + stp + "0000", none + b + llc + stp, None},
	{
		"SLL, misplaced inner tag", 113, "0003 0001 0006" + b + "0000 88a8 0018 0806 0019 0806" + arp,
		none + b + "88a8 0018 8100 0019 0806" + arp, None,
	},
	{
		"SLL2, misplaced inner tag", 276, "0800 0000 00000002 0001 03 06" + b + "0000 0019 0800" + sized,
		none + b + "8100 0019 0800" + sized, None,
	},
	{
		"SLL with a flow label like a tag", 113, "0000 0001 0006" + b + "0000 86dd 600086dd 0000" + zeros(34),
		none + b + "86dd 600086dd 0000" + zeros(34), None,
	},
	{"SLL padded like a tag", 113, "0000 0001 0006" + b + "8100 0806" + arp, none + b + "0806" + arp, None},
	{"SLL padded like a tag, with one", 113, "0000 0001 0006" + b + "8100 8100 0000 0800" + sized, none + b + "8100 0000 0800" + sized, None},
	{"SLL padded like a tag, with another protocol", 113, "0000 0001 0006" + b + "8100 88b5 0000 0001", none + b + "88b5 0000 0001", None},
	{
		"SLL2, misplaced tag", 276, "0800 0000 00000002 0001 00 06 0200 8100 0007 0000000b 0000" + sized,
		none + b + "8100 0007 0800" + sized, None,
	},
	{
		"SLL2, misplaced tag before LLDP", 276, "88cc 0000 00000002 0001 00 06 0200 88a8 0007 5e00530b 0000 0207",
		none + "02005e00530b" + "88a8 0007 88cc 0207", None,
	},
	{
		"SLL2, misplaced tag before PPPoE", 276,
		"8864 0000 00000002 0001 00 06 0200 8100 0007 5e00530b 1234 11000001 0016 0021" + sized,
		none + "02005e00530b" + "8100 0007 8864 11000001 0016 0021" + sized, None,
	},
	{
		"SLL2 from an address like a tag", 276, "0800 0000 00000002 0001 00 06 020081000007 1234" + sized,
		none + "020081000007 0800" + sized, None,
	},
	{"USB", 189, aFromB, "", UnknownLink},
	{"PPI with USB", 192, "0000 0800 bd000000" + aFromB, "", OtherProtocol},
}

func read(p Packet) (f Frame) {
	f.Read(&p)
	return f
}

// whole reads a packet of which all was captured.
func whole(t linktype.Type, data []byte) Frame {
	return read(Packet{Link: t, Data: data, Length: uint32(len(data)), SeeksFCS: true})
}

// asEthernet writes out a frame, with an EtherType even for LLC.
func asEthernet(f *Frame) string {
	tag := bytes.TrimPrefix(f.Tag[:], make([]byte, tagSize))
	return fmt.Sprintf("%x%x%x%04x%x%x", f.Destination, f.Source, tag, f.Type, f.LLC, f.Payload)
}

func TestEachLinkType(t *testing.T) {
	for _, c := range cases {
		f := whole(c.link, unhex(c.in))
		var got []string
		for more := f.Reason == None; more; more = f.Next() {
			got = append(got, asEthernet(&f))
			if f.Length != int64(len(f.Payload)) || f.IsTagMoved != strings.Contains(c.name, "misplaced") {
				t.Errorf("%s: %+v", c.name, f)
			}
		}
		if strings.Join(got, ",") != strings.ReplaceAll(c.want, " ", "") || f.Reason != c.reason {
			t.Errorf("%s: %s, for the reason %d", c.name, got, f.Reason)
		}
	}
}

func TestASlicedPacketGivesTheStartOfItsFrame(t *testing.T) {
	for _, c := range cases {
		in := unhex(c.in)
		want := whole(c.link, in)
		for size := range in {
			if got := read(Packet{Link: c.link, Data: in[:size:size], Length: uint32(len(in))}); got.At+len(got.Payload) > size {
				t.Errorf("%s, cut to %d bytes: %+v", c.name, size, got)
			}
		}
		if c.reason != None || strings.Contains(c.name, "an FCS") || strings.HasSuffix(c.in, arp) {
			continue // these need their last bytes
		}
		got := read(Packet{Link: c.link, Data: in[:len(in)-1], Length: uint32(len(in))})
		if !strings.HasPrefix(asEthernet(&want), asEthernet(&got)) || len(got.Payload) < len(want.Payload)-1 ||
			got.Length != want.Length || got.Reason != None {
			t.Errorf("%s: %+v", c.name, got)
		}
	}
}

func TestReadingCostsNoAllocation(t *testing.T) {
	for _, c := range cases {
		in := unhex(c.in)
		allocations := testing.AllocsPerRun(2, func() {
			f := whole(c.link, in)
			f.FCS.CRC()
			f.UnwrapMPLS()
			Locate(c.link, in)
		})
		if allocations != 0 {
			t.Errorf("%s: %v", c.name, allocations)
		}
	}
}

func TestAnFCSThatTheFileAndRadiotapBothStateIsTakenOffOnce(t *testing.T) {
	in := unhex("0000 0900 02000000 10" + withCRC(direct))
	f := read(Packet{Link: linktype.Radiotap, Data: in, Length: uint32(len(in)), FCS: 4})
	if got := asEthernet(&f); got != aFromB {
		t.Error(got)
	}
}

func TestWhatTheFCSCovers(t *testing.T) {
	const qosHeader = "8800" + header + "0000"
	padded := strings.Replace(withCRC(qosHeader+snap+ip), qosHeader, qosHeader+"eeee", 1)
	for name, c := range map[string]struct {
		link      linktype.Type
		in        string
		hasFailed bool
	}{
		"padded radiotap": {127, "0000 0900 02000000 30" + padded, false},
		"radiotap":        {127, "0000 0900 02000000 50" + withCRC(direct), true},
		"PPI":             {192, "0000 2000 69000000 0200 1400" + zeros(8) + "0500" + zeros(10) + withCRC(direct), true},
		"PPI of Ethernet": {192, "0000 1400 01000000 0800 0800 01000000 01000000" + withCRC(aFromB), true},
		"ERF":             {197, erfTime + "0214 0029 0000 0017 0000" + withCRC(aFromB), true},
		"bridged PPP":     {9, "0031 8101" + withCRC(aFromB) + "00", false},
	} {
		f := whole(c.link, unhex(c.in))
		if stated, computed, ok := f.FCS.CRC(); !ok || stated != computed || f.FCS.HasFailed != c.hasFailed {
			t.Errorf("%s: %x and %x, with %+v", name, stated, computed, f.FCS)
		}
	}
}

func TestIPIsFoundBehindShims(t *testing.T) {
	const labels, pppoe = "8847 00010040 00020140", "8864 1100 0001 0016"
	for shims, want := range map[string]bool{
		"88a8 0001 8100 0002 0800":            true,
		"001c" + snap:                         true,
		pppoe + "0021":                        true,
		pppoe + "21":                          true,
		pppoe + "002f":                        false, // its protocol field holds a connection's number
		labels:                                true,
		labels + "00000001" + a + b + "0800":  true,
		labels + a + b + "8100 0002 0800":     true,
		labels + "45000040 0000" + b + "0800": true, // an address that looks like IP
		labels + "10000007":                   false,
	} {
		f := whole(linktype.Ethernet, unhex(a+b+shims+sized))
		f.UnwrapMPLS()
		if f.IsIP() != want || want && !bytes.Equal(f.Payload, unhex(sized)) {
			t.Errorf("behind %s: %+v", shims, f)
		}
	}
}

func TestOnlyATellingHeaderIsLocated(t *testing.T) {
	for _, c := range []struct {
		link linktype.Type
		in   string
		fit  Fit
		ipAt int
	}{
		{1, aFromB, Linked, 14},
		{1, a + b + "8847 00010140" + sized, Linked, NoIP},
		{1, a + b + "88b5" + sized, Foreign, NoIP},
		{1, a + b + "8100 00", Unknown, NoIP},
		{0, "09000000" + sized, Foreign, NoIP},
		{113, "0100 0001 0006" + b + "0000 0800" + sized, Foreign, NoIP},
		{113, "0000 7777 0006" + b + "0000 7777" + sized, Unknown, NoIP},
		{9, "ff03 0021" + sized, Unknown, 4},
		{105, direct, Linked, 32},
		{105, "8800" + header + "8000" + a + b + "001c" + snap + sized, Linked, NoIP},
		{119, direct, Unknown, NoIP},
		{109, zeros(12) + sized, Unknown, NoIP},
	} {
		if fit, at := Locate(c.link, unhex(c.in)); fit != c.fit || at != c.ipAt {
			t.Errorf("%v %s: fit %d, IP at %d", c.link, c.in, fit, at)
		}
	}
}

func TestIsInTheClear(t *testing.T) {
	for frame, want := range map[string]bool{
		direct: true, "0840" + direct[4:]: true, "8840" + header + "8000" + a + b + "000d" + snap + ip: true,
		"0840" + header + "01020300" + snap + ip: false, "0800" + header + noise: false, aFromB + zeros(40): false,
	} {
		if IsInTheClear(unhex(frame)) != want {
			t.Errorf("%s: want %v", frame, want)
		}
	}
}

// FuzzRead holds that a payload is the part of the packet that At says, and no longer than its Length.
func FuzzRead(f *testing.F) {
	for _, c := range cases {
		f.Add(uint16(c.link), unhex(c.in), uint16(0), uint8(0))
	}
	f.Fuzz(func(t *testing.T, number uint16, data []byte, uncaptured uint16, fcs uint8) {
		check := func(f Frame) {
			if f.At > len(data) || !bytes.HasPrefix(data[f.At:], f.Payload) || int64(len(f.Payload)) > f.Length {
				t.Fatalf("%+v", f)
			}
		}
		length := uint32(len(data)) + uint32(uncaptured)
		frame := read(Packet{Link: linktype.Type(number), Data: data, Length: length, FCS: int(fcs), SeeksFCS: true})
		frame.FCS.CRC()
		for more := true; more; more = frame.Next() {
			check(frame)
			inner := frame
			inner.KeepFCS(data)
			inner.UnwrapMPLS()
			check(inner)
		}
		var gre Frame
		gre.ReadGRE(data, length)
		check(gre)
		if _, at := Locate(linktype.Type(number), data); at > len(data) {
			t.Fatalf("IP at %d", at)
		}
	})
}

func TestTheFCSOfABridgedFrameThatLacksItsZerosIsNotChecked(t *testing.T) {
	for flags, isChecked := range map[string]bool{"80": true, "a0": false} {
		f := whole(linktype.PPP, unhex("0031"+flags+"01"+withCRC(aFromB)))
		if _, _, ok := f.FCS.CRC(); ok != isChecked || !bytes.Equal(f.Payload, unhex(ip)) {
			t.Errorf("with the flags %s: %+v", flags, f)
		}
	}
}
