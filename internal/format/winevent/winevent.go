// Package winevent takes packets out of the events of Windows, which both traces and NetMon captures hold.
// An event is an EVENT_HEADER (evntcons.h) and a payload, whose layout is in the manifest of its provider.
package winevent

import (
	"encoding/binary"
	"errors"
	"fmt"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/variants"
)

// HeaderSize is that of an EVENT_HEADER.
const HeaderSize = 80

const providerAt, idAt, keywordsAt = 24, 40, 48

// The providers, as their GUIDs lie in a file.
const (
	netsh  = "\x6e\x00\xd6\x2e\x29\x47\x09\x46\xb4\x23\x3e\xe7\xbc\xd6\x78\xef" // Microsoft-Windows-NDIS-PacketCapture
	pktmon = "\xd9\x80\x4f\x4d\xbd\xc8\x73\x4d\xbb\x5b\x19\xc9\x04\x02\xc5\xac" // Microsoft-Windows-PktMon
)

// A Kind says what an event holds.
type Kind uint8

// The kinds.
const (
	Other Kind = iota
	NetshFrame
	SwitchFrame
	PktmonFrame
	PktmonDrop
)

// Why a packet is not read, in words that follow "a capture".
var (
	ErrSwitch = errors.New("of a Hyper-V switch")
	errPieces = errors.New("with packets in pieces, as before Windows 8.1")
)

var le = binary.LittleEndian

// KindOf goes by the provider and the event's number.
func KindOf(header []byte) Kind {
	switch provider, id := header[providerAt:idAt], le.Uint16(header[idAt:]); {
	case id == 1001 && string(provider) == netsh:
		return NetshFrame
	case id == 1003 && string(provider) == netsh:
		return SwitchFrame
	case id == 160 && string(provider) == pktmon:
		return PktmonFrame
	case id == 170 && string(provider) == pktmon:
		return PktmonDrop
	}
	return Other
}

// A Frame is what an event says of its packet, which is the Captured bytes from DataAt on in the payload.
// It is empty if the payload ends before those.
type Frame struct {
	DataAt                           int
	Captured, Length, IfIndex, Flags uint32
	Link                             variants.LinkType
}

// ReadNetsh reads a NetshFrame. It gives the packet's place also with an error.
func ReadNetsh(header, payload []byte) (Frame, error) {
	const mobile, wireless, firstPiece, lastPiece, sent, received = 1 << 9, 1 << 16, 1 << 30, 1 << 31, 1 << 32, 1 << 33
	const dataAt = 12
	if len(payload) <= dataAt {
		return Frame{}, nil
	}
	keywords := le.Uint64(header[keywordsAt:])
	f := Frame{DataAt: dataAt, IfIndex: le.Uint32(payload[4:]), Captured: le.Uint32(payload[8:]), Link: linktype.Ethernet}
	switch {
	case keywords&firstPiece == 0, keywords&lastPiece == 0:
		return f, errPieces
	case keywords&wireless != 0:
		f.Link = linktype.IEEE80211
	case keywords&mobile != 0:
		f.Link = linktype.Raw
	}
	if keywords&(sent|received) != 0 {
		f.Flags = chain.Direction(keywords&sent != 0)
	}
	return f, nil
}

// ReadPktmon is ReadNetsh for a PktmonFrame.
func ReadPktmon(payload []byte) (Frame, error) {
	const dataAt, ethernet, received, sent = 34, 1, 3, 4
	if len(payload) <= dataAt {
		return Frame{}, nil
	}
	direction, packetType, component := le.Uint16(payload[12:]), le.Uint16(payload[14:]), le.Uint16(payload[16:])
	f := Frame{
		DataAt: dataAt, Length: uint32(le.Uint16(payload[30:])), Captured: uint32(le.Uint16(payload[32:])),
		IfIndex: uint32(component), Link: linktype.Ethernet,
	}
	if packetType != ethernet {
		return f, fmt.Errorf("of pktmon's packet type %d (2 is Wi-Fi, 3 is IP)", packetType)
	}
	if direction == sent || direction == received {
		f.Flags = chain.Direction(direction == sent)
	}
	return f, nil
}
