package etl

import (
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/variants"
)

const (
	// Events are aligned, and the first bytes of any kind give its size.
	alignment, eventStartSize = 8, 8
	// Byte 3 of an event is a marker. If it is traceMarker, byte 2 gives the kind.
	messageMarker, traceMarker, lastKind = 0x90, 0xc0, 31

	system32, system64, compact32, compact64 = 1, 2, 3, 4
	performance32, performance64             = 16, 17
	manifest32, manifest64                   = 18, 19

	// These are offsets in an event of the last two kinds.
	flagsAt, ticksAt, providerAt, idAt, keywordsAt, payloadAt = 4, 16, 24, 40, 48, 80
)

// The providers, as their GUIDs lie in the file.
const (
	netsh  = "\x6e\x00\xd6\x2e\x29\x47\x09\x46\xb4\x23\x3e\xe7\xbc\xd6\x78\xef" // Microsoft-Windows-NDIS-PacketCapture
	pktmon = "\xd9\x80\x4f\x4d\xbd\xc8\x73\x4d\xbb\x5b\x19\xc9\x04\x02\xc5\xac" // Microsoft-Windows-PktMon
)

// The events of those providers that hold a frame.
const netshFrame, netshSwitchFrame, pktmonFrame, pktmonDrop = 1001, 1003, 160, 170

// eventSize returns the size of the event that b starts with, which must hold eventStartSize bytes.
func eventSize(b []byte) (int, bool) {
	size := int(le.Uint16(b))
	switch b[2] {
	case system32, system64, compact32, compact64, performance32, performance64:
		if b[3] == traceMarker {
			size = int(le.Uint16(b[4:]))
		}
	}
	hasMarker := b[3] == traceMarker && b[2] <= lastKind || b[3] == messageMarker
	return size, hasMarker && size >= eventStartSize
}

// identify returns the provider and the number of an event, if it is of a kind that has them.
func identify(event []byte) (provider []byte, id uint16) {
	if len(event) < payloadAt || event[3] != traceMarker || event[2] != manifest64 && event[2] != manifest32 {
		return nil, 0
	}
	return event[providerAt:idAt], le.Uint16(event[idAt:])
}

func isPacketEvent(event []byte) bool {
	provider, id := identify(event)
	return (id == netshFrame || id == netshSwitchFrame) && string(provider) == netsh ||
		id == pktmonFrame && string(provider) == pktmon
}

func isDropReport(event []byte) bool {
	provider, id := identify(event)
	return id == pktmonDrop && string(provider) == pktmon
}

// A frame is the packet that an event holds.
type frame struct {
	time int64
	// data is shorter than captured if the input ends inside it.
	data           []byte
	captured       uint32
	length         uint32
	ifIndex, flags uint32
	link           variants.LinkType
	marks          variants.Marks
}

// readFrame reads an event for which isPacketEvent holds. It reports whether the event's lengths agree.
func (c *clock) readFrame(event []byte) (f frame, ok bool, err error) {
	const hasExtensions = 1
	_, id := identify(event)
	switch {
	case c.unsupported != "":
		return f, false, format.Unsupported(c.unsupported)
	case event[2] == manifest32:
		return f, false, format.Unsupported(what + " from 32-bit Windows")
	case le.Uint16(event[flagsAt:])&hasExtensions != 0:
		return f, false, format.Unsupported(what + " whose packets come with extended data")
	case id == netshSwitchFrame:
		return f, false, format.Unsupported(what + " " + errSwitch.Error())
	case id == netshFrame:
		f, ok, err = readNetsh(event)
	default:
		f, ok, err = readPktmon(event)
	}
	f.time = c.timeOf(le.Uint64(event[ticksAt:]))
	return f, ok, err
}

// setData reports whether the frame just fits in the event, from an offset in its payload on.
func (f *frame) setData(event []byte, at int) bool {
	// Newer systems put a little after the frame.
	room := int(le.Uint16(event)) - payloadAt - at
	if room < 0 || f.captured == 0 || f.captured > uint32(room) {
		return false
	}
	f.data = event[payloadAt+at:]
	f.data = f.data[:min(len(f.data), int(f.captured))]
	f.length = max(f.length, f.captured)
	return true
}

// netshFrameAt is where the frame starts in the payload of netsh's event.
const netshFrameAt = 12

func readNetsh(event []byte) (f frame, ok bool, err error) {
	payload := event[payloadAt:]
	if len(payload) <= netshFrameAt {
		return f, false, nil
	}
	f, err = describeNetsh(le.Uint64(event[keywordsAt:]), payload)
	switch {
	case !f.setData(event, netshFrameAt):
		return f, false, nil
	case err != nil:
		return f, false, format.Unsupported(what + " " + err.Error())
	}
	return f, true, nil
}

// describeNetsh returns a frame with neither data nor time. It does so also with an error.
func describeNetsh(keywords uint64, payload []byte) (frame, error) {
	const mobile, wireless, firstPiece, lastPiece, sent, received = 1 << 9, 1 << 16, 1 << 30, 1 << 31, 1 << 32, 1 << 33
	f := frame{ifIndex: le.Uint32(payload[4:]), captured: le.Uint32(payload[8:]), link: linktype.Ethernet}
	switch {
	case keywords&firstPiece == 0, keywords&lastPiece == 0:
		return f, errPieces
	case keywords&wireless != 0:
		f.link = linktype.IEEE80211
	case keywords&mobile != 0:
		f.link = linktype.Raw
	}
	switch {
	case keywords&sent != 0:
		f.flags = chain.Outbound
	case keywords&received != 0:
		f.flags = chain.Inbound
	}
	return f, nil
}

func readPktmon(event []byte) (f frame, ok bool, err error) {
	const frameAt, ethernet, received, sent = 34, 1, 3, 4
	payload := event[payloadAt:]
	if len(payload) <= frameAt {
		return f, false, nil
	}
	direction, packetType, component := le.Uint16(payload[12:]), le.Uint16(payload[14:]), le.Uint16(payload[16:])
	f = frame{
		ifIndex: uint32(component), length: uint32(le.Uint16(payload[30:])), captured: uint32(le.Uint16(payload[32:])),
		link: linktype.Ethernet,
	}
	switch {
	case !f.setData(event, frameAt):
		return f, false, nil
	case packetType != ethernet:
		return f, false, format.Unsupported(fmt.Sprintf("%s of pktmon's packet type %d (2 is Wi-Fi, 3 is IP)", what, packetType))
	case direction == received:
		f.flags = chain.Inbound
	case direction == sent:
		f.flags = chain.Outbound
	}
	return f, true, nil
}
