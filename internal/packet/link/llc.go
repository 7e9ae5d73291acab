package link

// This file has IEEE 802.2 LLC, and the rings that carry it.

import "example.com/pcapmend/internal/wire"

const llcSize, snapSize = 3, 8

// LLC headers.
const (
	llcSNAP         = "\xaa\xaa\x03"
	llcOSI          = "\xfe\xfe\x03"
	llcSpanningTree = "\x42\x42\x03"
	llcCDP          = llcSNAP + "\x00\x00\x0c\x20\x00"
	llcNHRP         = llcSNAP + "\x00\x00\x5e\x00\x03" // RFC 2332, section 5
)

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && string(b[:len(prefix)]) == prefix
}

// hasSNAP reports whether b starts with a SNAP header of RFC 1042 or 802.1H, which holds an EtherType.
func hasSNAP(b []byte) bool {
	const vendorEnd, bridgeTunnel = 5, 0xf8
	return len(b) >= snapSize && hasPrefix(b, llcSNAP+"\x00\x00") &&
		(b[vendorEnd] == 0 || b[vendorEnd] == bridgeTunnel) && wire.Big.Uint16(b[snapSize-typeSize:]) >= firstEtherType
}

// isLikeLLC recognises equal service access points. Their low bits are flags.
func isLikeLLC(b []byte) bool { return len(b) >= llcSize && b[0] != 0 && b[0]&^1 == b[1]&^1 }

// llc does what a bridge does: SNAP becomes Ethernet II, and the rest 802.3 with its LLC header.
func (f *Frame) llc() Reason {
	switch {
	case hasSNAP(f.Payload):
		etherType := wire.Big.Uint16(f.Payload[snapSize-typeSize:])
		f.skip(snapSize)
		return f.is(etherType)
	case f.Length < llcSize:
		return NoData
	case int64(len(f.Payload)) < min(f.Length, snapSize):
		return CutShort
	}
	return f.behindLLC("")
}

// behindLLC notes a payload that Ethernet carries with LLC, and the header that it lacks for that.
func (f *Frame) behindLLC(header string) Reason {
	f.LLC = header
	f.Type = TypeLLC
	f.NeedsLength = true
	return None
}

const fddiSize = 13

func (f *Frame) fddi() Reason {
	const addressesAt, formatMask, llcWithLongAddresses = 1, 0x70, 0x50
	header, ok := f.take(fddiSize)
	switch {
	case !ok:
		return CutShort
	case header[0]&formatMask != llcWithLongAddresses:
		return NoData
	}
	f.setAddresses(header[addressesAt:])
	return f.llc()
}

const tokenRingSize = 14

func (f *Frame) tokenRing() Reason {
	const controlAt, addressesAt = 1, 2
	const typeMask, llcFrame = 0xc0, 0x40
	const hasRoute, routeSizeMask = 0x80, 0x1f
	header, ok := f.take(tokenRingSize)
	switch {
	case !ok || len(f.Payload) == 0:
		return CutShort
	case header[controlAt]&typeMask != llcFrame:
		return NoData
	}
	f.setAddresses(header[addressesAt:])
	if f.Source[0]&hasRoute != 0 { // that bit is no part of the address
		f.Source[0] &^= hasRoute
		if _, ok := f.take(int(f.Payload[0] & routeSizeMask)); !ok {
			return CutShort
		}
	}
	return f.llc()
}
