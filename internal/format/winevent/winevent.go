// Package winevent takes packets out of the events of Windows, which both traces and NetMon captures hold.
//
// An event is an EVENT_HEADER (evntcons.h) and a payload, whose layout is in the manifest of its provider. Reading takes
// two steps. Event.Frame says what one event holds, and needs no other. An Assembler then takes the events in time
// order, joins the pieces of packets, and mends what Windows leaves untrue in them.
package winevent

import (
	"encoding/binary"
	"unicode/utf16"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// HeaderSize is that of an EVENT_HEADER.
const HeaderSize = 80

const threadAt, processAt, providerAt, idAt, keywordsAt = 8, 12, 24, 40, 48

// The providers, as their GUIDs lie in a file.
const (
	// Microsoft-Windows-NDIS-PacketCapture and Microsoft-Windows-Ras-NdisWanPacketCapture, which netsh starts.
	ndisProvider = "\x6e\x00\xd6\x2e\x29\x47\x09\x46\xb4\x23\x3e\xe7\xbc\xd6\x78\xef"
	vpnProvider  = "\xf7\x21\x45\xd8\x35\x22\x37\x42\xa7\xc0\x14\xe3\xa9\x67\x62\x86"
	// Microsoft-Windows-PktMon.
	pktmonProvider = "\xd9\x80\x4f\x4d\xbd\xc8\x73\x4d\xbb\x5b\x19\xc9\x04\x02\xc5\xac"
)

var le = binary.LittleEndian

// An Event is one event, as slices of its file.
type Event struct {
	Header, Payload []byte
	// Size is that of the whole payload, which is more than Payload has if the event is cut.
	Size int
	// Processor is the one that logged it.
	Processor uint8
}

type kind uint8

const (
	otherEvent kind = iota
	ndisFrame
	ndisRadio
	switchFrame
	vpnSent
	vpnReceived
	pktmonFrame
	pktmonDrop
	pktmonComponent
	// misnamed has the id of one of those, and half of its provider.
	misnamed
)

// knownEvents gives the kind of event that each provider has under an id.
var knownEvents = [...]struct {
	provider string
	id       uint16
	kind     kind
}{
	{ndisProvider, 1001, ndisFrame},
	{ndisProvider, 1002, ndisRadio},
	{ndisProvider, 1003, switchFrame},
	{vpnProvider, 5001, vpnSent},
	{vpnProvider, 5002, vpnReceived},
	{pktmonProvider, 20, pktmonComponent},
	{pktmonProvider, 160, pktmonFrame},
	{pktmonProvider, 170, pktmonDrop},
}

func kindOf(header []byte) kind {
	const half = 8
	id, stated := le.Uint16(header[idAt:]), header[providerAt:idAt]
	for _, known := range &knownEvents {
		switch {
		case known.id != id:
		case string(stated) == known.provider:
			return known.kind
		case string(stated[:half]) == known.provider[:half], string(stated[half:]) == known.provider[half:]:
			return misnamed
		}
	}
	return otherEvent
}

// MayHoldPacket reports whether a header is that of an event that is meant to hold a packet, or a piece of one.
func MayHoldPacket(header []byte) bool {
	k := kindOf(header)
	return k != otherEvent && k != ndisRadio && k != pktmonComponent
}

// Content says what an event holds.
type Content uint8

// The contents. An Assembler takes the last two.
const (
	NoPacket   Content = iota
	Unreadable         // it is meant to hold a packet, but is not laid out as expected
	Start              // a packet, or its first piece. Each gives one packet
	Supplement         // a later piece of a packet, or the radio values of the next
)

// A Frame is what an event says of its packet, or of its piece of one.
type Frame struct {
	Content Content
	// Fault says why an event is Unreadable.
	Fault string
	// The bytes lie at DataAt in the payload. Data has fewer than Captured if the event is cut.
	Data             []byte
	DataAt, Captured int
	Link             variants.LinkType

	kind kind
	// length is that on the wire, or zero if the event does not give it.
	length, ifIndex, flags uint32
	hasMorePieces          bool
	// port holds the fields that name a port of a switch or a user of a VPN.
	port []byte
}

// Frame reads the event's payload.
func (e *Event) Frame() Frame {
	f := Frame{kind: kindOf(e.Header), Content: Start, Link: linktype.Ethernet}
	switch f.kind {
	case ndisFrame:
		e.readNDIS(&f)
	case ndisRadio:
		e.readRadio(&f)
	case switchFrame:
		e.readSwitch(&f)
	case vpnSent, vpnReceived:
		e.readVPN(&f)
	case pktmonFrame, pktmonDrop:
		e.readPktmon(&f)
	case misnamed:
		f.fail("the name of an event's provider is damaged")
	default:
		f.Content = NoPacket
	}
	return f
}

func (f *Frame) fail(fault string) { *f = Frame{Content: Unreadable, Fault: fault} }

// setData places a frame's bytes in the payload. They need not fill it, as newer systems put more fields after them.
func (e *Event) setData(f *Frame, at int, size uint32) {
	switch {
	case at >= len(e.Payload) || size == 0:
		f.fail("an event ends before its packet starts")
	case int64(at)+int64(size) > int64(e.Size):
		f.fail("a packet is said to be longer than its event")
	default:
		f.DataAt = at
		f.Captured = int(size)
		f.Data = e.Payload[at:min(len(e.Payload), at+f.Captured)]
	}
}

// word returns the 32-bit field at an offset in the payload, or zero if the payload ends before it does.
func (e *Event) word(at int) uint32 {
	if at+4 > len(e.Payload) {
		return 0
	}
	return le.Uint32(e.Payload[at:])
}

// skipStrings returns where some strings end in the payload. Each is in UTF-16, and ends with a zero.
func (e *Event) skipStrings(at, count int) int {
	for ; count > 0 && at+2 <= len(e.Payload); at += 2 {
		if le.Uint16(e.Payload[at:]) == 0 {
			count--
		}
	}
	return at
}

// CutString decodes the UTF-16 before the first zero, and returns the bytes after that.
func CutString(b []byte) (text string, rest []byte) {
	var units []uint16
	for ; len(b) >= 2 && le.Uint16(b) != 0; b = b[2:] {
		units = append(units, le.Uint16(b))
	}
	return string(utf16.Decode(units)), b[min(len(b), 2):]
}
