package packet

import (
	"slices"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

func inEthernet(ip []byte, trailer int) []byte {
	header := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0}
	return slices.Concat(header, ip, slices.Repeat([]byte{0xa5}, trailer))
}

func typicalOf(frame []byte) Typical {
	found := []Typical{{Protocol: TCP}} // what an earlier batch has left
	FindTypical([]variants.Record{{Data: slices.Clip(frame)}}, found)
	return found[0]
}

func TestATypicalPacketIsFoundAtEveryLengthUntilAnyByteChanges(t *testing.T) {
	for protocol, checksum := range map[layers.IPProtocol]Checksum{layers.IPProtocolTCP: TCP, layers.IPProtocolUDP: UDP} {
		for size := range 200 {
			ip, trailer := serialised(t, 4, protocol, size), size%7
			frame := inEthernet(ip, trailer)
			want := Typical{Sender: uint32(Check(linktype.Raw, ip).Sender), Protocol: checksum}
			if got := typicalOf(frame); got != want {
				t.Fatalf("%v with %d bytes: %+v, want %+v", protocol, size, got, want)
			}
			if got := typicalOf(slices.Insert(slices.Clone(frame), 12, 0x81, 0, 0, 7)); got != want {
				t.Fatalf("%v with %d bytes and a tag: %+v, want %+v", protocol, size, got, want)
			}
			for at := 12; at < 14+len(ip); at++ {
				flipped := slices.Clone(frame)
				flipped[at] ^= 1 << (at % 7)
				if typicalOf(flipped).IsFound() {
					t.Fatalf("%v with %d bytes is typical with byte %d changed", protocol, size, at)
				}
			}
		}
	}
}

func TestWhatIsNotTypical(t *testing.T) {
	whole := inEthernet(serialised(t, 4, layers.IPProtocolTCP, 100), 0)
	for name, frame := range map[string][]byte{
		"a record that is no packet": nil,
		"a sliced packet":            whole[:len(whole)-1],
		"ICMP":                       inEthernet(serialised(t, 4, layers.IPProtocolICMPv4, 100), 0),
		"a coalesced packet":         inEthernet(serialised(t, 4, layers.IPProtocolTCP, 3000), 0),
	} {
		if got := typicalOf(frame); got.IsFound() {
			t.Errorf("%s is %+v", name, got)
		}
	}
}
