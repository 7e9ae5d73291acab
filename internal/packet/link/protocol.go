package link

// This file has the protocols that a payload can be of, and the shims between an Ethernet header and them.

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// EtherTypes, from IEEE's registry.
const (
	TypeIPv4           = 0x0800
	TypeARP            = 0x0806
	typeBridged        = 0x6558
	typeAppleTalk      = 0x809b
	typeVLAN           = 0x8100
	TypeIPX            = 0x8137
	TypeIPv6           = 0x86dd
	typeMPLS           = 0x8847
	typeMPLSMulticast  = 0x8848
	TypePPPoEDiscovery = 0x8863
	TypePPPoESession   = 0x8864
	TypeLLC            = 0x8870
	typeServiceVLAN    = 0x88a8
	typeOldQinQ        = 0x9100
)

// TypeNovell is Linux's number for IPX that follows an 802.3 length with no LLC. It is no EtherType.
const TypeNovell = 1

// An Ethernet header ends in a length up to LongestPayload, or in an EtherType from firstEtherType on.
const LongestPayload, firstEtherType = 1500, 0x600

func isTag(etherType uint16) bool {
	return etherType == typeVLAN || etherType == typeServiceVLAN || etherType == typeOldQinQ
}

// isCommonType recognises the EtherTypes that are seen often enough to tell a header from chance.
func isCommonType(etherType uint16) bool {
	switch etherType {
	case TypeIPv4, TypeIPv6, TypeARP, typeAppleTalk, TypeIPX,
		typeMPLS, typeMPLSMulticast, TypePPPoEDiscovery, TypePPPoESession,
		0x8035, 0x8808, 0x8809, // RARP, flow control, LACP
		0x888e, 0x8892, 0x88a4, // EAPOL, PROFINET, EtherCAT
		0x88b8, 0x88ba, 0x88cc, 0x88e5, // GOOSE, sampled values, LLDP, MACsec
		0x88f7, 0x8906, 0x9000: // PTP, FCoE, loopback test
		return true
	}
	return false
}

// is notes the payload's EtherType.
func (f *Frame) is(etherType uint16) Reason {
	f.Type = etherType
	f.NeedsLength = false
	return None
}

// typed takes a protocol number that may or may not be an EtherType.
func (f *Frame) typed(protocol uint16) Reason {
	if protocol < firstEtherType {
		return OtherProtocol
	}
	return f.is(protocol)
}

// IsIP reports whether the payload is said to be IPv4 or IPv6.
func (f *Frame) IsIP() bool { return f.Reason == None && (f.Type == TypeIPv4 || f.Type == TypeIPv6) }

func (f *Frame) rawIP() Reason {
	switch {
	case len(f.Payload) == 0:
		return CutShort
	case ipVersion(f.Payload) == 4:
		return f.is(TypeIPv4)
	case ipVersion(f.Payload) == 6:
		return f.is(TypeIPv6)
	}
	return OtherProtocol
}

func ipVersion(b []byte) byte {
	if len(b) == 0 {
		return 0
	}
	return b[0] >> 4
}

// ipSize returns the size that the IP header at the start of b states, or 0 if there is none.
func ipSize(b []byte) int64 {
	const ipv4LengthAt, ipv4Words, ipv4HeaderSize = 2, 5, 20
	const ipv6LengthAt, ipv6HeaderSize = 4, 40
	switch {
	case len(b) < ipv6LengthAt+2:
		return 0
	case ipVersion(b) == 6:
		return ipv6HeaderSize + int64(wire.Big.Uint16(b[ipv6LengthAt:]))
	case ipVersion(b) == 4 && b[0]&0x0f >= ipv4Words && wire.Big.Uint16(b[ipv4LengthAt:]) >= ipv4HeaderSize:
		return int64(wire.Big.Uint16(b[ipv4LengthAt:]))
	}
	return 0
}

// holdsIP reports whether an IP packet starts at an offset of the payload, and ends within it.
func (f *Frame) holdsIP(at int) bool {
	size := ipSize(from(f.Payload, at))
	return size > 0 && int64(at)+size <= f.Length
}

// SkipTags passes over the VLAN tags in the payload.
func (f *Frame) SkipTags() {
	for f.Reason == None && isTag(f.Type) {
		if len(f.Payload) < tagSize {
			f.Reason = CutShort
			return
		}
		f.Type = wire.Big.Uint16(f.Payload[tagSize-typeSize:])
		f.skip(tagSize)
	}
}

// Unwrap passes over all that names the protocol after it: VLAN tags, SNAP and the header of a PPPoE session.
func (f *Frame) Unwrap() {
	const pppoeSize = 6 // RFC 2516
	f.SkipTags()
	switch {
	case f.Reason != None:
	case f.Type == TypePPPoESession && len(f.Payload) >= pppoeSize:
		f.skip(pppoeSize)
		f.Reason = f.pppPayload()
	case f.Type <= LongestPayload && hasSNAP(f.Payload):
		f.Reason = f.llc()
	}
}

// UnwrapMPLS is Unwrap, and then passes over MPLS labels (RFC 3032). They do not name what they carry, so it takes
// what fills the frame: IP, or IP in an Ethernet pseudowire with or without a control word (RFC 4448).
func (f *Frame) UnwrapMPLS() {
	f.Unwrap()
	if f.Reason == None && (f.Type == typeMPLS || f.Type == typeMPLSMulticast) {
		f.Reason = f.mpls()
	}
}

func (f *Frame) mpls() Reason {
	const labelSize, bottomAt, isBottom, controlWordSize = 4, 2, 1, 4
	for {
		label, ok := f.take(labelSize)
		if !ok {
			return CutShort
		}
		if label[bottomAt]&isBottom != 0 {
			break
		}
	}
	isFilled := f.isFilledBy(0, linktype.Raw) || f.isFilledBy(0, linktype.Ethernet) ||
		ipVersion(f.Payload) == 0 && f.isFilledBy(controlWordSize, linktype.Ethernet)
	if !isFilled {
		return OtherProtocol
	}
	return None
}

// isFilledBy tries to read the payload from an offset on as IP behind some link header, and keeps that reading if the
// IP packet ends where the frame does.
func (f *Frame) isFilledBy(at int, t linktype.Type) bool {
	const longestTrailer, longestPadded = 8, 64 // FCS and a vendor's bytes; Ethernet's minimum
	inner := *f
	inner.Reason = inner.after(at, t)
	inner.Unwrap()
	spare := inner.Length - ipSize(inner.Payload)
	if !inner.IsIP() || !inner.holdsIP(0) || spare > longestTrailer && inner.Length > longestPadded {
		return false
	}
	*f = inner
	return true
}
