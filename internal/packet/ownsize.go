package packet

// This file finds the size of a packet from the packet alone.

import (
	"bytes"
	"hash/crc32"
	"slices"

	"example.com/pcapmend/internal/packet/linktype"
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
func OwnSize(link linktype.Type, b []byte) (Size, bool) {
	size, ok := sizeByFCS(link, b)
	if ok {
		return Size{Bytes: size, Exact: true}, true
	}
	size, ok = SizeByIP(link, b)
	if !ok {
		size, ok = sizeWithoutIP(link, b)
	}
	return Size{Bytes: size}, ok
}

// OwnSizeCost returns how many bytes OwnSize may have to search.
func OwnSizeCost(link linktype.Type, b []byte) int {
	_, searchesFCS := wirelessFrameAt(link, b)
	if !searchesFCS {
		return 0
	}
	return min(len(b), longestWireless)
}

// SizeByIP measures the packet that b starts with by its IP header alone.
func SizeByIP(link linktype.Type, b []byte) (int, bool) {
	size, ok := Misfit(link, b, 0)
	return int(size), ok
}

// HasEtherType reports whether b starts with a link header that names its payload by an EtherType.
func HasEtherType(link linktype.Type, b []byte) bool {
	_, payloadAt := etherTypeOf(link, b)
	return payloadAt > 0
}

// A lengthField places a protocol's 16-bit length, and says how many bytes of its header that leaves out.
type lengthField struct{ at, uncounted int }

var lengthFields = map[uint16]lengthField{
	0x8137: {at: 2},               // IPX
	0x8863: {at: 4, uncounted: 6}, // PPPoE discovery
	0x8864: {at: 4, uncounted: 6}, // PPPoE session
	0x888e: {at: 2, uncounted: 4}, // EAPOL
	0x88b8: {at: 2},               // GOOSE
	0x88ba: {at: 2},               // sampled values
	0x88f7: {at: 2},               // PTP
}

// sizeWithoutIP knows ARP, the protocols in lengthFields, and the length field of IEEE 802.3.
func sizeWithoutIP(link linktype.Type, b []byte) (int, bool) {
	const typeARP, longestPayload = 0x0806, 1500
	etherType, at := etherTypeOf(link, b)
	field, hasField := lengthFields[etherType]
	switch {
	case at == 0:
		return 0, false
	case hasField && at+field.at+2 <= len(b):
		return at + field.uncounted + int(wire.Big.Uint16(b[at+field.at:])), true
	case etherType == typeARP:
		size, ok := arpSize(b[at:])
		return at + size, ok
	}
	hasLength := link == linktype.Ethernet && etherType <= longestPayload
	return at + int(etherType), hasLength && startsWithLLC(b[at:])
}

// llcHeaders are those of spanning tree, SNAP, NetWare, NetBIOS and OSI.
var llcHeaders = []string{"\x42\x42\x03", "\xaa\xaa\x03", "\xe0\xe0\x03", "\xf0\xf0\x03", "\xfe\xfe\x03"}

func startsWithLLC(b []byte) bool {
	return slices.ContainsFunc(llcHeaders, func(header string) bool { return bytes.HasPrefix(b, []byte(header)) })
}

// etherTypeOf returns the EtherType after any VLAN tags, and where the payload starts. That is 0 if there is none.
func etherTypeOf(link linktype.Type, b []byte) (etherType uint16, payloadAt int) {
	const mostTags = 2
	var typeAt int
	switch link {
	case linktype.Ethernet:
		typeAt, payloadAt = 12, 14
	case linktype.SLL:
		typeAt, payloadAt = 14, 16
	case linktype.SLL2:
		typeAt, payloadAt = 0, 20
	default:
		return 0, 0
	}
	for tags := 0; tags <= mostTags && payloadAt <= len(b); tags++ {
		etherType = wire.Big.Uint16(b[typeAt:])
		if etherType != typeVLAN && etherType != typeServiceVLAN {
			return etherType, payloadAt
		}
		typeAt = payloadAt + 2
		payloadAt += vlanTagSize
	}
	return 0, 0
}

// arpSize knows the one form of ARP that is in use, for IPv4 and addresses of six bytes.
func arpSize(b []byte) (int, bool) {
	const protocolAndLengths, protocolAt, size = "\x08\x00\x06\x04", 2, 28
	return size, len(b) >= size && string(b[protocolAt:][:len(protocolAndLengths)]) == protocolAndLengths
}

// sizeByFCS finds the end of an 802.11 frame, which has no length field, as the place where its CRC comes out right.
func sizeByFCS(link linktype.Type, b []byte) (int, bool) {
	// residue is the CRC-32 of any bytes that end with their own.
	const residue, shortestFrame = 0x2144df1c, 14
	start, ok := wirelessFrameAt(link, b)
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

func wirelessFrameAt(link linktype.Type, b []byte) (int, bool) {
	switch link {
	case linktype.IEEE80211:
		return 0, true
	case linktype.Radiotap, linktype.PPI:
		header, ok := RadioHeader(b)
		return len(header), ok && b[0] == 0 && len(header) < len(b)
	}
	return 0, false
}
