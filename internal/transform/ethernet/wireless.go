package ethernet

// This file has IEEE 802.11, and the headers that radios put before it.

import (
	"cmp"
	"hash/crc32"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

func (c *Converter) radiotap(s span) Omission {
	header, ok := packet.RadioHeader(s.data)
	if !ok {
		return cutShort
	}
	frame := s.from(len(header))
	flags, hasFlags := packet.RadiotapFlags(header)
	if !hasFlags {
		return c.bareWireless(frame)
	}
	if flags&packet.EndsWithFCS != 0 {
		frame = c.withoutFCS(frame, fcsSize)
	}
	return c.wireless(frame, flags&packet.IsPadded != 0)
}

// ppi reads a header that names the link type of what follows.
func (c *Converter) ppi(s span) Omission {
	header, ok := packet.RadioHeader(s.data)
	if !ok {
		return cutShort
	}
	frame := s.from(len(header))
	inner := wire.Little.Uint32(header[packet.RadioFieldAt:])
	link := linktype.Type(inner)
	if uint32(link) != inner || link == linktype.PPI || !Converts(link) {
		return otherProtocol
	}
	if ppiStatesFCS(header) {
		frame = c.withoutFCS(frame, fcsSize)
	}
	return layerOf(link).read(c, frame)
}

func ppiStatesFCS(header []byte) bool {
	const flagsAt, isAligned, fieldHeadSize = 1, 1, 4
	const wirelessCommon, wirelessFlagsAt, ethernetExtension, hasFCS = 2, 8, 8, 1
	for at := packet.RadioHeadSize; at+fieldHeadSize <= len(header); {
		kind := wire.Little.Uint16(header[at:])
		size := int(wire.Little.Uint16(header[at+2:]))
		value := header[at+fieldHeadSize:]
		switch {
		case size > len(value):
			return false
		case kind == wirelessCommon && size > wirelessFlagsAt:
			return value[wirelessFlagsAt]&hasFCS != 0
		case kind == ethernetExtension && size > 0:
			return value[0]&hasFCS != 0
		}
		at += fieldHeadSize + size
		if header[flagsAt]&isAligned != 0 {
			at = padded(at)
		}
	}
	return false
}

// bareWireless reads a frame that may end in an FCS though nothing says so. A right one proves itself.
func (c *Converter) bareWireless(s span) Omission {
	end := len(s.data) - fcsSize
	isWhole := int64(len(s.data)) == s.length
	if !c.isFCSOff && isWhole && end > 0 && crc32.ChecksumIEEE(s.data[:end]) == wire.Little.Uint32(s.data[end:]) {
		s = c.withoutFCS(s, fcsSize)
	}
	return c.wireless(s, false)
}

// The layout of an 802.11 data frame.
const (
	address1At   = 4
	address2At   = 10
	address3At   = 16
	sequenceAt   = 22
	address4At   = 24
	wirelessSize = 24
	qosSize      = 2
	htSize       = 4
)

// Bits of its frame control, read as a little-endian number.
const (
	versionAndType = 0x000f
	dataFrame      = 0x0008
	hasNoBody      = 0x0040
	hasQoS         = 0x0080
	toDS           = 0x0100
	fromDS         = 0x0200
	moreFragments  = 0x0400
	isProtected    = 0x4000
	hasHTControl   = 0x8000
)

// wireless reads a frame with no FCS. Some drivers pad its header to a multiple of four bytes.
func (c *Converter) wireless(s span, isPadded bool) Omission {
	const fragmentNumber = 0x0f
	const isAggregate, hasMeshControl = 0x0080, 0x0100 // in the QoS control
	if len(s.data) < 2 {
		return cutShort
	}
	control := wire.Little.Uint16(s.data)
	qosAt, size := wirelessHeaderSize(control)
	if isPadded {
		size = padded(size)
	}
	switch {
	case control&versionAndType != dataFrame || control&hasNoBody != 0:
		return noData
	case control&isProtected != 0:
		return encrypted
	case len(s.data) < size:
		return cutShort
	case control&moreFragments != 0 || s.data[sequenceAt]&fragmentNumber != 0:
		return fragment
	}
	var qos uint16
	if control&hasQoS != 0 {
		qos = wire.Little.Uint16(s.data[qosAt:])
	}
	mayBeMesh := qos&hasMeshControl != 0 && control&fromDS != 0
	body := s.from(size)
	_, startsWithSNAP := snapType(body.data) // some drivers take an aggregate apart and leave its bit set
	if qos&isAggregate != 0 && !startsWithSNAP {
		return c.aggregate(body, mayBeMesh)
	}
	return c.wirelessBody(wirelessAddresses(s.data, control), body, mayBeMesh)
}

func wirelessHeaderSize(control uint16) (qosAt, size int) {
	qosAt = wirelessSize
	if control&toDS != 0 && control&fromDS != 0 {
		qosAt += addressSize
	}
	switch {
	case control&hasQoS == 0:
		return qosAt, qosAt
	case control&hasHTControl != 0:
		return qosAt, qosAt + qosSize + htSize
	}
	return qosAt, qosAt + qosSize
}

// wirelessAddresses picks the two ends from among the addresses of stations and access points.
func wirelessAddresses(header []byte, control uint16) link {
	destinationAt, sourceAt := address1At, address2At
	switch control & (toDS | fromDS) {
	case toDS:
		destinationAt = address3At
	case fromDS:
		sourceAt = address3At
	case toDS | fromDS:
		destinationAt, sourceAt = address3At, address4At
	}
	return link{destination: address(header[destinationAt:]), source: address(header[sourceAt:])}
}

// aggregate reads an A-MSDU, whose subframes each have an 802.3 header.
func (c *Converter) aggregate(s span, mayBeMesh bool) (omission Omission) {
	for s.length >= HeaderSize {
		if len(s.data) < HeaderSize {
			return cutShort
		}
		size := HeaderSize + int(wire.Big.Uint16(s.data[2*addressSize:]))
		body := s.upTo(int64(size)).from(HeaderSize)
		omission = cmp.Or(omission, c.wirelessBody(addressesAt(s.data), body, mayBeMesh))
		if padded(size) > len(s.data) {
			break
		}
		s = s.from(padded(size))
	}
	if len(c.frames) == 0 {
		return cmp.Or(omission, noData)
	}
	return omission
}

// wirelessBody reads LLC, perhaps behind a mesh control field. The bit that announces one has other meanings outside
// a mesh, so SNAP must follow it.
func (c *Converter) wirelessBody(l link, s span, mayBeMesh bool) Omission {
	const fixedSize, withSource, withBoth = 6, 1, 2
	if !mayBeMesh || len(s.data) == 0 || s.data[0] > withBoth {
		return c.llc(l, s)
	}
	size := fixedSize + int(s.data[0])*addressSize
	if _, isSNAP := snapType(s.data[min(size, len(s.data)):]); !isSNAP {
		return c.llc(l, s)
	}
	switch s.data[0] { // it names the ends that lie outside the mesh
	case withSource:
		l.source = address(s.data[fixedSize:])
	case withBoth:
		l = addressesAt(s.data[fixedSize:])
	}
	return c.llc(l, s.from(size))
}
