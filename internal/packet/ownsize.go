package packet

// This file finds the size of a packet from the packet alone.

import (
	"bytes"
	"hash/crc32"
	"slices"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

// longestWireless is how far the FCS of an 802.11 frame is sought.
const longestWireless = 4 << 10

// A Size is what a packet says of its size, without any padding or trailer that no length counts.
type Size struct {
	Bytes int
	// Exact says that an FCS ends there, so that nothing can follow.
	Exact bool
}

// OwnSize measures the packet that b starts with.
func OwnSize(t linktype.Type, b []byte) (Size, bool) {
	size, ok := sizeByFCS(t, b)
	if ok {
		return Size{Bytes: size, Exact: true}, true
	}
	size, ok = SizeByIP(t, b)
	if !ok {
		size, ok = sizeWithoutIP(t, b)
	}
	return Size{Bytes: size}, ok
}

// OwnSizeCost returns how many bytes OwnSize may have to search.
func OwnSizeCost(t linktype.Type, b []byte) int {
	_, searchesFCS := link.WirelessAt(t, b)
	if !searchesFCS {
		return 0
	}
	return min(len(b), longestWireless)
}

// SizeByIP measures the packet that b starts with by its IP header alone.
func SizeByIP(t linktype.Type, b []byte) (int, bool) {
	size, ok := Misfit(t, b, 0)
	return int(size), ok
}

// HasEtherType reports whether b starts with a link header that names its payload by an EtherType.
func HasEtherType(t linktype.Type, b []byte) bool {
	_, payloadAt := etherTypeOf(t, b)
	return payloadAt > 0
}

// A lengthField places a protocol's 16-bit length, and says how many bytes of its header that leaves out.
type lengthField struct{ at, uncounted int }

var lengthFields = map[uint16]lengthField{
	link.TypeIPX:            {at: 2},
	link.TypePPPoEDiscovery: {at: 4, uncounted: 6},
	link.TypePPPoESession:   {at: 4, uncounted: 6},
	0x888e:                  {at: 2, uncounted: 4}, // EAPOL
	0x88b8:                  {at: 2},               // GOOSE
	0x88ba:                  {at: 2},               // sampled values
	0x88f7:                  {at: 2},               // PTP
}

// sizeWithoutIP knows ARP, the protocols in lengthFields, and the length field of IEEE 802.3.
func sizeWithoutIP(t linktype.Type, b []byte) (int, bool) {
	etherType, at := etherTypeOf(t, b)
	field, hasField := lengthFields[etherType]
	switch {
	case at == 0:
		return 0, false
	case hasField && at+field.at+2 <= len(b):
		return at + field.uncounted + int(wire.Big.Uint16(b[at+field.at:])), true
	case etherType == link.TypeARP:
		size, ok := arpSize(b[at:])
		return at + size, ok
	}
	hasLength := t == linktype.Ethernet && etherType <= link.LongestPayload
	return at + int(etherType), hasLength && startsWithLLC(b[at:])
}

// llcHeaders are those of spanning tree, SNAP, NetWare, NetBIOS and OSI.
var llcHeaders = []string{"\x42\x42\x03", "\xaa\xaa\x03", "\xe0\xe0\x03", "\xf0\xf0\x03", "\xfe\xfe\x03"}

func startsWithLLC(b []byte) bool {
	return slices.ContainsFunc(llcHeaders, func(header string) bool { return bytes.HasPrefix(b, []byte(header)) })
}

// etherTypeOf returns the EtherType after any VLAN tags, and where the payload starts. That is 0 if there is none.
func etherTypeOf(t linktype.Type, b []byte) (etherType uint16, payloadAt int) {
	if t != linktype.Ethernet && t != linktype.SLL && t != linktype.SLL2 {
		return 0, 0
	}
	var frame link.Frame
	frame.ReadStart(t, b)
	frame.SkipTags()
	if frame.Reason == link.CutShort || frame.IsSubframe() {
		return 0, 0
	}
	return frame.Type, frame.At
}

// arpSize knows the one form of ARP that is in use, for IPv4 and addresses of six bytes.
func arpSize(b []byte) (int, bool) {
	const protocolAndLengths, protocolAt, size = "\x08\x00\x06\x04", 2, 28
	return size, len(b) >= size && string(b[protocolAt:][:len(protocolAndLengths)]) == protocolAndLengths
}

// sizeByFCS finds the end of an 802.11 frame, which has no length field, as the place where its CRC comes out right.
func sizeByFCS(t linktype.Type, b []byte) (int, bool) {
	// residue is the CRC-32 of any bytes that end with their own.
	const residue, shortestFrame = 0x2144df1c, 14
	start, ok := link.WirelessAt(t, b)
	if !ok {
		return 0, false
	}
	crc := ^uint32(0)
	for i, c := range b[start:min(len(b), start+longestWireless)] {
		crc = crc32.IEEETable[byte(crc)^c] ^ crc>>8
		if ^crc == residue && i+1 >= shortestFrame {
			return start + i + 1, true
		}
	}
	return 0, false
}
