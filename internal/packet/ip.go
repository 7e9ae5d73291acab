package packet

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

// Sizes and offsets in IP headers.
const (
	ipv4HeaderSize  = 20
	ipv4LengthAt    = 2
	ipv4FragmentAt  = 6
	ipv4TTLAt       = 8
	ipv4ProtocolAt  = 9
	ipv4ChecksumAt  = 10
	ipv4AddressesAt = 12

	ipv6HeaderSize  = 40
	ipv6LengthAt    = 4
	ipv6ProtocolAt  = 6
	ipv6AddressesAt = 8
)

// IP protocols.
const (
	protocolICMP   = 1
	protocolTCP    = 6
	protocolUDP    = 17
	protocolICMPv6 = 58
)

// Proof is what a packet's checksums say of its bytes.
type Proof uint8

// The proofs, from worst to best.
const (
	Broken       Proof = iota // the IPv4 header checksum is wrong
	Unproven                  // there is no checksum to go by
	HeaderProven              // the IPv4 header checksum is right
	Proven                    // the checksum over the whole IP payload is right too
)

func ipVersion(p []byte) byte { return p[0] >> 4 }

// ipv4HeaderLength returns the size of an IPv4 header with its options.
func ipv4HeaderLength(p []byte) int { return int(p[0]&0x0f) * 4 }

func isFragment(ipv4 []byte) bool {
	const offsetAndMoreFragments = 0x3fff
	return wire.Big.Uint16(ipv4[ipv4FragmentAt:])&offsetAndMoreFragments != 0
}

// ipSize returns the size that an IP header gives its packet, or 0 if p starts with none.
func ipSize(p []byte) int {
	switch {
	case len(p) >= ipv4HeaderSize && ipVersion(p) == 4 && ipv4HeaderLength(p) >= ipv4HeaderSize:
		size := int(wire.Big.Uint16(p[ipv4LengthAt:]))
		if size >= ipv4HeaderLength(p) && (isOffloaded(p) || headerChecks(p)) {
			return size
		}
	case len(p) >= ipv6HeaderSize && ipVersion(p) == 6:
		return ipv6HeaderSize + int(wire.Big.Uint16(p[ipv6LengthAt:]))
	}
	return 0
}

// isOffloaded recognises an IPv4 header whose checksum was left zero for the network card to fill in.
func isOffloaded(p []byte) bool { return wire.Big.Uint16(p[ipv4ChecksumAt:]) == 0 && p[ipv4TTLAt] != 0 }

func headerChecks(p []byte) bool {
	size := ipv4HeaderLength(p)
	return size <= len(p) && sum(0).add(p[:size]).isRight()
}

// Verify checks the IP and the TCP, UDP or ICMP checksum. A wrong transport
// checksum proves nothing, as offloading makes those in sound captures.
func Verify(t linktype.Type, data []byte) Proof {
	_, at := locate(t, data)
	if at == link.NoIP || len(data) < at+ipv4HeaderSize {
		return Unproven
	}
	p := data[at:]
	size := ipSize(p)
	switch {
	case size != 0 && size <= len(p) && transportChecks(p[:size]):
		return Proven
	case ipVersion(p) != 4:
		return Unproven
	case size == 0:
		return Broken
	}
	return HeaderProven
}

// transportChecks takes a whole IP packet.
func transportChecks(p []byte) bool {
	var protocol byte
	var addresses, segment []byte
	if ipVersion(p) == 4 {
		protocol, addresses, segment = p[ipv4ProtocolAt], p[ipv4AddressesAt:ipv4HeaderSize], p[ipv4HeaderLength(p):]
	} else {
		protocol, addresses, segment = p[ipv6ProtocolAt], p[ipv6AddressesAt:ipv6HeaderSize], p[ipv6HeaderSize:]
	}
	switch protocol {
	case protocolICMP:
		return !wire.IsZero(segment) && sum(0).add(segment).isRight()
	case protocolTCP, protocolUDP, protocolICMPv6:
		return pseudoHeader(protocol, addresses, len(segment)).add(segment).isRight()
	}
	return false
}
