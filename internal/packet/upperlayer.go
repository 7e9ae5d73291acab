package packet

// This file finds the transport header behind IP's options and extension headers, and the addresses that its checksum
// covers. Those are the two ends' own, which the IP header does not have while a packet follows a source route
// (RFC 9293, section 3.1; RFC 8200, section 8.1), or comes from a mobile node away from home (RFC 6275, section 6.3).

import "example.com/pcapmend/internal/wire"

const ipv4AddressSize, ipv6AddressSize = 4, 16

// IP protocols that are passed over.
const (
	protocolHopByHop       = 0
	protocolRouting        = 43
	protocolFragment       = 44
	protocolAuthentication = 51
	protocolNone           = 59
	protocolDestination    = 60
)

// An upperLayer is what an IP packet carries.
type upperLayer struct {
	// protocol is protocolNone in a fragment.
	protocol byte
	data     []byte
	// source and destination are the sums of those addresses. isDestinationUnknown is for a route that cannot be read.
	source, destination  sum
	isDestinationUnknown bool
}

// find reads a packet whose fixed header was captured, and which has no bytes after its end.
func (u *upperLayer) find(p []byte) {
	if ipVersion(p) == 4 {
		u.readIPv4(p)
	} else {
		u.protocol = p[ipv6ProtocolAt]
		u.source = sumIPv6Address(p[ipv6AddressesAt:])
		u.destination = sumIPv6Address(p[ipv6AddressesAt+ipv6AddressSize:])
		u.data = p[ipv6HeaderSize:]
	}
	for u.protocol != protocolTCP && u.protocol != protocolUDP && u.skipExtension(p) {
	}
}

func sumIPv6Address(b []byte) sum {
	return sum(wire.Little.Uint64(b)).addWord(wire.Little.Uint64(b[8:]))
}

func (u *upperLayer) readIPv4(p []byte) {
	u.protocol = p[ipv4ProtocolAt]
	if isFragment(p) {
		u.protocol = protocolNone
	}
	u.source = sum(wire.Little.Uint32(p[ipv4AddressesAt:]))
	u.destination = sum(wire.Little.Uint32(p[ipv4AddressesAt+ipv4AddressSize:]))
	size := min(ipv4HeaderLength(p), len(p))
	if size > ipv4HeaderSize {
		u.readSourceRoute(p[ipv4HeaderSize:size])
	}
	u.data = p[size:]
}

// readSourceRoute looks among IPv4's options for a route that has hops left (RFC 791).
func (u *upperLayer) readSourceRoute(options []byte) {
	const endOfList, noOperation, looseRoute, strictRoute = 0, 1, 131, 137
	const sizeAt, pointerAt, addressesAt = 1, 2, 3
	for len(options) > pointerAt && options[0] != endOfList {
		size := int(options[sizeAt])
		switch kind := options[0]; {
		case kind == noOperation:
			size = 1
		case size <= sizeAt || size > len(options):
			return
		case (kind == looseRoute || kind == strictRoute) && size >= addressesAt+ipv4AddressSize && int(options[pointerAt]) <= size:
			u.destination = sum(0).add(options[size-ipv4AddressSize : size])
		}
		options = options[size:]
	}
}

// skipExtension passes over the header that data starts with, if it is an extension. IPv4 has only that of RFC 4302.
func (u *upperLayer) skipExtension(p []byte) bool {
	const unit, sizeAt, offsetAt, offsetAndMoreFragments = 8, 1, 2, 0xfff9
	if len(u.data) < unit || ipVersion(p) == 4 && u.protocol != protocolAuthentication {
		return false
	}
	size := unit * (1 + int(u.data[sizeAt]))
	switch header := u.data[:min(size, len(u.data))]; u.protocol {
	case protocolHopByHop:
	case protocolDestination:
		u.readHomeAddress(header)
	case protocolRouting:
		u.readRoute(header, p[ipv6AddressesAt+ipv6AddressSize:ipv6HeaderSize])
	case protocolAuthentication:
		size = unit + unit/2*int(header[sizeAt])
	case protocolFragment:
		if wire.Big.Uint16(header[offsetAt:])&offsetAndMoreFragments != 0 {
			return false
		}
		size = unit // the only fragment is the whole packet
	default:
		return false
	}
	u.protocol = u.data[0]
	u.data = from(u.data, size)
	return true
}

func (u *upperLayer) readHomeAddress(header []byte) {
	const optionsAt, headSize, padOneByte, homeAddress = 2, 2, 0, 201
	for options := header[optionsAt:]; len(options) >= headSize+ipv6AddressSize; {
		size := headSize + int(options[1])
		switch {
		case options[0] == padOneByte:
			size = 1
		case options[0] == homeAddress && size == headSize+ipv6AddressSize:
			u.source = sumIPv6Address(options[headSize:])
		}
		options = from(options, size)
	}
}

// readRoute finds the last hop in a routing header. Once no hops are left, that is the present destination.
func (u *upperLayer) readRoute(header, present []byte) {
	const typeAt, hopsLeftAt, elidedAt, paddingAt, addressesAt = 2, 3, 4, 5, 8
	const sourceRoute, mobile, rpl, segments = 0, 2, 3, 4 // RFC 2460, 6275, 6554 and 8754
	if header[hopsLeftAt] == 0 {
		return
	}
	start, elided := -1, 0
	switch header[typeAt] {
	case sourceRoute, mobile:
		start = len(header) - ipv6AddressSize
	case segments: // they are listed from the last to the first
		start = addressesAt
	case rpl: // it leaves out the first bytes of an address, which are those of the present destination
		elided = int(header[elidedAt] & 0x0f)
		start = len(header) - int(header[paddingAt]>>4) - (ipv6AddressSize - elided)
	}
	if start < addressesAt || start+ipv6AddressSize-elided > len(header) {
		u.isDestinationUnknown = true
		return
	}
	last := [ipv6AddressSize]byte(present)
	copy(last[elided:], header[start:])
	u.destination = sumIPv6Address(last[:])
}

// pseudoHeader sums what TCP, UDP and ICMPv6 take from IP, for a segment of some length.
func (u *upperLayer) pseudoHeader(length int) sum {
	return u.source.addWord(uint64(u.destination)).addNumber(int(u.protocol) + length)
}
