package packet

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

// An Outcome is what one checksum says.
type Outcome uint8

// The outcomes.
const (
	Unchecked Outcome = iota // there is none, or what it covers was not all captured
	Right
	Wrong
	Zero      // it is wrong and zero: left for the network card to fill in, or wiped
	Offloaded // a system has left it to its network card: it holds just a part of the sum, or in IPv4 none
)

// IsWrong reports whether the outcome is Wrong or Zero.
func (o Outcome) IsWrong() bool { return o == Wrong || o == Zero }

// A Checksum is one of those that a packet can have. A sender can get one right and leave another to its hardware.
type Checksum uint8

// The checksums.
const (
	IPv4Header Checksum = iota
	TCP
	UDP
	ICMP
	// Coalesced is that of TCP or UDP in a packet too large for Ethernet. A network card has usually joined it from
	// several, or is about to split it, and leaves its checksum wrong.
	Coalesced
	FCS
	ChecksumCount
)

// Checksums says what a packet's IP and transport checksums are.
type Checksums struct {
	// Sender stands for the source address.
	Sender            uint64
	Header, Transport Outcome
	// Protocol says which checksum Transport is of.
	Protocol Checksum
}

// Check checks the IPv4 header checksum, and the TCP, UDP or ICMP checksum, of a packet whose link header is in order.
func Check(t linktype.Type, data []byte) Checksums {
	_, at := locate(t, data)
	if at == link.NoIP {
		return Checksums{}
	}
	return checkIP(data[at:])
}

func checkIP(p []byte) Checksums {
	switch {
	case len(p) >= ipv4HeaderSize && ipVersion(p) == 4:
		return checkIPv4(p)
	case len(p) >= ipv6HeaderSize && ipVersion(p) == 6:
		return checkIPv6(p)
	}
	return Checksums{}
}

func checkIPv4(p []byte) Checksums {
	c := Checksums{Sender: uint64(wire.Little.Uint32(p[ipv4AddressesAt:]))}
	headerSize, size := ipv4HeaderLength(p), int(wire.Big.Uint16(p[ipv4LengthAt:]))
	switch {
	case headerSize > len(p):
		return c
	case headerSize >= ipv4HeaderSize && sum(0).add(p[:headerSize]).isRight():
		c.Header = Right
	case wire.Big.Uint16(p[ipv4ChecksumAt:]) == 0:
		c.Header = Zero
	default:
		c.Header = Wrong
	}
	if size >= max(headerSize, ipv4HeaderSize) && size <= len(p) {
		c.checkTransport(p[:size])
	}
	return c
}

func checkIPv6(p []byte) Checksums {
	const oddMultiplier = 0x9e3779b97f4a7c15
	addresses := p[ipv6AddressesAt:ipv6HeaderSize]
	c := Checksums{Sender: wire.Little.Uint64(addresses)*oddMultiplier + wire.Little.Uint64(addresses[8:])}
	size := ipSize(p)
	if size <= len(p) {
		c.checkTransport(p[:size])
	}
	return c
}

// checkTransport takes a whole IP packet.
func (c *Checksums) checkTransport(p []byte) {
	const icmpChecksumAt, tcpChecksumAt = 2, 16
	var upper upperLayer
	upper.find(p)
	segment := upper.data
	var checksumAt int
	switch upper.protocol {
	case protocolTCP:
		c.Protocol, checksumAt = TCP, tcpChecksumAt
	case protocolUDP:
		c.Protocol, checksumAt = UDP, udpChecksumAt
		segment = underUDPChecksum(segment)
	case protocolICMP, protocolICMPv6:
		c.Protocol, checksumAt = ICMP, icmpChecksumAt
	default:
		return
	}
	if len(segment) < checksumAt+2 || upper.isDestinationUnknown {
		return
	}
	var pseudo sum
	if upper.protocol != protocolICMP {
		pseudo = upper.pseudoHeader(len(segment))
	}
	if len(p) > link.LongestPayload && c.Protocol != ICMP {
		c.Protocol = Coalesced
	}
	field := segment[checksumAt:]
	switch {
	case pseudo.add(segment).isRight():
		c.Transport = Right
	case wire.Big.Uint16(field) == 0:
		c.Transport = Zero
	case pseudo.equalsField(field), upper.pseudoHeader(0).equalsField(field):
		c.Transport = Offloaded
	default:
		c.Transport = Wrong
	}
}

const udpLengthAt, udpChecksumAt, udpHeaderSize = 4, 6, 8

// underUDPChecksum returns the bytes that UDP's own length counts, which may be fewer than IP carries (RFC 768).
// There are none if the sender chose to give no checksum. A header that is wiped has no length either.
func underUDPChecksum(segment []byte) []byte {
	if len(segment) < udpHeaderSize {
		return nil
	}
	length := int(wire.Big.Uint16(segment[udpLengthAt:]))
	switch {
	case length != 0 && wire.Big.Uint16(segment[udpChecksumAt:]) == 0:
		return nil
	case length < udpHeaderSize || length > len(segment):
		return segment
	}
	return segment[:length]
}

// CheckFCS holds a frame check sequence against the frame's bytes, whatever the capturing device has said of it.
func CheckFCS(fcs *link.FCS) Outcome {
	stated, computed, ok := fcs.CRC()
	switch {
	case !ok:
		return Unchecked
	case stated == computed:
		return Right
	case stated == 0:
		return Zero
	}
	return Wrong
}
