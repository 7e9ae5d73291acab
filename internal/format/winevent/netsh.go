package winevent

// This file has the events that "netsh trace" captures.

import (
	"fmt"
	"strings"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
)

// The keywords of NDIS's events.
const (
	wirelessWAN, tunnel, native80211 = 1 << 9, 1 << 15, 1 << 16
	packetStart, packetEnd           = 1 << 30, 1 << 31
	sendPath, receivePath            = 1 << 32, 1 << 33
)

// NDIS's events start with the index of the adapter, and that of the layer above it at which they were captured.
const ifIndexAt, afterIndexes = 4, 8

// readKeywords takes what all of NDIS's events with a frame have. Before Windows 8.1 a packet may span several.
func (e *Event) readKeywords(f *Frame) uint64 {
	keywords := le.Uint64(e.Header[keywordsAt:])
	f.ifIndex = e.word(ifIndexAt)
	f.hasMorePieces = keywords&packetEnd == 0
	if keywords&packetStart == 0 {
		f.Content = Supplement
	}
	if keywords&(sendPath|receivePath) != 0 {
		f.flags = chain.Direction(keywords&sendPath != 0)
	}
	return keywords
}

// setCountedData places bytes that follow a 32-bit count of them.
func (e *Event) setCountedData(f *Frame, countAt int) { e.setData(f, countAt+4, e.word(countAt)) }

func (e *Event) readNDIS(f *Frame) {
	switch keywords := e.readKeywords(f); {
	case keywords&native80211 != 0:
		f.Link = linktype.IEEE80211
	case keywords&(wirelessWAN|tunnel) != 0:
		f.Link = linktype.Raw
	}
	e.setCountedData(f, afterIndexes)
	if f.Content == Start && !f.hasMorePieces {
		f.Link = linkOf(f.Link, f.Data, uint32(f.Captured))
	}
}

// These are offsets in a DOT11_EXTSTA_RECV_CONTEXT (windot11.h), which comes before a received 802.11 frame.
const frequencyAt, signalAt, rateAt = 12, 20, 24

func (e *Event) readRadio(f *Frame) {
	keywords := e.readKeywords(f)
	e.setCountedData(f, afterIndexes)
	f.Content = Supplement
	if keywords&native80211 == 0 || len(f.Data) <= rateAt {
		*f = Frame{Content: NoPacket}
	}
}

func describeRadio(context []byte) string {
	return fmt.Sprintf("frequency %d MHz, signal %d dBm, rate %g Mb/s",
		le.Uint32(context[frequencyAt:]), int32(le.Uint32(context[signalAt:])), float64(context[rateAt])/2)
}

// readSwitch reads a frame of a Hyper-V switch. Its event has the source port, a list of destination ports, the frame,
// and what NDIS keeps beside the frame. A port is a number and three strings.
func (e *Event) readSwitch(f *Frame) {
	skipPort := func(at int) int { return e.skipStrings(at+4, 3) }
	e.readKeywords(f)
	countAt := skipPort(afterIndexes)
	at := countAt + 4
	if at > len(e.Payload) {
		f.fail("an event of a Hyper-V switch ends inside its ports")
		return
	}
	f.port = e.Payload[afterIndexes:countAt]
	for left := e.word(countAt); left > 0 && at < len(e.Payload); left-- {
		at = skipPort(at)
	}
	isCut := len(e.Payload) < e.Size
	spare := e.spareAfterFrame(at)
	if !isCut && (spare < 0 || spare > 0 && !e.hasEthernetAfter(at)) {
		at = e.findFrame(countAt + 4)
	}
	e.setCountedData(f, at)
}

// spareAfterFrame returns what is left of a switch's event after two counted fields, the first at an offset.
// That is negative unless both fit.
func (e *Event) spareAfterFrame(at int) int64 {
	secondAt := int64(at) + 4 + int64(e.word(at))
	if e.word(at) == 0 || secondAt+4 > int64(len(e.Payload)) {
		return -1
	}
	return int64(len(e.Payload)) - secondAt - 4 - int64(e.word(int(secondAt)))
}

func (e *Event) hasEthernetAfter(countAt int) bool {
	return packet.Examine(linktype.Ethernet, e.Payload[countAt+4:][:e.word(countAt)], 0) >= packet.Linked
}

// findFrame returns the place of the count before a switch's frame, or the end of the payload. The manifest does not
// show the layout of a destination, so this goes by lengths that add up around an Ethernet header.
func (e *Event) findFrame(from int) int {
	for at := from; at < len(e.Payload); at += 2 {
		if e.spareAfterFrame(at) == 0 && e.hasEthernetAfter(at) {
			return at
		}
	}
	return len(e.Payload)
}

// vlanOf returns the VLAN that a switch keeps beside a frame, or zero. It is in the fifth of an array of 64-bit
// fields, as an NDIS_NET_BUFFER_LIST_8021Q_INFO.
func (e *Event) vlanOf(f *Frame) uint32 {
	const tagAt, tagEnd, idShift, idMask = 32, 36, 4, 0xfff
	countAt := f.DataAt + f.Captured
	if e.word(countAt) < tagEnd {
		return 0
	}
	return e.word(countAt+4+tagAt) >> idShift & idMask
}

func describeSwitchPort(fields []byte) chain.Port {
	port, rest := cutName(fields[4:])
	adapter, rest := cutName(rest)
	adapterType, _ := cutName(rest)
	return chain.Port{
		Name:        fmt.Sprintf("Hyper-V port %d %s", le.Uint32(fields), port),
		Description: adapterType + " adapter " + adapter,
	}
}

// readVPN reads an event that names a routing domain and a user before its frame.
func (e *Event) readVPN(f *Frame) {
	at := e.skipStrings(0, 2)
	f.port = e.Payload[:at]
	f.flags = chain.Direction(f.kind == vpnSent)
	e.setCountedData(f, at)
}

func describeVPNPort(fields []byte) chain.Port {
	domain, rest := cutName(fields)
	user, _ := cutName(rest)
	return chain.Port{Name: strings.TrimSpace("VPN " + user), Description: "routing domain " + domain}
}

// cutName is CutString for a name that is to be kept in memory.
func cutName(b []byte) (name string, rest []byte) {
	const longest = 256
	name, rest = CutString(b)
	if len(name) > longest {
		name = strings.ToValidUTF8(strings.Clone(name[:longest]), "")
	}
	return name, rest
}
