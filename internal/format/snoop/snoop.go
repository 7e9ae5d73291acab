// Package snoop reads the file header of Sun's snoop format (RFC 1761): its version, and the medium that was captured.
package snoop

import (
	"bytes"
	"fmt"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// Name is that of the variant.
const Name = "snoop"

// The sizes of the headers.
const (
	FileHeaderSize   = 16
	RecordHeaderSize = 24
)

// HasMagic reports whether b starts with a snoop file header. The other functions need that.
func HasMagic(b []byte) bool {
	return len(b) >= FileHeaderSize && bytes.HasPrefix(b, []byte("snoop\x00\x00\x00"))
}

// Version returns the version of a file.
func Version(file []byte) uint32 { return wire.Big.Uint32(file[8:]) }

// IsKnownVersion holds for Sun's version 2, and for 3 to 5, which Shomiti's analysers write with the same records.
func IsKnownVersion(version uint32) bool { return version >= 2 && version <= 5 }

// Drops returns how many packets a record header says that the capture has missed so far.
func Drops(recordHeader []byte) uint32 { return wire.Big.Uint32(recordHeader[12:]) }

// A Medium is snoop's counterpart of a link type.
type Medium struct {
	Number uint32
	// Name is empty for a number that no writer is known to use.
	Name    string
	Link    linktype.Type
	HasLink bool
}

func (m Medium) String() string {
	if m.Name == "" {
		return fmt.Sprintf("number %d", m.Number)
	}
	return fmt.Sprintf("%s (%d)", m.Name, m.Number)
}

// LinkField returns the link type field of a pcap header. Where no link type stands for the medium, it reads as corrupt.
func (m Medium) LinkField() uint32 {
	if !m.HasLink {
		return linktype.ReservedMask | 0xffff
	}
	return uint32(m.Link)
}

func readAs(link linktype.Type) Medium { return Medium{Name: link.String(), Link: link, HasLink: true} }

const (
	ipOverFibreChannel linktype.Type = 122
	solarisIPNet       linktype.Type = 226
)

// sunMedia holds the numbers of RFC 1761, and those that Solaris took from its data link interface, DLPI.
var sunMedia = map[uint32]Medium{
	0:          readAs(linktype.Ethernet), // IEEE 802.3
	1:          {Name: "Token Bus"},
	2:          readAs(linktype.TokenRing),
	3:          {Name: "IEEE 802.6 Metro Net"},
	4:          readAs(linktype.Ethernet),
	5:          {Name: "HDLC"},
	6:          {Name: "character synchronous"},
	7:          {Name: "IBM channel-to-channel"},
	8:          readAs(linktype.FDDI),
	9:          readAs(linktype.Null), // "other", which is what Solaris calls its loopback
	10:         {Name: "Frame Relay"},
	11:         {Name: "multiprotocol Frame Relay"},
	12:         {Name: "character asynchronous"},
	13:         {Name: "X.25"},
	14:         readAs(linktype.Null),
	16:         readAs(ipOverFibreChannel),
	17:         {Name: "ATM"},
	18:         readAs(linktype.SunATM),
	19:         {Name: "X.25 LAPB"},
	20:         {Name: "ISDN"},
	21:         {Name: "HIPPI"},
	22:         {Name: "100VG-AnyLAN Ethernet"},
	23:         {Name: "100VG-AnyLAN Token Ring"},
	24:         {Name: "ISO 8802/3 and Ethernet"},
	25:         {Name: "100BASE-T"},
	26:         {Name: "IP over InfiniBand"}, // its link header is not that of LINKTYPE_IPOIB
	0x80000001: {Name: "an IPv4 tunnel"},
	0x80000002: {Name: "an IPv6 tunnel"},
	0x80000003: {Name: "a virtual network interface"},
	0x80000004: {Name: "802.11"},
	0x80000005: readAs(solarisIPNet),
	0x80000006: {Name: "an IPMP stub interface"},
	0x80000007: {Name: "a 6to4 tunnel"},
}

// shomitiMedia holds the numbers that Shomiti's analysers use for other things than Sun does.
var shomitiMedia = map[uint32]Medium{
	10: readAs(linktype.Ethernet),
	11: readAs(linktype.TokenRing),
	12: readAs(linktype.Ethernet),
	13: readAs(linktype.TokenRing),
	14: readAs(linktype.TokenRing),
	18: readAs(linktype.IEEE80211), // behind a radio header of Shomiti's own
	19: readAs(linktype.Ethernet),
}

// MediumOf returns the medium of a file. Given the file header alone, it takes the file for one of Sun's.
func MediumOf(file []byte) Medium {
	number := wire.Big.Uint32(file[12:])
	medium, differs := shomitiMedia[number]
	if !differs || !hasShomitiTrailer(file[FileHeaderSize:]) {
		medium = sunMedia[number]
	}
	medium.Number = number
	return medium
}

// hasShomitiTrailer reports whether a record has room after its packet for what Shomiti's analysers put there.
// Nothing else tells their files from Sun's.
func hasShomitiTrailer(record []byte) bool {
	const capturedAt, sizeAt, trailerSize = 4, 8, 16
	if len(record) < RecordHeaderSize {
		return false
	}
	captured, size := wire.Big.Uint32(record[capturedAt:]), wire.Big.Uint32(record[sizeAt:])
	return int64(size)-RecordHeaderSize-int64(captured) >= trailerSize
}
