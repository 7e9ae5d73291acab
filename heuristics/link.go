package heuristics

import (
	"bytes"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

// tellable lists the link types whose headers give them away, the more common first.
var tellable = [...]variants.LinkType{
	linktype.Ethernet, linktype.SLL, linktype.SLL2, linktype.Raw, linktype.Null,
	linktype.Radiotap, linktype.PPI, linktype.FDDI, linktype.TokenRing, linktype.IEEE80211,
}

// overruling is how many packets it takes to overrule a link type that a sound header states.
const overruling = 8

type fits struct{ foreign, linked, measured int }

func countFits(link variants.LinkType, packets []variants.Record) (f fits) {
	for i := range packets {
		switch packet.Examine(link, packets[i].Data, packets[i].Length) {
		case packet.Foreign:
			f.foreign++
		case packet.Linked:
			f.linked++
		case packet.Measured:
			f.measured++
		}
	}
	return f
}

// LinkType infers the link type from the Data and Length of some packets. It
// knows Ethernet, raw IP, NULL, SLL, SLL2, radiotap, PPI, 802.11, FDDI and Token Ring.
func LinkType(packets []variants.Record) (variants.LinkType, bool) {
	var best variants.LinkType
	bestScore := 0
	for _, link := range tellable {
		f := countFits(link, packets)
		// IP lengths that agree are no accident. Link headers alone must fit nearly always, and be more than a few zeros.
		convinces := f.measured*4 > len(packets) || (f.measured+f.linked)*5 >= len(packets)*4 && isDistinct(link, f, packets)
		if score := 3*f.measured + f.linked; convinces && score > bestScore {
			best, bestScore = link, score
		}
	}
	return best, bestScore > 0
}

func isDistinct(link variants.LinkType, f fits, packets []variants.Record) bool {
	switch link {
	case linktype.Raw, linktype.Null:
		return false
	case linktype.IEEE80211, linktype.Radiotap:
		return f.measured > 0 || hasBroadcast(link, packets) || link == linktype.Radiotap && f.linked >= overruling
	}
	return true
}

// hasBroadcast looks for a beacon or a probe request to everyone, which hardly any wireless capture lacks.
func hasBroadcast(link variants.LinkType, packets []variants.Record) bool {
	const beacon, probe = 0x80, 0x40
	for _, p := range packets {
		frame := p.Data
		if link == linktype.Radiotap && len(frame) > 4 {
			frame = frame[min(len(frame), int(frame[2])):]
		}
		if len(frame) >= 10 && (frame[0] == beacon || frame[0] == probe) && bytes.Count(frame[4:10], []byte{0xff}) == 6 {
			return true
		}
	}
	return false
}

func countProven(packets []variants.Record) (n int) {
	link, _ := LinkType(packets)
	for _, p := range packets {
		if packet.Examine(link, p.Data, p.Length) == packet.Measured && packet.Verify(link, p.Data) >= packet.HeaderProven {
			n++
		}
	}
	return n
}

// linkOf settles the link type from the hints, the header and the packets.
func (d *detector) linkOf(v evidence.View, c *candidate) (variants.Link, Basis) {
	link := c.statedLink()
	if d.LinkType != nil {
		if link.Type != *d.LinkType {
			link = variants.Link{Type: *d.LinkType}
		}
		return link, Given
	}
	spoiled := c.header.Link&linktype.ReservedMask != 0
	doubted := spoiled || c.basis == Inferred
	if !doubted && countFits(link.Type, append(c.packets(v, 1, link.Padding), c.firstPacket(v, link.Padding))).measured > 0 {
		return link, Stated
	}
	packets := c.packets(v, 4*examined, link.Padding)
	if !spoiled && linktype.SystemDependent(link.Type) {
		raw := countFits(linktype.Raw, packets)
		link.Type = linktype.Portable(link.Type, raw.measured+raw.linked > raw.foreign)
		return link, Stated
	}
	stated := countFits(link.Type, packets[:min(len(packets), examined)])
	if !doubted && stated.measured+stated.linked > 0 {
		return link, Stated
	}
	inferred, ok := LinkType(packets)
	switch {
	case ok && inferred != link.Type && (spoiled || doubted && stated.measured == 0 && countFits(inferred, packets).measured > 0):
		return variants.Link{Type: inferred}, Inferred
	case ok && stated.foreign >= overruling && stated.measured+stated.linked == 0 && countFits(inferred, packets).measured*10 >= len(packets)*9:
		return variants.Link{Type: inferred}, Contradicted
	case spoiled && !linktype.Registered(link.Type), spoiled && stated.foreign > stated.measured+stated.linked:
		return variants.Link{}, Unknown
	case doubted:
		return link, Inferred
	}
	return link, Stated
}
