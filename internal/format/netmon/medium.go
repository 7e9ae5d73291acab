package netmon

import (
	"encoding/binary"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/winevent"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A medium says what a frame holds.
type medium uint16

const (
	unstated, ethernet, tokenRing, fddi, atm, wireless medium = 0, 1, 2, 3, 4, 6
	firstRawIP, lastRawIP                              medium = 7, 9
	// From firstPcap on, the media are pcap's link types, but for some that Message Analyzer took for its events.
	firstPcap, pastPcap                   medium = 0xe000, 0xf000
	firstAnalyzerEvent, lastAnalyzerEvent medium = 0xe080, 0xe08a
	windowsEvent, firstMetadata           medium = 0xffe0, 0xfffb
)

var links = [...]variants.LinkType{
	unstated: linktype.Ethernet, ethernet: linktype.Ethernet, tokenRing: linktype.TokenRing, fddi: linktype.FDDI,
	atm: linktype.SunATM, wireless: linktype.IEEE80211,
}

func (m medium) link() (variants.LinkType, bool) {
	switch {
	case int(m) < len(links):
		return links[m], links[m] != 0
	case m >= firstRawIP && m <= lastRawIP:
		return linktype.Raw, true
	case m >= firstPcap && m < pastPcap && !m.isAnalyzerEvent():
		link := variants.LinkType(m - firstPcap)
		return link, linktype.Registered(link)
	}
	return 0, false
}

func (m medium) isAnalyzerEvent() bool { return m >= firstAnalyzerEvent && m <= lastAnalyzerEvent }

func (m medium) nameCapture() string {
	if m.isAnalyzerEvent() {
		return "a NetMon capture of Message Analyzer's events"
	}
	return fmt.Sprintf("a NetMon capture of medium %#x", uint16(m))
}

// setContent says what a record of this medium holds. Data is as much of its frame as there is.
func (m medium) setContent(r *chain.Record, data []byte) {
	link, isKnown := m.link()
	r.Link = link
	switch {
	case m == windowsEvent:
		setEvent(r, data)
	case m >= firstMetadata:
		omit(r, "NetMon's notes on the capture")
	case !isKnown:
		r.Role = chain.Unsupported
		r.Note = m.nameCapture()
	case m == atm:
		setATM(r, data)
	case m == wireless:
		setWireless(r, data)
	}
}

// omit weighs the lengths as a packet's would be, since nothing else bears out such a record after a pause.
func omit(r *chain.Record, what string) {
	r.Role = chain.Omitted
	r.Note = what
	if r.Captured > 0 && uint32(r.Captured) == r.Length {
		r.Bits = resync.BitsUsualLengths
	}
}

// setATM takes off two addresses and the numbers of the circuit.
func setATM(r *chain.Record, data []byte) {
	const vpiAt, vciAt, size = 12, 14, 16
	if len(data) >= size {
		r.SetATM(data[vpiAt+1], binary.BigEndian.Uint16(data[vciAt:]), data[size:])
	}
	r.Trim(size, 0)
}

// setWireless takes off a header that gives its own size.
func setWireless(r *chain.Record, data []byte) {
	const sizeAt, sizeEnd = 1, 3
	size := sizeEnd
	if len(data) >= sizeEnd {
		size = int(le.Uint16(data[sizeAt:]))
	}
	r.Trim(size, 0)
	r.Note = "the channel, rate and signal"
	r.Edit = clearProtectedBit
}

// clearProtectedBit is for the frames of an adapter that was not in monitor mode.
func clearProtectedBit(p *chain.Packet, _ []byte, log *finding.Log) {
	winevent.ClearProtectedBit(p, log)
}
