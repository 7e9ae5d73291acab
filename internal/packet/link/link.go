// Package link reads link headers. For a link type and a frame it says what the addresses and the VLAN tag are, where
// the payload starts and what it is. It says so in Ethernet's terms, whatever the link.
//
// A Frame starts as the whole packet. Each header has one method, which notes what the header says, takes it off the
// payload, and calls the method for the header that follows. So a new link type is one method and one line of read.
// Numbers are those of https://www.tcpdump.org/linktypes.html, unless another source is named.
package link

import (
	"math"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// A Packet is what was captured on some link.
type Packet struct {
	Link linktype.Type
	Data []byte
	// Length is that on the wire, at least len(Data).
	Length uint32
	// FCS is how many bytes of Length the file says are a frame check sequence.
	FCS int
	// SeeksFCS asks for a search for an FCS that nothing states, which costs a CRC.
	SeeksFCS bool
	// Order is that of the fields which the capturing host wrote.
	Order wire.Order
}

// unknownLength stands for the length of a packet whose end is not known.
const unknownLength = math.MaxUint32

// A Reason says why a packet has no payload that Ethernet could carry.
type Reason uint8

// The reasons.
const (
	None Reason = iota
	UnknownLink
	CutShort
	OtherProtocol
	OtherLink // an ERF record of a link that is not read here
	NoData    // a link's own management or control frame, or an empty one
	Encrypted
	WirelessFragment
	Fragment // of multilink PPP, or of a preempted Ethernet frame
)

// An Address is a MAC address. One that a packet lacks is zero.
type Address = [addressSize]byte

const addressSize, typeSize, tagSize = 6, 2, 4

// A Frame is what the link headers of a packet say.
type Frame struct {
	// Payload is what was captured of the payload, without any FCS. It starts at the offset At of the packet, and has
	// Length bytes on the wire.
	Payload []byte
	At      int
	Length  int64
	// LLC is the header that Ethernet puts before this payload, where the link had a protocol number in its place.
	LLC string
	// Type is the EtherType, or the length that an Ethernet header had in its place.
	// It is TypeLLC for the LLC of other links, and TypeNovell for IPX with no LLC.
	Type uint16
	// NeedsLength says that Type is one of those two, for which Ethernet has a length.
	NeedsLength         bool
	Destination, Source Address
	// Tag is a VLAN tag with its EtherType, or zero. One that lies where Ethernet has it stays in the payload.
	Tag [tagSize]byte
	// IsTagMoved says that a VLAN tag lay where no reader would find it.
	IsTagMoved bool
	// Reason is None if the fields above hold.
	Reason Reason
	FCS    FCS

	order    wire.Order
	seeksFCS bool
	// isNested says that a header has named the link type of what follows it.
	isNested bool
	// mayBeMesh says that an 802.11 header has announced a mesh control field.
	mayBeMesh bool
	// hadCipherHeader says that one lay between an 802.11 header and its decrypted body.
	hadCipherHeader bool
	aggregate       aggregate
}

// Read reads the link headers of a packet into a Frame that is zero. A Frame is too large to return: the copy would
// cost more than the reading. Of an 802.11 aggregate it gives the first subframe: see Next.
func (f *Frame) Read(p *Packet) {
	f.Payload = p.Data
	f.Length = int64(p.Length)
	f.order = p.Order
	f.seeksFCS = p.SeeksFCS
	if p.FCS > 0 {
		f.takeFCS(p.FCS)
	}
	f.Reason = f.read(p.Link)
}

// ReadStart is Read for a packet whose end is not known.
func (f *Frame) ReadStart(t linktype.Type, b []byte) {
	f.Payload = b
	f.Length = unknownLength
	f.Reason = f.read(t)
}

func (f *Frame) read(t linktype.Type) Reason {
	switch t {
	case linktype.Ethernet:
		return f.wholeEthernet()
	case linktype.MPacket:
		return f.mPacket()
	case linktype.DSA:
		return f.marvellTag(0)
	case linktype.EDSA:
		return f.marvellTag(edsaPrefixSize)
	case linktype.Broadcom:
		return f.ethernetAround(switchTagSize)
	case linktype.BroadcomPrepended:
		return f.after(switchTagSize, linktype.Ethernet)
	case linktype.Raw, linktype.IPv4, linktype.IPv6, linktype.OldRaw, linktype.OldRawOpenBSD:
		return f.rawIP()
	case linktype.MPLS:
		return f.is(typeMPLS)
	case linktype.Null, linktype.Loop:
		return f.loopback()
	case linktype.SLL:
		return f.cooked(&sllLayout)
	case linktype.SLL2:
		return f.cooked(&sll2Layout)
	case linktype.NFLog:
		return f.nflog()
	case linktype.PFLog:
		return f.pflog()
	case linktype.Enc:
		return f.after(encSize, linktype.Raw)
	case linktype.PKTAP:
		return f.pktap()
	case linktype.User2:
		return f.user2()
	case linktype.JuniperEthernet, linktype.JuniperPPPoE:
		return f.juniper(linktype.Ethernet)
	case linktype.JuniperPPP:
		return f.juniper(linktype.PPP)
	case linktype.JuniperCiscoHDLC:
		return f.juniper(linktype.CiscoHDLC)
	case linktype.ERF:
		return f.erf()
	case linktype.PPP, linktype.PPPInHDLC:
		return f.ppp()
	case linktype.PPPFromPPPD:
		return f.pppFromPPPD()
	case linktype.PPPWithDirection:
		return f.after(directionSize, linktype.PPP)
	case linktype.PPPoE:
		return f.pppoe()
	case linktype.CiscoHDLC, linktype.NetBSDHDLC:
		return f.ciscoHDLC()
	case linktype.FDDI:
		return f.fddi()
	case linktype.TokenRing:
		return f.tokenRing()
	case linktype.IEEE80211:
		return f.bareWireless()
	case linktype.Radiotap:
		return f.radiotap()
	case linktype.PPI:
		return f.ppi()
	case linktype.Prism, linktype.AVS:
		return f.prismOrAVS()
	}
	return UnknownLink
}

// after reads a packet of some link type behind a header that says nothing of it.
func (f *Frame) after(headerSize int, t linktype.Type) Reason {
	if _, ok := f.take(headerSize); !ok {
		return CutShort
	}
	return f.read(t)
}

// nested reads a packet of the link type that a header names. One such header cannot lie in another.
func (f *Frame) nested(number uint32) Reason {
	if f.isNested || number > math.MaxUint16 {
		return OtherProtocol
	}
	f.isNested = true
	reason := f.read(linktype.Type(number))
	if reason == UnknownLink {
		return OtherProtocol
	}
	return reason
}

// take takes a header off the payload, if it was captured.
func (f *Frame) take(size int) (header []byte, ok bool) {
	if size > len(f.Payload) {
		return nil, false
	}
	header = f.Payload[:size]
	f.skip(size)
	return header, true
}

// skip passes over bytes that are known to have been captured.
func (f *Frame) skip(size int) {
	f.Payload = f.Payload[size:]
	f.At += size
	f.Length -= int64(size)
}

// limit ends the payload after at most some bytes.
func (f *Frame) limit(length int64) {
	f.Length = max(0, min(length, f.Length))
	f.Payload = f.Payload[:min(f.Length, int64(len(f.Payload)))]
}

// from returns the bytes from an offset on, which are none if it is past the end.
func from(b []byte, at int) []byte { return b[min(at, len(b)):] }

// padded rounds up to a multiple of four.
func padded(n int) int { return (n + 3) &^ 3 }
