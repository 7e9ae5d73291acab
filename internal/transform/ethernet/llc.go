package ethernet

// This file has IEEE 802.2 LLC, and the rings that carry it.

import "example.com/pcapmend/internal/wire"

const snapSize = 8

// snapType returns the EtherType in a SNAP header of RFC 1042 or 802.1H, if b starts with one.
func snapType(b []byte) (uint16, bool) {
	const start, bridgeTunnel = "\xaa\xaa\x03\x00\x00", 0xf8
	if len(b) < snapSize || string(b[:len(start)]) != start || b[5] != 0 && b[5] != bridgeTunnel {
		return 0, false
	}
	etherType := wire.Big.Uint16(b[6:])
	return etherType, etherType >= firstEtherType
}

// llc does what a bridge does: SNAP becomes Ethernet II, and the rest 802.3 with its LLC header.
func (c *Converter) llc(l link, s span) Omission {
	const llcSize = 3
	etherType, isSNAP := snapType(s.data)
	switch {
	case isSNAP:
		return c.add(l, etherType, s.from(snapSize))
	case s.length < llcSize:
		return noData
	case int64(len(s.data)) < min(s.length, snapSize):
		return cutShort
	}
	return c.add8023(l, s)
}

const fddiSize = 13

func (c *Converter) fddi(s span) Omission {
	const addressesStart, formatMask, llcWithLongAddresses = 1, 0x70, 0x50
	switch {
	case len(s.data) < fddiSize:
		return cutShort
	case s.data[0]&formatMask != llcWithLongAddresses:
		return noData
	}
	return c.llc(addressesAt(s.data[addressesStart:]), s.from(fddiSize))
}

const tokenRingSize = 14

func (c *Converter) tokenRing(s span) Omission {
	const controlAt, addressesStart = 1, 2
	const typeMask, llcFrame = 0xc0, 0x40
	const hasRoute, routeSizeMask = 0x80, 0x1f
	switch {
	case len(s.data) <= tokenRingSize:
		return cutShort
	case s.data[controlAt]&typeMask != llcFrame:
		return noData
	}
	l := addressesAt(s.data[addressesStart:])
	size := tokenRingSize
	if l.source[0]&hasRoute != 0 { // that bit is no part of the address
		l.source[0] &^= hasRoute
		size += int(s.data[tokenRingSize] & routeSizeMask)
	}
	if len(s.data) < size {
		return cutShort
	}
	return c.llc(l, s.from(size))
}
