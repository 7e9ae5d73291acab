package variants

import (
	"bytes"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// snoop is Sun's format (RFC 1761). It is no pcap, but has the same shape.
var snoop = Dialect{
	Name: "snoop", Title: "Sun snoop", Magic: 0x736e6f6f, FileHeaderSize: 16,
	ParseFileHeader:  parseSnoopHeader,
	Accepts:          func(h FileHeader) bool { return h.Major == 2 },
	RecordHeaderSize: 24,
	Fields:           Fields{Original: 0, Captured: 4, Size: 8, Seconds: 16, Fraction: 20},
}

var snoopLinks = map[uint32]LinkType{
	0: linktype.Ethernet, // IEEE 802.3
	2: linktype.TokenRing,
	4: linktype.Ethernet,
	8: linktype.FDDI,
}

func parseSnoopHeader(header []byte) (FileHeader, bool) {
	const versionAt, mediumAt = 10, 12
	h := FileHeader{ByteOrder: BigEndian, Major: wire.Big.Uint16(header[versionAt:]), SnapLen: linktype.UsualMaxPacket}
	// A medium with no pcap number reads as a spoiled field, so that the packets or the user must say.
	h.Link = linktype.ReservedMask | 0xffff
	if link, ok := snoopLinks[wire.Big.Uint32(header[mediumAt:])]; ok {
		h.Link = uint32(link)
	}
	return h, bytes.HasPrefix(header, []byte("snoop\x00\x00\x00"))
}
