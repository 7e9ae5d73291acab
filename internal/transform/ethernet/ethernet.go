// Package ethernet finds the Ethernet frames in packets of other link types. It keeps every MAC address and VLAN tag
// that a packet has. An address that it lacks is zero.
package ethernet

import (
	"math"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// HeaderSize is that of an Ethernet header with no VLAN tag.
const HeaderSize = 14

const (
	addressSize = 6
	fcsSize     = 4
	// An Ethernet header ends in a length up to longestPayload, or in an EtherType from firstEtherType on.
	longestPayload = 1500
	firstEtherType = 0x600
)

// EtherTypes.
const (
	typeIPv4           = 0x0800
	typeARP            = 0x0806
	typeBridged        = 0x6558
	typeAppleTalk      = 0x809b
	typeIPX            = 0x8137
	typeIPv6           = 0x86dd
	typeMPLS           = 0x8847
	typeMPLSMulticast  = 0x8848
	typePPPoEDiscovery = 0x8863
	typePPPoESession   = 0x8864
)

// An Omission says why a packet has no Ethernet form, in words that can follow a count. It is empty if it has one.
type Omission string

const (
	cutShort      Omission = "cut within the link header"
	otherProtocol Omission = "of a protocol that Ethernet does not carry"
	noData        Omission = "management, control or empty"
	encrypted     Omission = "encrypted"
	fragment      Omission = "fragmented by 802.11"
	tooLong       Omission = "too long for 802.3"
)

// A Packet is what was captured on some link.
type Packet struct {
	Link linktype.Type
	// Order is that of the fields which the capturing host wrote.
	Order wire.Order
	Data  []byte
	// Length is that on the wire, at least len(Data). FCS is how many bytes of it are known to be a check sequence.
	Length uint32
	FCS    int
}

// A span is a part of a packet: what was captured of it, and its length on the wire.
type span struct {
	data   []byte
	length int64
}

// from returns what follows the first n bytes, which must have been captured.
func (s span) from(n int) span { return span{data: s.data[n:], length: s.length - int64(n)} }

// upTo returns at most the first n bytes.
func (s span) upTo(n int64) span {
	n = max(0, min(n, s.length))
	return span{data: s.data[:min(n, int64(len(s.data)))], length: n}
}

type address = [addressSize]byte

// A link holds what a link header says of an Ethernet header.
type link struct {
	destination, source address
	// tag is a VLAN tag with its EtherType, or zero.
	tag [4]byte
}

// A Frame is an Ethernet frame with no FCS. Its payload is still that of the packet.
type Frame struct {
	link link
	// etherType may be an 802.3 length.
	etherType uint16
	payload   span
}

func (f *Frame) tag() []byte {
	if f.link.tag == [4]byte{} {
		return nil
	}
	return f.link.tag[:]
}

// Append appends what was captured of the frame.
func (f *Frame) Append(dst []byte) []byte {
	dst = append(dst, f.link.destination[:]...)
	dst = append(dst, f.link.source[:]...)
	dst = append(dst, f.tag()...)
	dst = wire.Big.AppendUint16(dst, f.etherType)
	return append(dst, f.payload.data...)
}

// Length returns the frame's length on the wire.
func (f *Frame) Length() uint32 {
	return uint32(min(int64(HeaderSize+len(f.tag()))+f.payload.length, math.MaxUint32))
}

// A Converter converts packets, one at a time. The zero value is ready for use.
type Converter struct {
	frames []Frame
	// order is that of the packet at hand, and isFCSOff says that its FCS has been taken off.
	order    wire.Order
	isFCSOff bool
}

// A linkLayer is how to read one link type.
type linkLayer struct {
	read func(*Converter, span) Omission
	// shortestHeader is the fewest bytes that an Ethernet header takes the place of.
	shortestHeader int
}

func layerOf(t linktype.Type) linkLayer {
	const oldRaw, oldRawOpenBSD = 12, 14
	const pppInHDLC, pppoe, netBSDHDLC, pppFromPPPD, pppWithDirection = 50, 51, 112, 166, 204
	switch t {
	case linktype.Ethernet:
		return linkLayer{read: (*Converter).ethernet, shortestHeader: HeaderSize}
	case linktype.Raw, linktype.IPv4, linktype.IPv6, oldRaw, oldRawOpenBSD:
		return linkLayer{read: (*Converter).rawIP}
	case linktype.Null, linktype.Loop:
		return linkLayer{read: (*Converter).loopback, shortestHeader: 3} // it may be PPP
	case linktype.SLL:
		return linkLayer{read: (*Converter).sll, shortestHeader: sllSize}
	case linktype.SLL2:
		return linkLayer{read: (*Converter).sll2, shortestHeader: sll2Size}
	case linktype.NFLog:
		return linkLayer{read: (*Converter).nflog, shortestHeader: nflogSize + attributeHeadSize}
	case linktype.PPP, pppInHDLC:
		return linkLayer{read: (*Converter).ppp, shortestHeader: 1}
	case pppFromPPPD:
		return linkLayer{read: (*Converter).pppFromPPPD, shortestHeader: 3}
	case pppWithDirection:
		return linkLayer{read: (*Converter).pppWithDirection, shortestHeader: 2}
	case pppoe:
		return linkLayer{read: (*Converter).pppoe}
	case linktype.CiscoHDLC, netBSDHDLC:
		return linkLayer{read: (*Converter).ciscoHDLC, shortestHeader: ciscoSize}
	case linktype.FDDI:
		return linkLayer{read: (*Converter).fddi, shortestHeader: fddiSize}
	case linktype.TokenRing:
		return linkLayer{read: (*Converter).tokenRing, shortestHeader: tokenRingSize}
	case linktype.IEEE80211:
		return linkLayer{read: (*Converter).bareWireless, shortestHeader: wirelessSize}
	case linktype.Radiotap:
		return linkLayer{read: (*Converter).radiotap, shortestHeader: packet.RadioHeadSize + wirelessSize}
	case linktype.PPI:
		return linkLayer{read: (*Converter).ppi, shortestHeader: packet.RadioHeadSize}
	}
	return linkLayer{}
}

// Converts reports whether packets of a link type can have an Ethernet form.
func Converts(t linktype.Type) bool { return layerOf(t).read != nil }

// MostGrowth returns by how many bytes a packet of a link type can grow. It is negative if all shrink.
func MostGrowth(t linktype.Type) int { return HeaderSize - layerOf(t).shortestHeader }

// Convert returns the frames in a packet of a link type that Converts. They are valid until the next call.
// An 802.11 aggregate may give several, and also an Omission for one that it holds.
func (c *Converter) Convert(p Packet) ([]Frame, Omission) {
	*c = Converter{frames: c.frames[:0], order: p.Order}
	whole := span{data: p.Data, length: int64(p.Length)}
	if p.FCS > 0 {
		whole = c.withoutFCS(whole, p.FCS)
	}
	omission := layerOf(p.Link).read(c, whole)
	return c.frames, omission
}

// withoutFCS takes the FCS off once, though both the file and a radio header may tell of it.
func (c *Converter) withoutFCS(s span, size int) span {
	if c.isFCSOff {
		return s
	}
	c.isFCSOff = true
	return s.upTo(s.length - int64(size))
}

func (c *Converter) add(l link, etherType uint16, payload span) Omission {
	c.frames = append(c.frames, Frame{link: l, etherType: etherType, payload: payload})
	return ""
}

// addTyped adds a frame whose protocol is given as a number that may or may not be an EtherType.
func (c *Converter) addTyped(l link, protocol uint16, payload span) Omission {
	if protocol < firstEtherType {
		return otherProtocol
	}
	return c.add(l, protocol, payload)
}

// add8023 adds a frame that states its length in place of an EtherType.
func (c *Converter) add8023(l link, payload span) Omission {
	if payload.length > longestPayload {
		return tooLong
	}
	return c.add(l, uint16(payload.length), payload)
}

// addressesAt reads a destination and then a source.
func addressesAt(b []byte) link {
	return link{destination: address(b), source: address(b[addressSize:])}
}

// ethernet reads a frame that another link carries whole.
func (c *Converter) ethernet(s span) Omission {
	if len(s.data) < HeaderSize {
		return cutShort
	}
	return c.add(addressesAt(s.data), wire.Big.Uint16(s.data[2*addressSize:]), s.from(HeaderSize))
}

func (c *Converter) rawIP(s span) Omission {
	if len(s.data) == 0 {
		return cutShort
	}
	switch ipVersion(s.data) {
	case 4:
		return c.add(link{}, typeIPv4, s)
	case 6:
		return c.add(link{}, typeIPv6, s)
	}
	return otherProtocol
}

func ipVersion(b []byte) byte {
	if len(b) == 0 {
		return 0
	}
	return b[0] >> 4
}
