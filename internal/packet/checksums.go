package packet

import (
	"hash/crc32"

	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

const ethernetMTU = 1500

// An Outcome is what one checksum says.
type Outcome uint8

// The outcomes.
const (
	Unchecked Outcome = iota // there is none, or what it covers was not all captured
	Right
	Wrong
	Zero      // it is wrong and zero: left for the network card to fill in, or wiped
	Offloaded // it holds just the part of the sum that a system works out for its network card
)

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

// Check checks the IPv4 header checksum, and the TCP, UDP or ICMP checksum, of a packet.
func Check(link linktype.Type, data []byte) Checksums {
	_, at := locate(link, data)
	if at == noIP || len(data) < at+ipv4HeaderSize {
		return Checksums{}
	}
	p := data[at:]
	switch {
	case ipVersion(p) == 4:
		return checkIPv4(p)
	case ipVersion(p) == 6 && len(p) >= ipv6HeaderSize:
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
	if !isFragment(p) && size >= headerSize && size <= len(p) {
		c.checkTransport(p[ipv4ProtocolAt], p[ipv4AddressesAt:ipv4HeaderSize], p[headerSize:size], size)
	}
	return c
}

func checkIPv6(p []byte) Checksums {
	const oddMultiplier = 0x9e3779b97f4a7c15
	addresses := p[ipv6AddressesAt:ipv6HeaderSize]
	c := Checksums{Sender: wire.Little.Uint64(addresses)*oddMultiplier + wire.Little.Uint64(addresses[8:])}
	size := ipSize(p)
	if size <= len(p) {
		protocol, segment := afterIPv6Options(p[:size])
		c.checkTransport(protocol, addresses, segment, size)
	}
	return c
}

func (c *Checksums) checkTransport(protocol byte, addresses, segment []byte, ipSize int) {
	const icmpChecksumAt, udpChecksumAt, tcpChecksumAt = 2, 6, 16
	var checksumAt int
	switch protocol {
	case protocolTCP:
		c.Protocol, checksumAt = TCP, tcpChecksumAt
	case protocolUDP:
		c.Protocol, checksumAt = UDP, udpChecksumAt
	case protocolICMP, protocolICMPv6:
		c.Protocol, checksumAt = ICMP, icmpChecksumAt
	default:
		return
	}
	if len(segment) < checksumAt+2 || protocol == protocolUDP && hasNoUDPChecksum(segment) {
		return
	}
	var pseudo sum
	if protocol != protocolICMP {
		pseudo = pseudoHeader(protocol, addresses, len(segment))
	}
	if ipSize > ethernetMTU && c.Protocol != ICMP {
		c.Protocol = Coalesced
	}
	field := segment[checksumAt:]
	switch {
	case pseudo.add(segment).isRight():
		c.Transport = Right
	case wire.Big.Uint16(field) == 0:
		c.Transport = Zero
	case pseudo.equalsField(field), pseudoHeader(protocol, addresses, 0).equalsField(field):
		c.Transport = Offloaded
	default:
		c.Transport = Wrong
	}
}

// hasNoUDPChecksum reports whether the sender chose to give none. A header that is wiped has no length either.
func hasNoUDPChecksum(segment []byte) bool {
	const lengthAt, checksumAt = 4, 6
	return wire.Big.Uint16(segment[checksumAt:]) == 0 && wire.Big.Uint16(segment[lengthAt:]) != 0
}

// CheckFCS checks the frame check sequence of some length that a whole frame ends with.
// It knows the CRC-32 of Ethernet and 802.11. A radiotap header says for itself whether there is one.
func CheckFCS(link linktype.Type, frame []byte, length int) Outcome {
	if link == linktype.Radiotap {
		return checkRadiotapFCS(frame)
	}
	if length != crc32.Size || len(frame) <= length || link != linktype.Ethernet && link != linktype.IEEE80211 {
		return Unchecked
	}
	end := len(frame) - length
	switch wire.Little.Uint32(frame[end:]) {
	case crc32.ChecksumIEEE(frame[:end]):
		return Right
	case 0:
		return Zero
	}
	return Wrong
}
