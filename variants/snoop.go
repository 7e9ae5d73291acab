package variants

import (
	"math"

	"example.com/pcapmend/internal/format/snoop"
	"example.com/pcapmend/internal/linktype"
)

// sunSnoop is Sun's format (RFC 1761). It is no pcap, but has the same shape.
var sunSnoop = Dialect{
	Name: snoop.Name, Title: "Sun snoop", Magic: 0x736e6f6f, FileHeaderSize: snoop.FileHeaderSize,
	ParseFileHeader:  parseSnoopHeader,
	Accepts:          func(h FileHeader) bool { return snoop.IsKnownVersion(uint32(h.Major)) },
	RecordHeaderSize: snoop.RecordHeaderSize,
	Fields:           Fields{Original: 0, Captured: 4, Size: 8, Seconds: 16, Fraction: 20},
	Adjust:           dropRadioHeader,
}

func parseSnoopHeader(header []byte) (FileHeader, bool) {
	if !snoop.HasMagic(header) {
		return FileHeader{}, false
	}
	return FileHeader{
		ByteOrder: BigEndian, Major: uint16(min(snoop.Version(header), math.MaxUint16)),
		SnapLen: linktype.UsualMaxPacket, Link: snoop.MediumOf(header).LinkField(),
	}, true
}

// dropRadioHeader takes away what Shomiti's analysers put before an 802.11 frame, which no link type describes.
// Its fourth byte counts the bytes after that one.
func dropRadioHeader(packet *Record, _ []byte, file *FileHeader) {
	const lengthAt = 3
	if LinkType(file.Link) != linktype.IEEE80211 || len(packet.Data) <= lengthAt {
		return
	}
	size := min(lengthAt+1+int(packet.Data[lengthAt]), len(packet.Data))
	packet.Data = packet.Data[size:]
	packet.Length -= min(uint32(size), packet.Length)
}
