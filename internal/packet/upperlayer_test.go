package packet

import (
	"slices"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// wantChecked checks that a packet's transport checksum is right until a bit of its payload is flipped.
func wantChecked(t *testing.T, name string, p []byte, flipAt int) {
	t.Helper()
	right := Check(linktype.Raw, p)
	p[flipAt] ^= 1
	if wrong := Check(linktype.Raw, p); right.Transport != Right || wrong.Transport != Wrong {
		t.Errorf("%s: %+v, flipped %+v", name, right, wrong)
	}
}

// extended returns a packet that gopacket has summed with an extension header put in, and with bytes of its IPv6 header
// changed as they are on the way.
func extended(plain []byte, kind byte, header string, changedAt ...int) []byte {
	p := slices.Insert(slices.Clone(plain), ipv6HeaderSize, append([]byte{plain[ipv6ProtocolAt]}, header...)...)
	p[ipv6ProtocolAt] = kind
	for _, at := range changedAt {
		p[at] ^= 0x55
	}
	copy(p[ipv6LengthAt:], wire.Big.AppendUint16(nil, uint16(len(p)-ipv6HeaderSize)))
	return p
}

func TestChecksumsBehindIPv6ExtensionsCoverTheTwoEnds(t *testing.T) {
	const sourceEnd, destinationEnd, hop = 23, 39, "an address again"
	plain := serialised(t, 6, layers.IPProtocolUDP, 50)
	plain[24], plain[8] = plain[8], plain[24] // this keeps the sum, and gives the destination a prefix
	source, destination := string(plain[8:24]), string(plain[24:40])
	for name, p := range map[string][]byte{
		"hop-by-hop":        extended(plain, 0, "\x00\x01\x04...."),
		"a finished route":  extended(plain, 43, "\x02\x00\x00...."+hop),
		"a source route":    extended(plain, 43, "\x04\x00\x02...."+hop+destination, destinationEnd),
		"to a mobile node":  extended(plain, 43, "\x02\x02\x01...."+destination, destinationEnd),
		"RPL":               extended(plain, 43, "\x01\x03\x02\xed\x30..ab"+destination[13:]+"pad", destinationEnd),
		"segments":          extended(plain, 43, "\x04\x04\x01\x01..."+destination+hop, destinationEnd),
		"a home address":    extended(plain, 60, "\x02\x00\x01\x01.\xc9\x10"+source, sourceEnd),
		"AH":                extended(plain, 51, "\x04..spi.seq.twelve bytes"),
		"the only fragment": extended(plain, 44, "\x00\x00\x00name"),
	} {
		wantChecked(t, name, p, len(p)-1)
	}
	for name, p := range map[string][]byte{
		"an unknown route":        extended(plain, 43, "\x02\xfd\x01...."+hop, destinationEnd),
		"a route with no address": extended(plain, 43, "\x00\x04\x01...."),
		"a first fragment":        extended(plain, 44, "\x00\x00\x01name"),
	} {
		if c := Check(linktype.Raw, p); c.Transport != Unchecked {
			t.Errorf("%s: %+v", name, c)
		}
	}
}

// resized gives an IPv4 packet its new length, and leaves its header checksum to the network card.
func resized(p []byte) []byte {
	copy(p[ipv4LengthAt:], wire.Big.AppendUint16(nil, uint16(len(p))))
	clear(p[ipv4ChecksumAt:][:2])
	return p
}

func TestChecksumsCoverTheEndOfAnIPv4SourceRoute(t *testing.T) {
	const destinationAt, hop, destination = 16, "\x0a\x00\x00\x09", "\xc0\x00\x02\x02"
	for name, c := range map[string]struct{ options, present string }{
		"loose":    {"\x01\x83\x0b\x04" + hop + destination, hop},
		"strict":   {"\x89\x0b\x08" + hop + destination + "\x00", hop},
		"finished": {"\x01\x83\x0b\x0c" + hop + hop, destination},
		"recorded": {"\x01\x07\x0b\x04" + hop + hop, destination},
	} {
		p := slices.Insert(serialised(t, 4, layers.IPProtocolTCP, 50), ipv4HeaderSize, []byte(c.options)...)
		p[0] += byte(len(c.options) / 4)
		copy(p[destinationAt:], c.present)
		wantChecked(t, name, resized(p), len(p)-1)
	}
}

func TestUDPsChecksumEndsWithItsOwnLength(t *testing.T) {
	p := serialised(t, 4, layers.IPProtocolUDP, 51)
	wantChecked(t, "with a surplus", resized(append(p, "surplus"...)), len(p)-1)
}
