// Package ethernet makes Ethernet frames of what package link finds in packets of other link types. It keeps every MAC
// address and VLAN tag that a packet has. An address that it lacks is zero.
package ethernet

import (
	"cmp"
	"math"
	"math/bits"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

// An Omission says why a packet is left out, in words that can follow a count. It is empty if it is not.
type Omission string

// The omissions that a caller acts on.
const (
	UnknownLink Omission = "of an unknown link type" // no packet of that type has an Ethernet form
	OtherLink   Omission = "of another link, such as InfiniBand or ATM"
	WrongFCS    Omission = "with a wrong FCS"
)

const tooLong Omission = "too long for 802.3"

var omissions = [...]Omission{
	link.UnknownLink:      UnknownLink,
	link.CutShort:         "cut within the link header",
	link.OtherProtocol:    "of a protocol that Ethernet does not carry",
	link.OtherLink:        OtherLink,
	link.NoData:           "management, control or empty",
	link.Encrypted:        "encrypted",
	link.WirelessFragment: "fragmented by 802.11",
	link.Fragment:         "fragmented by multilink PPP or preemption",
}

// A Frame is an Ethernet frame with no FCS. Its payload is still that of the packet.
type Frame struct{ link.Frame }

func (f *Frame) tag() []byte {
	if f.Tag == [len(f.Tag)]byte{} {
		return nil
	}
	return f.Tag[:]
}

// payloadLength counts what follows the Ethernet header on the wire.
func (f *Frame) payloadLength() int64 { return int64(len(f.LLC)) + f.Length }

// typeOrLength gives LLC that is too long for 802.3 its EtherType, as IEEE 802.1AC does.
func (f *Frame) typeOrLength() uint16 {
	if f.NeedsLength && f.payloadLength() <= link.LongestPayload {
		return uint16(f.payloadLength())
	}
	return f.Type
}

// ReverseAddresses reverses the bits of each byte of the addresses, which FDDI sends in the other order.
func (f *Frame) ReverseAddresses() {
	for i := range f.Source {
		f.Destination[i] = bits.Reverse8(f.Destination[i])
		f.Source[i] = bits.Reverse8(f.Source[i])
	}
}

// Append appends what was captured of the frame.
func (f *Frame) Append(dst []byte) []byte {
	dst = append(dst, f.Destination[:]...)
	dst = append(dst, f.Source[:]...)
	dst = append(dst, f.tag()...)
	dst = wire.Big.AppendUint16(dst, f.typeOrLength())
	dst = append(dst, f.LLC...)
	return append(dst, f.Payload...)
}

// WireLength returns the frame's length on the wire.
func (f *Frame) WireLength() uint32 {
	return uint32(min(int64(link.EthernetSize+len(f.tag()))+f.payloadLength(), math.MaxUint32))
}

// shortestHeaders holds the fewest bytes that an Ethernet header takes the place of. They only keep a snapshot length
// from growing needlessly, so a link type may be left out.
var shortestHeaders = map[linktype.Type]int{
	linktype.Ethernet: 14, linktype.Null: 3, linktype.Loop: 3, linktype.SLL: 16, linktype.SLL2: 20, linktype.NFLog: 8,
	linktype.PPP: 1, linktype.PPPInHDLC: 1, linktype.PPPFromPPPD: 3, linktype.PPPWithDirection: 2,
	linktype.CiscoHDLC: 4, linktype.NetBSDHDLC: 4, linktype.FDDI: 13, linktype.TokenRing: 14,
	linktype.IEEE80211: 24, linktype.Radiotap: 32, linktype.PPI: 8,
}

// MostGrowth returns by how many bytes a packet of a link type can grow, unless it gains an LLC header too.
// It is negative if all shrink.
func MostGrowth(t linktype.Type) int { return link.EthernetSize - shortestHeaders[t] }

// A Converter converts packets one at a time. The zero value is ready for use.
type Converter struct{ frames []Frame }

// Convert returns the frames in a packet, which are valid until the next call. An 802.11 aggregate may give several
// frames, and also an Omission for one that it holds.
func (c *Converter) Convert(p link.Packet) (frames []Frame, omission Omission, fcs link.FCS) {
	p.SeeksFCS = true
	var f Frame
	f.Read(&p)
	if f.LacksFCS() {
		f.KeepFCS(p.Data)
	}
	c.frames = c.frames[:0]
	for more := true; more; more = f.Next() {
		switch {
		case f.Reason != link.None:
			omission = cmp.Or(omission, omissions[f.Reason])
		case f.NeedsLength && f.Type == link.TypeNovell && f.Length > link.LongestPayload:
			omission = tooLong
		default:
			c.frames = append(c.frames, f)
		}
	}
	return c.frames, omission, f.FCS
}

// Converts reports whether packets of a link type may have an Ethernet form.
func Converts(t linktype.Type) bool {
	if t == linktype.User2 { // only its packets show whether it is PKTAP
		return true
	}
	var f link.Frame
	f.ReadStart(t, nil)
	return f.Reason != link.UnknownLink
}
