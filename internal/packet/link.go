// Package packet looks just far enough into captured bytes to say whether they
// agree with the record that holds them.
package packet

import (
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// Fit is how well captured bytes suit a link type and a length.
type Fit uint8

// The fits, from least to most telling.
const (
	Unknown  Fit = iota // the link type is not understood, or too little was captured
	Foreign             // no such link header
	Linked              // the link header is in order
	Measured            // and a header gives the packet's length on the wire
)

// frameSlack covers what may follow a network packet: FCS, VLAN tags, vendor trailers.
const frameSlack = 8

// shortestFrame is Ethernet's minimum with two VLAN tags and the FCS; shorter packets are padded to it.
const shortestFrame = 72

// noIP stands for the offset of an IP header where there is none.
const noIP = -1

// Sizes of link headers.
const (
	ethernetSize  = 14
	fddiSize      = 13
	tokenRingSize = 14
	loopbackSize  = 4
	etherTypeSize = 2
	vlanTagSize   = 4
	pppoeSize     = 8
	snapSize      = 8
)

// EtherTypes.
const (
	typeIPv4        = 0x0800
	typeIPv6        = 0x86dd
	typeVLAN        = 0x8100
	typeServiceVLAN = 0x88a8
	typeOldQinQ     = 0x9100
	typePPPoE       = 0x8864
)

// Examine says how well data suits the link type and the packet's length on the wire.
func Examine(link linktype.Type, data []byte, length uint32) Fit {
	fit, at := locate(link, data)
	if at == noIP {
		return fit
	}
	size := ipSize(data[at:])
	if size == 0 {
		return fit
	}
	spare := int64(length) - int64(at+size)
	if spare >= 0 && (spare <= frameSlack || length <= shortestFrame) {
		return Measured
	}
	return Linked
}

// Misfit returns by how many bytes a length on the wire differs from what the packet's IP header says.
func Misfit(link linktype.Type, data []byte, length uint32) (bytes int64, known bool) {
	_, at := locate(link, data)
	if at == noIP || ipSize(data[at:]) == 0 {
		return 0, false
	}
	difference := int64(length) - int64(at+ipSize(data[at:]))
	return max(difference, -difference), true
}

// locate checks the link header and finds the IP header behind it.
func locate(link linktype.Type, p []byte) (fit Fit, ipAt int) {
	switch link {
	case linktype.Ethernet:
		return afterEtherType(p, ethernetSize-etherTypeSize, ethernetSize)
	case linktype.Raw, linktype.IPv4, linktype.IPv6:
		return rawIP(p)
	case linktype.Null, linktype.Loop:
		return loopback(p)
	case linktype.SLL:
		return sll.check(p)
	case linktype.SLL2:
		return sll2.check(p)
	case linktype.Radiotap, linktype.PPI:
		return afterRadioHeader(link, p)
	case linktype.IEEE80211:
		return wireless(p, 0)
	case linktype.FDDI:
		return afterSNAP(p, fddiSize, Unknown)
	case linktype.TokenRing:
		return afterSNAP(p, tokenRingSize, Unknown)
	case linktype.CiscoHDLC, linktype.PPP:
		return afterShortHeader(p)
	}
	return Unknown, noIP
}

func afterEtherType(p []byte, typeAt, next int) (Fit, int) {
	for len(p) >= next {
		etherType := wire.Big.Uint16(p[typeAt:])
		switch etherType {
		case typeIPv4, typeIPv6:
			return Linked, next
		case typeVLAN, typeServiceVLAN, typeOldQinQ:
			next += vlanTagSize
			typeAt = next - etherTypeSize
		case typePPPoE:
			return Linked, min(next+pppoeSize, len(p))
		case 0x0806, 0x8035, 0x809b, 0x8137, // ARP, RARP, AppleTalk, IPX
			0x8808, 0x8809, 0x8847, 0x8848, // flow control, LACP, MPLS unicast and multicast
			0x8863, 0x888e, 0x8892, 0x88a4, // PPPoE discovery, EAPOL, PROFINET, EtherCAT
			0x88b8, 0x88ba, 0x88cc, 0x88e5, // GOOSE, sampled values, LLDP, MACsec
			0x88f7, 0x8906, 0x9000: // PTP, FCoE, loopback test
			return Linked, noIP
		default:
			if isLLC(p[next:], etherType) {
				return afterSNAP(p, next, Linked)
			}
			return Foreign, noIP
		}
	}
	return Unknown, noIP
}

// isLLC recognises an 802.3 length followed by equal service access points.
func isLLC(p []byte, length uint16) bool {
	const llcSize, longestPayload = 3, 1500
	if length < llcSize || length > longestPayload || len(p) < llcSize {
		return false
	}
	return p[0] != 0 && p[0]&^1 == p[1]&^1 // the low bits are flags
}

func afterSNAP(p []byte, at int, otherwise Fit) (Fit, int) {
	if len(p) < at+snapSize || string(p[at:at+3]) != "\xaa\xaa\x03" {
		return otherwise, noIP
	}
	etherType := wire.Big.Uint16(p[at+snapSize-etherTypeSize:])
	if etherType == typeIPv4 || etherType == typeIPv6 {
		return Linked, at + snapSize
	}
	return Linked, noIP
}

func rawIP(p []byte) (Fit, int) {
	switch {
	case len(p) < ipv4HeaderSize:
		return Unknown, noIP
	case ipSize(p) == 0:
		return Foreign, noIP
	}
	return Linked, 0
}

func loopback(p []byte) (Fit, int) {
	if len(p) < loopbackSize {
		return Unknown, noIP
	}
	switch min(wire.Little.Uint32(p), wire.Big.Uint32(p)) {
	case 2, 10, 23, 24, 28, 30: // IPv4, and IPv6 on various systems
		return Linked, loopbackSize
	}
	return Foreign, noIP
}

// A cookedLayout places the fields of one of Linux's made-up link headers.
type cookedLayout struct {
	size, protocol, hardware, packetType, addressSize int
	zeros                                             [2]int
}

var (
	sll  = cookedLayout{size: 16, protocol: 14, hardware: 2, packetType: 1, addressSize: 5, zeros: [2]int{0, 4}}
	sll2 = cookedLayout{size: 20, protocol: 0, hardware: 8, packetType: 10, addressSize: 11, zeros: [2]int{2, 3}}
)

func (l *cookedLayout) check(p []byte) (Fit, int) {
	const lastPacketType, longestAddress = 7, 32
	if len(p) < l.size {
		return Unknown, noIP
	}
	if p[l.zeros[0]]|p[l.zeros[1]] != 0 || p[l.packetType] > lastPacketType || p[l.addressSize] > longestAddress {
		return Foreign, noIP
	}
	fit, at := afterEtherType(p, l.protocol, l.size)
	if fit == Linked {
		return fit, at
	}
	if isCommonHardware(wire.Big.Uint16(p[l.hardware:])) {
		return Linked, noIP
	}
	return Unknown, noIP
}

// isCommonHardware recognises the usual ARPHRD_ types of Linux.
func isCommonHardware(hardware uint16) bool {
	const ethernet, can, ppp, none = 1, 280, 512, 0xfffe
	const firstTunnel, lastMonitor = 768, 826
	switch hardware {
	case ethernet, can, ppp, none:
		return true
	}
	return hardware >= firstTunnel && hardware <= lastMonitor
}

func afterRadioHeader(link linktype.Type, p []byte) (Fit, int) {
	const shortest, longest = 8, 512
	if len(p) < shortest {
		return Unknown, noIP
	}
	size := int(wire.Little.Uint16(p[2:]))
	if p[0] != 0 || size < shortest || size > longest {
		return Foreign, noIP
	}
	// PPI names the link type inside where radiotap has its flags of present fields.
	inner := wire.Little.Uint32(p[4:])
	isPPI := inner == uint32(linktype.IEEE80211)
	if isPPI != (link == linktype.PPI) {
		return Unknown, noIP
	}
	return wireless(p, size)
}

// wireless checks an 802.11 header: its version, and for control frames their small size.
func wireless(p []byte, at int) (Fit, int) {
	const management, control, data = 0, 1, 2
	const shortest, headerSize, longestControl = 10, 24, 160
	if len(p) < at+shortest {
		return Unknown, noIP
	}
	frame := p[at:]
	version := frame[0] & 3
	kind := frame[0] >> 2 & 3
	subtype := frame[0] >> 4
	toAndFrom := frame[1] & 3
	switch {
	case version != 0 || wire.IsZero(frame[4:shortest]):
		return Foreign, noIP
	case kind == control && subtype >= 4 && toAndFrom == 0 && len(frame) <= longestControl:
		return Linked, noIP
	case kind == management && toAndFrom == 0 && len(frame) >= headerSize:
		return Linked, noIP
	case kind == data && len(frame) >= headerSize:
		return afterSNAP(p, at+headerSize+int(subtype>>3)*2, Linked) // QoS adds two bytes
	}
	return Foreign, noIP
}

// afterShortHeader serves the serial links, whose header may be compressed to any of these sizes.
func afterShortHeader(p []byte) (Fit, int) {
	for _, at := range [...]int{4, 2, 1} {
		if len(p) > at && ipSize(p[at:]) != 0 {
			return Linked, at
		}
	}
	return Unknown, noIP
}
