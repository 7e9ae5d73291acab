package packet

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
)

// serialised has gopacket build a raw IP packet with right checksums.
func serialised(t *testing.T, version int, protocol layers.IPProtocol, payloadSize int) []byte {
	t.Helper()
	var ip interface {
		gopacket.NetworkLayer
		gopacket.SerializableLayer
	} = &layers.IPv4{Version: 4, TTL: 9, Protocol: protocol, SrcIP: []byte{192, 0, 2, 1}, DstIP: []byte{192, 0, 2, 2}}
	if version == 6 {
		ip = &layers.IPv6{Version: 6, NextHeader: protocol, SrcIP: synth.Noise(synth.Rand(1), 16), DstIP: make([]byte, 16)}
	}
	tcp, udp := &layers.TCP{SrcPort: 1, DstPort: 2}, &layers.UDP{SrcPort: 1, DstPort: 2}
	icmp6 := &layers.ICMPv6{TypeCode: 128 << 8}
	err := errors.Join(tcp.SetNetworkLayerForChecksum(ip), udp.SetNetworkLayerForChecksum(ip), icmp6.SetNetworkLayerForChecksum(ip))
	if err != nil {
		t.Fatal(err)
	}
	transport := map[layers.IPProtocol]gopacket.SerializableLayer{
		layers.IPProtocolTCP: tcp, layers.IPProtocolUDP: udp, layers.IPProtocolICMPv6: icmp6,
		layers.IPProtocolICMPv4: &layers.ICMPv4{TypeCode: 8 << 8},
	}[protocol]
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	payload := gopacket.Payload(synth.Noise(synth.Rand(2), payloadSize))
	if err := gopacket.SerializeLayers(buffer, options, ip, transport, payload); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func TestCheckAgreesWithGopacketAtEveryLength(t *testing.T) {
	for _, c := range []struct {
		version  int
		protocol layers.IPProtocol
		want     Checksum
	}{
		{4, layers.IPProtocolTCP, TCP}, {4, layers.IPProtocolUDP, UDP}, {4, layers.IPProtocolICMPv4, ICMP},
		{6, layers.IPProtocolTCP, TCP}, {6, layers.IPProtocolUDP, UDP}, {6, layers.IPProtocolICMPv6, ICMP},
	} {
		for size := 1; size < 200; size++ {
			p := serialised(t, c.version, c.protocol, size)
			right := Check(linktype.Raw, p)
			p[len(p)-1] ^= 0x10
			wrong, cut := Check(linktype.Raw, p), Check(linktype.Raw, p[:len(p)-1])
			if right.Protocol != c.want || right.Transport != Right || wrong.Transport != Wrong || cut.Transport != Unchecked {
				t.Fatalf("IPv%d %v with %d bytes: %+v, flipped %+v, cut %+v", c.version, c.protocol, size, right, wrong, cut)
			}
		}
	}
}

func TestWhatHasNoTransportChecksumIsUnchecked(t *testing.T) {
	fragment := slices.Clone(serialised(t, 4, layers.IPProtocolUDP, 40))
	fragment[ipv4FragmentAt] |= 0x20
	binary.BigEndian.PutUint16(fragment[ipv4ChecksumAt:], 0)
	none := slices.Clone(serialised(t, 4, layers.IPProtocolUDP, 40))
	binary.BigEndian.PutUint16(none[ipv4HeaderSize+6:], 0)
	for name, p := range map[string][]byte{"a fragment": fragment, "UDP with none": none} {
		if c := Check(linktype.Raw, p); c.Transport != Unchecked || c.Header == Unchecked {
			t.Errorf("%s: %+v", name, c)
		}
	}
}

func TestLargeSegmentsAreCountedApart(t *testing.T) {
	if c := Check(linktype.Raw, serialised(t, 4, layers.IPProtocolTCP, 3000)); c.Protocol != Coalesced || c.Transport != Right {
		t.Errorf("%+v", c)
	}
}
