package ethernet

// This file has the headers that a capturing host makes up.

import (
	"iter"

	"example.com/pcapmend/internal/wire"
)

// loopback reads BSD's address family, which is in either byte order.
func (c *Converter) loopback(s span) Omission {
	const size = 4
	const inet, appleTalk, ipxOrWindowsInet6 = 2, 16, 23
	const linuxInet6, netBSDInet6, freeBSDInet6, darwinInet6 = 10, 24, 28, 30
	if len(s.data) < size {
		return cutShort
	}
	if hasPPPFraming(s.data) {
		return c.ppp(s)
	}
	payload := s.from(size)
	switch min(wire.Little.Uint32(s.data), wire.Big.Uint32(s.data)) {
	case inet:
		return c.add(link{}, typeIPv4, payload)
	case linuxInet6, netBSDInet6, freeBSDInet6, darwinInet6:
		return c.add(link{}, typeIPv6, payload)
	case appleTalk:
		return c.add(link{}, typeAppleTalk, payload)
	case ipxOrWindowsInet6:
		if ipVersion(payload.data) == 6 {
			return c.add(link{}, typeIPv6, payload)
		}
		return c.add(link{}, typeIPX, payload)
	}
	// Some systems put an EtherType there, or the family in two of the bytes.
	return c.rawIP(payload)
}

const sllSize, sll2Size = 16, 20

// A cooked is what both versions of Linux's cooked header hold.
type cooked struct {
	hardware, protocol uint16
	addressSize        int
	address            []byte
}

func (c *Converter) sll(s span) Omission {
	const hardwareAt, addressSizeAt, addressAt, protocolAt = 2, 4, 6, 14
	if len(s.data) < sllSize {
		return cutShort
	}
	return c.cooked(s.from(sllSize), cooked{
		hardware: wire.Big.Uint16(s.data[hardwareAt:]), protocol: wire.Big.Uint16(s.data[protocolAt:]),
		addressSize: int(wire.Big.Uint16(s.data[addressSizeAt:])), address: s.data[addressAt:],
	})
}

func (c *Converter) sll2(s span) Omission {
	const protocolAt, hardwareAt, addressSizeAt, addressAt = 0, 8, 11, 12
	if len(s.data) < sll2Size {
		return cutShort
	}
	return c.cooked(s.from(sll2Size), cooked{
		hardware: wire.Big.Uint16(s.data[hardwareAt:]), protocol: wire.Big.Uint16(s.data[protocolAt:]),
		addressSize: int(s.data[addressSizeAt]), address: s.data[addressAt:],
	})
}

// cooked reads what follows a cooked header, whose one address is the sender's. libpcap has put any VLAN tag where
// Ethernet has it.
func (c *Converter) cooked(payload span, header cooked) Omission {
	const frameRelay, radiotap, netlink = 770, 803, 824 // ARPHRD_ types
	const novell, wholeFrame, llc = 1, 3, 4             // Linux's protocols below the EtherTypes
	var l link
	if header.addressSize == addressSize {
		l.source = address(header.address)
	}
	switch {
	case header.hardware == radiotap:
		return c.radiotap(payload)
	case header.hardware == netlink, header.hardware == frameRelay:
		return otherProtocol
	case header.protocol == wholeFrame:
		return c.ethernet(payload)
	case header.protocol == llc:
		return c.llc(l, payload)
	case header.protocol == novell:
		return c.add8023(l, payload)
	}
	return c.addTyped(l, header.protocol, payload)
}

const nflogSize, attributeHeadSize = 4, 4

// The attributes of NFLOG.
const (
	nflogPacketHeader   = 1
	nflogAddress        = 8
	nflogPayload        = 9
	nflogHardwareHeader = 16
	nflogVLAN           = 20
	nflogBridgeHeader   = 21
)

// attributes yields the type and value of each netlink attribute. The last may be cut.
func attributes(s span, order wire.Order) iter.Seq2[uint16, span] {
	const typeMask = 0x3fff // the rest are flags
	return func(yield func(uint16, span) bool) {
		for len(s.data) >= attributeHeadSize {
			size := int(order.Uint16(s.data))
			if size < attributeHeadSize {
				return
			}
			value := s.upTo(int64(size)).from(attributeHeadSize)
			if !yield(order.Uint16(s.data[2:])&typeMask, value) {
				return
			}
			s = s.from(min(padded(size), len(s.data)))
		}
	}
}

// padded rounds up to a multiple of four.
func padded(n int) int { return (n + 3) &^ 3 }

func (c *Converter) nflog(s span) Omission {
	if len(s.data) < nflogSize {
		return cutShort
	}
	var l link
	var protocol uint16
	var payload span
	for kind, value := range attributes(s.from(nflogSize), c.order) {
		switch {
		case kind == nflogPayload:
			payload = value
		case kind == nflogPacketHeader && len(value.data) >= 2:
			protocol = wire.Big.Uint16(value.data)
		case kind == nflogVLAN:
			l.tag = nflogTag(value, c.order)
		default:
			l.readNFLogAddresses(kind, value.data)
		}
	}
	if payload.length == 0 {
		return noData
	}
	const inet, arp, inet6 = 2, 3, 10 // netfilter's families
	switch s.data[0] {
	case inet:
		protocol = typeIPv4
	case inet6:
		protocol = typeIPv6
	case arp:
		protocol = typeARP
	}
	return c.addTyped(l, protocol, payload)
}

func (l *link) readNFLogAddresses(kind uint16, value []byte) {
	const addressAt = 4 // after its size and padding
	isHeader := kind == nflogHardwareHeader || kind == nflogBridgeHeader
	switch {
	case kind == nflogAddress && len(value) >= addressAt+addressSize && wire.Big.Uint16(value) == addressSize:
		l.source = address(value[addressAt:])
	case isHeader && len(value) == HeaderSize+len(l.tag):
		copy(l.tag[:], value[2*addressSize:])
		fallthrough
	case isHeader && len(value) == HeaderSize: // a header of another size is not Ethernet's
		l.destination = address(value)
		l.source = address(value[addressSize:])
	}
}

func nflogTag(value span, order wire.Order) (tag [4]byte) {
	const protocol, control = 1, 2
	for kind, field := range attributes(value, order) {
		switch kind {
		case protocol:
			copy(tag[:2], field.data)
		case control:
			copy(tag[2:], field.data)
		}
	}
	return tag
}
