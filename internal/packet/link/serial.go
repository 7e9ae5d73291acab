package link

// This file has the point-to-point links, which have no MAC addresses.

import (
	"hash/crc32"

	"example.com/pcapmend/internal/wire"
)

// pppFraming is HDLC's address and control fields, which PPP may leave out (RFC 1662).
const pppFraming = "\xff\x03"

const directionSize = 1

func (f *Frame) ppp() Reason {
	const ciscoUnicast, ciscoMulticast = "\x0f", "\x8f"
	switch {
	case hasPrefix(f.Payload, pppFraming):
		f.skip(len(pppFraming))
	case hasPrefix(f.Payload, ciscoUnicast), hasPrefix(f.Payload, ciscoMulticast):
		return f.ciscoHDLC()
	}
	return f.pppPayload()
}

// pppFromPPPD reads the frames of Linux's pppd, in which a direction takes the place of the address.
func (f *Frame) pppFromPPPD() Reason {
	if _, ok := f.take(len(pppFraming)); !ok {
		return CutShort
	}
	return f.pppPayload()
}

// Protocols of PPP, from IANA's registry.
const (
	pppIPv4          = 0x0021
	pppOSI           = 0x0023
	pppAppleTalk     = 0x0029
	pppIPX           = 0x002b
	pppBridged       = 0x0031
	pppMultilink     = 0x003d
	pppIPv6          = 0x0057
	pppSpanningTree  = 0x0201
	pppCDP           = 0x0207
	pppMPLS          = 0x0281
	pppMPLSMulticast = 0x0283
)

// pppProtocol reads the protocol field that b starts with. Its size is 0 if it was not captured.
func pppProtocol(b []byte) (protocol uint16, size int) {
	switch {
	case len(b) >= 1 && b[0]&1 != 0: // an odd byte is a compressed protocol number
		return uint16(b[0]), 1
	case len(b) >= 2:
		return wire.Big.Uint16(b), 2
	}
	return 0, 0
}

// pppPayload reads from the protocol field on.
func (f *Frame) pppPayload() Reason {
	if protocol, size := pppProtocol(f.Payload); protocol == pppMultilink {
		f.skip(size)
		if reason := f.multilink(); reason != None {
			return reason
		}
	}
	protocol, size := pppProtocol(f.Payload)
	if size == 0 {
		return CutShort
	}
	f.skip(size)
	switch protocol {
	case pppIPv4:
		return f.is(TypeIPv4)
	case pppIPv6:
		return f.is(TypeIPv6)
	case pppAppleTalk:
		return f.is(typeAppleTalk)
	case pppIPX:
		return f.is(TypeIPX)
	case pppMPLS:
		return f.is(typeMPLS)
	case pppMPLSMulticast:
		return f.is(typeMPLSMulticast)
	case pppOSI:
		return f.behindLLC(llcOSI)
	case pppSpanningTree:
		return f.behindLLC(llcSpanningTree)
	case pppCDP:
		return f.behindLLC(llcCDP)
	case pppBridged:
		return f.pppBridged()
	}
	return OtherProtocol
}

// multilink takes off the header of a piece that is a whole packet (RFC 1990). The two ends have agreed on one of two
// sizes, which only the payload tells: the short one is taken if IP follows it.
func (f *Frame) multilink() Reason {
	const beginsAndEnds, shortSize, longSize = 0xc0, 2, 4
	switch {
	case len(f.Payload) < longSize:
		return CutShort
	case f.Payload[0]&beginsAndEnds != beginsAndEnds:
		return Fragment
	case f.holdsIPInPPP(shortSize) && !f.holdsIPInPPP(longSize):
		f.skip(shortSize)
	default:
		f.skip(longSize)
	}
	if hasPrefix(f.Payload, pppFraming) { // it should have been left out
		f.skip(len(pppFraming))
	}
	return None
}

func (f *Frame) holdsIPInPPP(at int) bool {
	protocol, size := pppProtocol(f.Payload[at:])
	return (protocol == pppIPv4 || protocol == pppIPv6) && f.holdsIP(at+size)
}

// pppBridged reads a frame of a LAN, as in RFC 3518.
func (f *Frame) pppBridged() Reason {
	const headerSize, hasFCS, lacksZeros, paddingMask, macEthernet = 2, 0x80, 0x20, 0x0f, 1
	header, ok := f.take(headerSize)
	if !ok {
		return CutShort
	}
	flags, mac := header[0], header[1]
	if mac != macEthernet {
		return OtherProtocol
	}
	f.limit(f.Length - int64(flags&paddingMask))
	if flags&hasFCS == 0 {
		return f.ethernet()
	}
	f.FCS = FCS{HasFailed: f.FCS.HasFailed} // the LAN's lies before any of PPP's own
	f.takeFCS(crc32.Size)
	if flags&lacksZeros != 0 { // the FCS also covers the zeros that a short frame was sent without
		return f.ethernet()
	}
	return f.wholeEthernet()
}

// pppoe reads a packet that starts with the PPPoE header, whose code is zero in a session. That header stays.
func (f *Frame) pppoe() Reason {
	const codeAt = 1
	switch {
	case len(f.Payload) <= codeAt:
		return CutShort
	case f.Payload[codeAt] == 0:
		return f.is(TypePPPoESession)
	}
	return f.is(TypePPPoEDiscovery)
}

func (f *Frame) ciscoHDLC() Reason {
	const size, protocolAt = 4, 2
	const discovery, spanningTree, keepalive, osi = 0x2000, 0x4242, 0x8035, 0xfefe // these are no EtherTypes here
	header, ok := f.take(size)
	if !ok {
		return CutShort
	}
	protocol := wire.Big.Uint16(header[protocolAt:])
	switch protocol {
	case keepalive:
		return OtherProtocol
	case discovery:
		return f.behindLLC(llcCDP)
	case spanningTree:
		return f.behindLLC(llcSpanningTree)
	case osi:
		return f.ciscoOSI()
	case typeBridged:
		return f.ethernet()
	}
	return f.typed(protocol)
}

// ciscoOSI passes over the byte of any value that most routers put before an OSI packet.
func (f *Frame) ciscoOSI() Reason {
	const clnp, isis = 0x81, 0x83 // with ES-IS between them: what such a packet starts with (ISO/IEC TR 9577)
	if len(f.Payload) < 2 {
		return CutShort
	}
	if f.Payload[1] >= clnp && f.Payload[1] <= isis {
		f.skip(1)
	}
	return f.behindLLC(llcOSI)
}
