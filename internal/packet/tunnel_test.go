package packet

import (
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"example.com/pcapmend/internal/linktype"
)

// wrapped has gopacket put an IPv4 header before some bytes.
func wrapped(t *testing.T, protocol layers.IPProtocol, payload []byte) []byte {
	t.Helper()
	ip := &layers.IPv4{Version: 4, TTL: 9, Protocol: protocol, SrcIP: []byte{10, 0, 0, 1}, DstIP: []byte{10, 0, 0, 2}}
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(buffer, options, ip, gopacket.Payload(payload)); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func TestChecksumsInsideTunnelsAreChecked(t *testing.T) {
	const (
		ethernet = "\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02\x08\x00"
		vxlanUDP = "\x00\x01\x12\xb5\x00\xff\x00\x00" // neither has a checksum
		label    = "\x00\x01\x01\x40"
		gtpUDP   = "\x00\x01\x08\x68\x00\xff\x00\x00"
	)
	inner := serialised(t, 4, layers.IPProtocolTCP, 50)
	for name, c := range map[string]struct {
		protocol layers.IPProtocol
		header   string
	}{
		"IP in IP":          {layers.IPProtocolIPv4, ""},
		"GRE with a key":    {layers.IPProtocolGRE, "\x20\x00\x08\x00key."},
		"bridged GRE":       {layers.IPProtocolGRE, "\x00\x00\x65\x58" + ethernet},
		"ERSPAN I":          {layers.IPProtocolGRE, "\x00\x00\x88\xbe" + ethernet},
		"ERSPAN II":         {layers.IPProtocolGRE, "\x10\x00\x88\xbeseq.\x10\x00\x00\x01\x00\x00\x00\x00" + ethernet},
		"ERSPAN III":        {layers.IPProtocolGRE, "\x00\x00\x22\xeb\x20\x00\x00\x01time\x00\x00\x00\x00" + ethernet},
		"ERSPAN III of IP":  {layers.IPProtocolGRE, "\x00\x00\x22\xeb\x20\x00\x00\x01time\x00\x00\x08\x01platform"},
		"PPTP":              {layers.IPProtocolGRE, "\x30\x81\x88\x0bkey.seq.ack.\x21"},
		"MPLS in GRE":       {layers.IPProtocolGRE, "\x00\x00\x88\x47" + label},
		"MPLS in IP":        {layers.IPProtocolMPLSInIP, label},
		"MPLS in UDP":       {layers.IPProtocolUDP, "\x00\x01\x19\xeb\x00\xff\x00\x00" + label},
		"AH in tunnel mode": {layers.IPProtocolAH, "\x04\x02\x00\x00spi.seq.icv."},
		"VXLAN":             {layers.IPProtocolUDP, vxlanUDP + "\x08\x00\x00\x00\x00\x00\x01\x00" + ethernet},
		"GTP":               {layers.IPProtocolUDP, gtpUDP + "\x30\xff\x00\x5ateid"},
		"extended GTP":      {layers.IPProtocolUDP, gtpUDP + "\x34\xff\x00\x62teid\x00\x00\x00\x85\x01\x10\x09\x00"},
	} {
		p := wrapped(t, c.protocol, append([]byte(c.header), inner...))
		right := CheckInnermost(linktype.Raw, p)
		p[len(p)-1] ^= 1
		wrong := CheckInnermost(linktype.Raw, p)
		if right != Check(linktype.Raw, inner) || right.Transport != Right || wrong.Transport != Wrong {
			t.Errorf("%s: %+v, flipped %+v", name, right, wrong)
		}
		for size := range p {
			if cut := CheckInnermost(linktype.Raw, p[:size]); cut.Transport != Unchecked {
				t.Errorf("%s, cut to %d bytes: %+v", name, size, cut)
			}
		}
	}
}
