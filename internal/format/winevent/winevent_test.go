package winevent_test

import (
	"slices"
	"testing"

	ft "example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var words = synth.Standard(synth.Little).Words

const ethernetType, wifiType, ipType = 1, 2, 3

// inBoth runs a check on some events in a trace, and in a NetMon capture.
func inBoth(t *testing.T, events []ft.Event, check func(t *testing.T, in []byte)) {
	t.Helper()
	t.Run("trace", func(t *testing.T) { check(t, ft.Trace(events...)) })
	t.Run("NetMon", func(t *testing.T) { check(t, ft.NetMonOfEvents(events...)) })
}

func wantCount(t *testing.T, result readtest.Result, kind string, want int64) {
	t.Helper()
	if got := result.WantFinding(t, kind).Count; got != want {
		t.Errorf("%s %d times, want %d", kind, got, want)
	}
}

func wantInTshark(t *testing.T, in []byte, fields []string, want ...string) {
	t.Helper()
	if got := ft.Tshark(t, ft.ToPcapng(t, in), "frame", fields...); !slices.Equal(got, want) {
		t.Errorf("%q are\n%q, want\n%q", fields, got, want)
	}
}

func holding(p synth.Packet, data string) synth.Packet {
	return synth.Packet{Time: p.Time, Length: uint32(len(data)), Data: []byte(data)}
}

func large(n int) []synth.Packet { return ft.InTraceTime(synth.NewSource(1, synth.Large).Take(n)) }

const (
	otherStation = "\x02\x00\x00\x00\x00\x02"
	arp          = "\x08\x06\x00\x01\x08\x00\x06\x04\x00\x01"
)

func TestTheContentGivesTheLinkType(t *testing.T) {
	p := ft.InTraceTime(ft.Small(1))[0]
	ip, addresses := string(p.Data[14:]), ft.Wireless[2:24]
	for name, c := range map[string]struct {
		stated byte
		data   string
		want   variants.LinkType
	}{
		"Ethernet":                       {ethernetType, string(p.Data), 1},
		"an unknown EtherType":           {ethernetType, otherStation + otherStation + "\x83\x00" + ip, 1},
		"IP called Ethernet":             {ethernetType, ip, 101},
		"802.11 called Ethernet":         {ethernetType, ft.Wireless + ip, 105},
		"IP":                             {ipType, ip, 101},
		"Ethernet called IP":             {ipType, string(p.Data), 1},
		"802.11":                         {wifiType, ft.Wireless + ip, 105},
		"802.11 with QoS":                {wifiType, "\x88\x01" + addresses + "\x00\x00" + ft.LLC + ip, 105},
		"802.11 with a likely EtherType": {wifiType, ft.Wireless[:12] + "\x08\x06" + ft.Wireless[14:] + ip, 105},
		"null data":                      {wifiType, "\x48\x02" + addresses[:10] + "\x08\x00" + addresses[12:], 105},
		"a beacon":                       {wifiType, "\x80\x00" + addresses + "beacon's body", 105},
		"Ethernet called Wi-Fi":          {wifiType, string(p.Data), 1},
		"ARP to an address like 802.11":  {wifiType, "\x08\x00\x27\x01\x02\x03" + otherStation + arp + ip, 1},
		"an unknown broadcast":           {wifiType, "\xff\xff\xff\xff\xff\xff" + otherStation + "\x83\x00" + ip, 1},
	} {
		want := holding(p, c.data)
		got := ft.Sound(t, ft.Trace(ft.Pktmon(c.stated, 0, want)), []synth.Packet{want}).Source.LinkTypes
		if !slices.Equal(got, []variants.LinkType{c.want}) {
			t.Errorf("%s has link types %d, want %d", name, got, c.want)
		}
	}
}

// Wireshark reads no trace, but it does read the same events where NetMon has saved them.
func TestTsharkReadsTheMediaOfNetshTheSame(t *testing.T) {
	packets := ft.InTraceTime(ft.Small(1))
	var events []ft.Event
	for keyword, header := range map[uint64]string{1: string(packets[0].Data[:14]), ft.Mobile: "", ft.Native80211: ft.Wireless} {
		events = append(events, ft.Netsh(ft.Whole|ft.Sent|keyword, synth.Relink(packets, header)[0]))
	}
	fields := []string{"eth.type", "wlan.fc", "ip.len", "tcp.seq_raw"}
	want := ft.Tshark(t, ft.NetMonOfEvents(events...), "tcp", fields...)
	if len(want) != len(events) {
		t.Fatalf("tshark finds %q", want)
	}
	inBoth(t, events, func(t *testing.T, in []byte) { wantInTshark(t, in, fields, want...) })
}

func TestOnlyADecryptedFrameLosesItsProtectedBit(t *testing.T) {
	want := synth.Relink(ft.InTraceTime(ft.Small(3)), ft.Wireless)
	want[2] = holding(want[2], "\x08\x41"+ft.Wireless[2:24]+"\x01\x00\x00\x20\x00\x00\x00\x00 enciphered")
	protected := func(p synth.Packet) synth.Packet { return holding(p, "\x08\x41"+string(p.Data[2:])) }
	events := []ft.Event{
		ft.Netsh(ft.Whole|ft.Native80211, protected(want[0])), ft.Pktmon(wifiType, 0, protected(want[1])),
		ft.Netsh(ft.Whole|ft.Native80211, want[2]),
	}
	inBoth(t, events, func(t *testing.T, in []byte) { wantCount(t, ft.Sound(t, in, want), repair.KindProtectedBitCleared, 2) })
}

func TestATruncatedFrameGetsItsLengthFromIP(t *testing.T) {
	whole := large(4)
	want := synth.Slice([]synth.Packet{
		whole[0], synth.Relink(whole[1:2], "")[0], synth.Relink(whole[2:3], ft.Wireless)[0],
	}, 96)
	want = append(want, whole[3])
	var events []ft.Event
	for i, medium := range []uint64{1, ft.Tunnel, ft.Native80211, 1} {
		events = append(events, ft.Netsh(ft.Whole|medium, want[i]))
	}
	inBoth(t, events, func(t *testing.T, in []byte) {
		wantCount(t, ft.Sound(t, in, want), repair.KindOriginalLengthInferred, 3)
	})
}

func TestPktmonsDropsAndNames(t *testing.T) {
	want := synth.Slice(large(3), 128)
	want[2] = synth.Relink(want[2:], "")[0]
	name := ft.Event{
		Provider: ft.PktmonService, ID: 20, Time: want[2].Time,
		Payload: append([]byte{59, 0, 3, 0}, ft.Strings("pacer.sys", "QoS-Paketplaner für alle")...),
	}
	events := []ft.Event{
		ft.Pktmon(ethernetType, 0, want[0]), ft.Pktmon(ethernetType, 4000, want[1]), ft.Pktmon(ipType, 1204, want[2]), name,
	}
	inBoth(t, events, func(t *testing.T, in []byte) {
		wantCount(t, ft.Sound(t, in, want), repair.KindDroppedByHost, 2)
		wantInTshark(t, in, []string{"frame.verdict.ebpf_xdp", "frame.comment"}, "\t\n",
			"1\tdropped by Windows: cause unknown (reason 4000, location 0x0)\n",
			"1\tdropped by Windows: transport, EndpointNotFound (reason 1204, location 0x0)\n")
	})
	const port = "pacer.sys\tQoS-Paketplaner für alle (component 59)\t7\t0x00000001\n"
	fields := []string{
		"frame.interface_id", "frame.interface_name", "frame.interface_description", "frame.packet_id",
		"frame.packet_flags_direction",
	}
	wantInTshark(t, ft.Trace(events...), fields, "0\t"+port, "0\t"+port, "1\t"+port)
}

func vpn(id uint16, user string, p synth.Packet) ft.Event {
	return ft.Event{Provider: ft.VPN, ID: id, Time: p.Time, Payload: append(ft.Strings("{0}", user), ft.Counted(p.Data)...)}
}

func switchPort(id uint32) []byte {
	return append(words(id), ft.Strings("uplink", "nic", "Synthetic")...)
}

func hyperV(port uint32, destinations, further []byte, p synth.Packet) ft.Event {
	payload := slices.Concat(words(3, 14), switchPort(port), destinations, ft.Counted(p.Data), ft.Counted(further))
	return ft.Event{Provider: ft.NDIS, ID: 1003, Keywords: ft.Whole | ft.Sent, Time: p.Time, Payload: payload}
}

func TestPacketsOfAVPNAndOfASwitch(t *testing.T) {
	want := ft.InTraceTime(ft.Small(7))
	inVLAN := append(make([]byte, 32), words(5|300<<4, 0)...)
	ofAnotherLayout := slices.Concat(words(1, 9, 0xffff), ft.Strings("one string"))
	events := []ft.Event{
		ft.Netsh(ft.Whole|ft.Received, want[0]), vpn(5001, "ann", want[1]), vpn(5002, "ann", want[2]), vpn(5002, "bo", want[3]),
		hyperV(5, words(0), nil, want[4]),
		hyperV(5, slices.Concat(words(2), switchPort(6), switchPort(7)), inVLAN, want[5]),
		hyperV(6, ofAnotherLayout, inVLAN[:8], want[6]),
	}
	inBoth(t, events, func(t *testing.T, in []byte) {
		ft.Sound(t, in, want)
		wantInTshark(t, in, []string{"frame.interface_name", "frame.packet_flags_direction", "frame.comment"},
			"ifindex 14\t0x00000001\t\n", "VPN ann\t0x00000002\t\n", "VPN ann\t0x00000001\t\n", "VPN bo\t0x00000001\t\n",
			"Hyper-V port 5 uplink\t0x00000002\t\n", "Hyper-V port 5 uplink\t0x00000002\tVLAN 300\n",
			"Hyper-V port 6 uplink\t0x00000002\t\n")
	})
}

func TestRadioValuesBecomeAComment(t *testing.T) {
	want := synth.Relink(ft.InTraceTime(ft.Small(2)), ft.Wireless)
	const keywords = ft.Whole | ft.Native80211 | ft.Received
	radio := ft.Netsh(keywords, holding(want[0], string(words(0, 0, 7, 2437, 1, 1<<32-60, 11, 0, 0, 0, 0, 0))))
	radio.ID = 1002
	inBoth(t, []ft.Event{radio, ft.Netsh(keywords, want[0]), ft.Netsh(keywords, want[1])}, func(t *testing.T, in []byte) {
		ft.Sound(t, in, want)
		wantInTshark(t, in, []string{"frame.comment"}, "frequency 2437 MHz, signal -60 dBm, rate 5.5 Mb/s\n", "\n")
	})
}

// piece returns the event, at the time of one packet, for some bytes of another.
func piece(thread uint32, keywords uint64, at synth.Packet, data []byte) ft.Event {
	e := ft.Netsh(keywords|ft.Sent, holding(at, string(data)))
	e.Thread = thread
	return e
}

func TestPiecesAreJoinedAcrossThoseOfOtherThreads(t *testing.T) {
	at := large(6)
	a, b := at[4], at[5]
	events := []ft.Event{
		piece(4, ft.FirstPiece, at[0], a.Data[:14]), piece(8, ft.FirstPiece, at[1], b.Data[:54]), piece(4, 0, at[2], a.Data[14:54]),
		piece(12, ft.Whole, at[3], at[3].Data), piece(4, ft.LastPiece, a, a.Data[54:]), piece(8, ft.LastPiece, b, b.Data[54:]),
	}
	inBoth(t, events, func(t *testing.T, in []byte) { ft.Sound(t, in, at[3:]) })
}

func TestAMissingPieceCostsOnlyItsPacket(t *testing.T) {
	at := large(4)
	events := []ft.Event{
		piece(4, ft.LastPiece, at[0], at[0].Data[54:]), piece(4, ft.FirstPiece, at[1], at[1].Data[:54]),
		piece(4, ft.Whole, at[2], at[2].Data), piece(4, ft.FirstPiece, at[3], at[3].Data[:54]),
	}
	inBoth(t, events, func(t *testing.T, in []byte) {
		result := readtest.Read(t, in, repair.Options{})
		result.WantPackets(t, slices.Concat(synth.Slice(at[1:2], 54), at[2:3], synth.Slice(at[3:], 54)))
		wantCount(t, result, repair.KindEventsUnread, 3)
		if want := []variants.Marks{variants.Cut, 0, variants.Cut}; !slices.Equal(result.Marks, want) {
			t.Errorf("marks %b, want %b", result.Marks, want)
		}
	})
}

func TestAnEventThatCannotBeReadCostsOnlyItself(t *testing.T) {
	packets := ft.InTraceTime(ft.Small(3))
	p := packets[1]
	tooLong, empty, noFrame := ft.Netsh(ft.Whole, p), ft.Netsh(ft.Whole, p), hyperV(5, words(0), nil, p)
	tooLong.Payload[10] = 1
	empty.Payload = nil
	noFrame.Payload = noFrame.Payload[:len(noFrame.Payload)-20]
	misnamed := ft.Netsh(ft.Whole, p)
	misnamed.Provider = "?" + misnamed.Provider[1:]
	for _, odd := range []ft.Event{tooLong, empty, noFrame, misnamed, ft.Pktmon(4, 0, p), vpn(5001, "ann", holding(p, ""))} {
		events := []ft.Event{ft.Netsh(ft.Whole, packets[0]), odd, ft.Netsh(ft.Whole, packets[2])}
		inBoth(t, events, func(t *testing.T, in []byte) {
			result := readtest.Read(t, in, repair.Options{})
			result.WantPackets(t, []synth.Packet{packets[0], packets[2]})
			wantCount(t, result, repair.KindEventsUnread, 1)
		})
		inBoth(t, events[1:2], func(t *testing.T, in []byte) {
			wantCount(t, readtest.Read(t, in, repair.Options{}), repair.KindEventsUnread, 1)
		})
	}
}

func seedEvents() []ft.Event {
	at := ft.InTraceTime(ft.Small(2))
	return []ft.Event{
		piece(4, ft.FirstPiece, at[0], at[0].Data[:14]), piece(4, ft.LastPiece, at[0], at[0].Data[14:]), vpn(5001, "a", at[1]),
		hyperV(5, append(words(1), switchPort(6)...), make([]byte, 40), at[1]),
		ft.Pktmon(wifiType, 902, synth.Relink(at[1:], ft.Wireless)[0]),
	}
}

func FuzzInTrace(f *testing.F) {
	var body []byte
	for _, e := range seedEvents() {
		body = append(body, e.InBuffer()...)
	}
	ft.Fuzz(f, "etl", slices.Concat(ft.FirstBuffer(8, 1), ft.BufferHeader(72+len(body), 72+len(body), 0), body))
}

func FuzzInNetMon(f *testing.F) { ft.Fuzz(f, "netmon", ft.NetMonOfEvents(seedEvents()...)) }
