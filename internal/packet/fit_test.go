package packet

import (
	"strings"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestIPIsFoundBehindEachLinkHeader(t *testing.T) {
	const snap = "\xaa\xaa\x03\x00\x00\x00\x08\x00"
	addresses := strings.Repeat("\x02", 12)
	wireless := "\x08\x01\x00\x00" + addresses + "\x02\x02\x02\x02\x02\x02\x00\x00" + snap
	ip := string(synth.NewSource(1, synth.Large).Next(nil).Data[14:])
	for _, c := range []struct {
		link   linktype.Type
		header string
	}{
		{linktype.Ethernet, addresses + "\x81\x00\x00\x07\x08\x00"},
		{linktype.Ethernet, addresses + "\x88\x64\x11\x00\x00\x01\x05\xde\x00\x21"},
		{linktype.Ethernet, addresses + "\x05\xdc" + snap},
		{linktype.Raw, ""},
		{linktype.Null, "\x02\x00\x00\x00"},
		{linktype.Loop, "\x00\x00\x00\x02"},
		{linktype.SLL, "\x00\x04\x00\x01\x00\x06address.\x08\x00"},
		{linktype.SLL2, "\x08\x00\x00\x00\x00\x00\x00\x03\x00\x01\x04\x06address."},
		{linktype.FDDI, "\x50" + addresses + snap},
		{linktype.TokenRing, "\x10\x40" + addresses + snap},
		{linktype.PPP, "\xff\x03\x00\x21"},
		{linktype.IEEE80211, wireless},
		{linktype.Radiotap, "\x00\x00\x08\x00\x00\x00\x00\x00" + wireless},
		{linktype.PPI, "\x00\x00\x08\x00\x69\x00\x00\x00" + wireless},
	} {
		data := []byte(c.header + ip)
		length := uint32(len(data))
		misfit, _ := Misfit(c.link, data, length+50)
		if Examine(c.link, data, length) != Measured || Verify(c.link, data) != Proven || misfit != 50 {
			t.Errorf("%v behind %x is not recognised", c.link, c.header)
		}
	}
}

func TestIPv6Checksum(t *testing.T) {
	// An echo request from :: to ::. Its sum is the length 8, the protocol 0x3a and the type 0x8000.
	p := []byte("\x60\x00\x00\x00\x00\x08\x3a\x40" + strings.Repeat("\x00", 32) + "\x80\x00\x7f\xbd\x00\x00\x00\x00")
	if Verify(linktype.Raw, p) != Proven || Verify(linktype.Raw, p[:44]) != Unproven {
		t.Error("misjudged")
	}
}
