package packet_test

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestOwnSize(t *testing.T) {
	const (
		addresses = "\xff\xff\xff\xff\xff\xff\x02\x00\x00\x00\x00\x01"
		cooked    = "\x00\x00\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00"
		arp       = "\x00\x01\x08\x00\x06\x04\x00\x01"
	)
	const none = -1
	noise := func(n int) []byte { return synth.Noise(synth.Rand(1), n) }
	tcp := synth.Traffic(1, 1)[0].Data
	beacon := slices.Concat([]byte{0x80, 0}, noise(48))
	beacon = binary.LittleEndian.AppendUint32(beacon, crc32.ChecksumIEEE(beacon))
	for name, c := range map[string]struct {
		link  linktype.Type
		start string
		want  int
	}{
		"IPv4":              {linktype.Ethernet, string(tcp), len(tcp)},
		"ARP":               {linktype.Ethernet, addresses + "\x08\x06" + arp, 42},
		"ARP in a VLAN":     {linktype.Ethernet, addresses + "\x81\x00\x00\x07\x08\x06" + arp, 46},
		"cooked ARP":        {linktype.SLL, cooked + "\x08\x06" + arp, 44},
		"no ARP":            {linktype.Ethernet, addresses + "\x08\x06", none},
		"EAPOL":             {linktype.Ethernet, addresses + "\x88\x8e\x01\x00\x00\x05", 23},
		"spanning tree":     {linktype.Ethernet, addresses + "\x00\x26\x42\x42\x03", 52},
		"a length, no LLC":  {linktype.Ethernet, addresses + "\x00\x26", none},
		"an unknown type":   {linktype.Ethernet, addresses + "\x88\xb5", none},
		"802.11":            {linktype.IEEE80211, string(beacon), 54},
		"802.11 with radio": {linktype.Radiotap, "\x00\x00\x08\x00\x00\x00\x00\x00" + string(beacon), 62},
		"802.11, no FCS":    {linktype.IEEE80211, string(beacon[:50]), none},
		"no radio header":   {linktype.Radiotap, "\x01\x00\x08\x00\x00\x00\x00\x00" + string(beacon), none},
	} {
		own, ok := packet.OwnSize(c.link, slices.Concat([]byte(c.start), noise(100)))
		if !ok {
			own.Bytes = none
		}
		if own.Bytes != c.want {
			t.Errorf("%s: %d bytes, want %d", name, own.Bytes, c.want)
		}
	}
}
