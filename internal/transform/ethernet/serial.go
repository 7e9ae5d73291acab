package ethernet

// This file has the point-to-point links, which have no MAC addresses.

import "example.com/pcapmend/internal/wire"

// hasPPPFraming recognises HDLC's address and control fields, which PPP may leave out.
func hasPPPFraming(b []byte) bool { return len(b) >= 2 && b[0] == 0xff && b[1] == 0x03 }

func (c *Converter) ppp(s span) Omission {
	const ciscoUnicast, ciscoMulticast = 0x0f, 0x8f
	switch {
	case hasPPPFraming(s.data):
		return c.pppProtocol(s.from(2))
	case len(s.data) > 0 && (s.data[0] == ciscoUnicast || s.data[0] == ciscoMulticast):
		return c.ciscoHDLC(s)
	}
	return c.pppProtocol(s)
}

// pppFromPPPD reads the frames of Linux's pppd, in which a direction takes the place of the address.
func (c *Converter) pppFromPPPD(s span) Omission {
	if len(s.data) < 2 {
		return cutShort
	}
	return c.pppProtocol(s.from(2))
}

func (c *Converter) pppWithDirection(s span) Omission {
	if len(s.data) == 0 {
		return cutShort
	}
	return c.ppp(s.from(1))
}

func (c *Converter) pppProtocol(s span) Omission {
	const ipv4, appleTalk, ipx, bridged, ipv6, mpls, mplsMulticast = 0x21, 0x29, 0x2b, 0x31, 0x57, 0x281, 0x283
	var protocol uint16
	switch {
	case len(s.data) >= 1 && s.data[0]&1 != 0: // an odd byte is a compressed protocol number
		protocol = uint16(s.data[0])
		s = s.from(1)
	case len(s.data) >= 2:
		protocol = wire.Big.Uint16(s.data)
		s = s.from(2)
	default:
		return cutShort
	}
	switch protocol {
	case ipv4:
		return c.add(link{}, typeIPv4, s)
	case ipv6:
		return c.add(link{}, typeIPv6, s)
	case appleTalk:
		return c.add(link{}, typeAppleTalk, s)
	case ipx:
		return c.add(link{}, typeIPX, s)
	case mpls:
		return c.add(link{}, typeMPLS, s)
	case mplsMulticast:
		return c.add(link{}, typeMPLSMulticast, s)
	case bridged:
		return c.pppBridged(s)
	}
	return otherProtocol
}

// pppBridged reads a frame of a LAN, as in RFC 3518.
func (c *Converter) pppBridged(s span) Omission {
	const headerSize, hasFCS, paddingMask, macEthernet = 2, 0x80, 0x0f, 1
	if len(s.data) < headerSize {
		return cutShort
	}
	flags, mac := s.data[0], s.data[1]
	if mac != macEthernet {
		return otherProtocol
	}
	trailer := int64(flags & paddingMask)
	if flags&hasFCS != 0 {
		trailer += fcsSize
	}
	frame := s.from(headerSize)
	return c.ethernet(frame.upTo(frame.length - trailer))
}

// pppoe reads a packet that starts with the PPPoE header, whose code is zero in a session.
func (c *Converter) pppoe(s span) Omission {
	const codeAt = 1
	switch {
	case len(s.data) <= codeAt:
		return cutShort
	case s.data[codeAt] == 0:
		return c.add(link{}, typePPPoESession, s)
	}
	return c.add(link{}, typePPPoEDiscovery, s)
}

const ciscoSize = 4

func (c *Converter) ciscoHDLC(s span) Omission {
	const protocolAt = 2
	const discovery, spanningTree, keepalive, osi = 0x2000, 0x4242, 0x8035, 0xfefe // these are no EtherTypes here
	if len(s.data) < ciscoSize {
		return cutShort
	}
	protocol := wire.Big.Uint16(s.data[protocolAt:])
	switch protocol {
	case discovery, spanningTree, keepalive, osi:
		return otherProtocol
	case typeBridged:
		return c.ethernet(s.from(ciscoSize))
	}
	return c.addTyped(link{}, protocol, s.from(ciscoSize))
}
