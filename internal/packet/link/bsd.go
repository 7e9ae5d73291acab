package link

// This file has the headers that the BSDs and macOS make up.

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// encSize is that of the header of enc, IPsec's interface: an address family, an SPI and flags.
const encSize = 12

const familySize = 4

// Address families. Each system has its own for IPv6.
const (
	familyIPv4, familyOSI, familyAppleTalk, familyIPXOrWindowsIPv6         = 2, 7, 16, 23
	familyLinuxIPv6, familyNetBSDIPv6, familyFreeBSDIPv6, familyDarwinIPv6 = 10, 24, 28, 30
)

// smallNumber reads 32 bits that are in either byte order.
func smallNumber(b []byte) uint32 { return min(wire.Little.Uint32(b), wire.Big.Uint32(b)) }

func (f *Frame) loopback() Reason {
	if len(f.Payload) >= familySize && hasPrefix(f.Payload, pppFraming) {
		return f.ppp()
	}
	header, ok := f.take(familySize)
	if !ok {
		return CutShort
	}
	switch smallNumber(header) {
	case familyIPv4:
		return f.is(TypeIPv4)
	case familyLinuxIPv6, familyNetBSDIPv6, familyFreeBSDIPv6, familyDarwinIPv6:
		return f.is(TypeIPv6)
	case familyAppleTalk:
		return f.is(typeAppleTalk)
	case familyOSI:
		return f.behindLLC(llcOSI)
	case familyIPXOrWindowsIPv6:
		if ipVersion(f.Payload) == 6 {
			return f.is(TypeIPv6)
		}
		return f.is(TypeIPX)
	}
	// Some systems put an EtherType there, or the family in two of the bytes.
	return f.rawIP()
}

// pflog reads the header of the pf firewall, which starts with its size, less any padding (net/if_pflog.h).
// Its address family is not used, as it is that from before any translation.
func (f *Frame) pflog() Reason {
	if len(f.Payload) == 0 {
		return CutShort
	}
	return f.after(padded(int(f.Payload[0])), linktype.Raw)
}

// Both versions of PKTAP have their flags at pktapFlagsAt, and are at least pktapShortest bytes long.
const pktapFlagsAt, pktapShortest, pktapIsVersion2 = 36, 40, 0x00080000

// The layout of version 1.
const pktapKindAt, pktapLinkAt, pktapKindPacket = 4, 8, 1

func (f *Frame) pktap() Reason {
	const version2LinkAt = 6
	header := f.Payload
	if len(header) < pktapShortest {
		return CutShort
	}
	size, inner := wire.Little.Uint32(header), wire.Little.Uint32(header[pktapLinkAt:])
	switch {
	case wire.Little.Uint32(header[pktapFlagsAt:])&pktapIsVersion2 != 0:
		size, inner = uint32(header[0]), uint32(wire.Little.Uint16(header[version2LinkAt:]))
	case wire.Little.Uint32(header[pktapKindAt:]) != pktapKindPacket:
		return NoData
	}
	if size < pktapShortest || int64(size) > int64(len(header)) {
		return CutShort
	}
	f.skip(int(size))
	return f.nested(inner)
}

// user2 reads the private link type under which macOS writes PKTAP. Others use it for what they please.
func (f *Frame) user2() Reason {
	const shortest, longest = 108, 256
	header := f.Payload
	if len(header) < pktapShortest {
		return UnknownLink
	}
	size := wire.Little.Uint32(header)
	isVersion1 := size >= shortest && size <= longest && wire.Little.Uint32(header[pktapKindAt:]) <= pktapKindPacket
	if !isVersion1 {
		return UnknownLink
	}
	return f.pktap()
}
