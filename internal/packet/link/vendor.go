package link

// This file has the headers of routers and capture cards.

import (
	"hash/crc32"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// juniper reads the header of Junos, which has no public specification: a magic number, flags, and perhaps extensions
// behind their size. A frame of some link type follows, unless the router had already taken its header off.
func (f *Frame) juniper(inner linktype.Type) Reason {
	const magic, hasNoLinkHeader, hasExtensions, sizeSize = "MGC", 0x02, 0x80, 2
	header, ok := f.take(len(magic) + 1)
	switch {
	case !ok:
		return CutShort
	case !hasPrefix(header, magic):
		return OtherProtocol
	}
	flags := header[len(magic)]
	if flags&hasExtensions != 0 {
		size, ok := f.take(sizeSize)
		if !ok || int(wire.Big.Uint16(size)) > len(f.Payload) {
			return CutShort
		}
		f.skip(int(wire.Big.Uint16(size)))
	}
	if flags&hasNoLinkHeader != 0 {
		return f.juniperPayload()
	}
	return f.read(inner)
}

// juniperPayload reads the router's own number for a protocol. Some tell what the packet is about to become, or was.
func (f *Frame) juniperPayload() Reason {
	const size = 4
	const ipv4, ipv4FromMPLS, ipv4ToMPLS, mpls, ipv6, ipv6FromMPLS, ipv6ToMPLS = 2, 3, 4, 5, 6, 7, 8
	const osi, osiToMPLS, osiFromMPLS = 10, 32, 33
	header, ok := f.take(size)
	if !ok {
		return CutShort
	}
	switch smallNumber(header) {
	case ipv4, ipv4FromMPLS:
		return f.is(TypeIPv4)
	case ipv6, ipv6FromMPLS:
		return f.is(TypeIPv6)
	case mpls, ipv4ToMPLS, ipv6ToMPLS, osiToMPLS:
		return f.is(typeMPLS)
	case osi, osiFromMPLS:
		return f.behindLLC(llcOSI)
	}
	return f.rawIP()
}

// erf reads a whole record of Endace's format, as in the ERF Types Reference Guide.
func (f *Frame) erf() Reason {
	const size, typeAt, flagsAt, lengthAt, extensionSize = 16, 8, 9, 14, 8
	const hasExtension, hasReceiveError = 0x80, 0x10
	const ethernetPadding = 2
	header, ok := f.take(size)
	if !ok {
		return CutShort
	}
	for more := header[typeAt]; more&hasExtension != 0; {
		extension, ok := f.take(extensionSize)
		if !ok {
			return CutShort
		}
		more = extension[0]
	}
	f.FCS.HasFailed = header[flagsAt]&hasReceiveError != 0
	length := int64(wire.Big.Uint16(header[lengthAt:]))
	switch header[typeAt] &^ hasExtension {
	case 2, 11, 16, 20: // Ethernet, and the same with a colour or a hash
		if _, ok := f.take(ethernetPadding); !ok {
			return CutShort
		}
		f.setLength(length)
		f.takeFCS(crc32.Size)
		return f.wholeEthernet()
	case 1, 10, 15, 19: // HDLC likewise, whose FCS has a size that nothing states
		f.setLength(length)
		f.seekFCS()
		return f.ppp()
	case 22, 23: // IPv4 and IPv6
		f.setLength(length)
		return f.rawIP()
	case 13, 14, 27, 48: // counters, provenance and padding
		return NoData
	}
	return OtherLink
}

// setLength takes a header's word for the length on the wire. A record may hold less than that, or padding after it.
func (f *Frame) setLength(length int64) {
	f.Length = length
	f.limit(length)
}
