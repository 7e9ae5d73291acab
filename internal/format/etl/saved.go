package etl

import (
	"errors"

	"example.com/pcapmend/internal/format/chain"
)

// EventHeaderSize is the size of the header of an event, which other formats copy when they save one.
const EventHeaderSize = payloadAt

var (
	errSwitch = errors.New("of a Hyper-V switch")
	errPieces = errors.New("with packets in pieces, as before Windows 8.1")
)

// SetSavedEvent is for a record of another format that holds an event. Header is the event's, and the payload lies
// offset bytes into the record's data. If the event is one of netsh's with a packet, the record becomes that packet.
// The error says what kind of packet is not read, in words that follow "a capture".
func SetSavedEvent(r *chain.Record, header, payload []byte, offset int) (isPacket bool, err error) {
	if string(header[providerAt:idAt]) != netsh {
		return false, nil
	}
	switch le.Uint16(header[idAt:]) {
	case netshFrame:
	case netshSwitchFrame:
		return false, errSwitch
	default:
		return false, nil
	}
	if len(payload) <= netshFrameAt {
		return false, nil
	}
	f, err := describeNetsh(le.Uint64(header[keywordsAt:]), payload)
	if err != nil || !chain.AreLengths(f.captured, f.captured) {
		return false, err
	}
	r.DataAt += offset + netshFrameAt
	r.Captured = min(int(f.captured), len(payload)-netshFrameAt)
	r.Length = f.captured
	r.Link = f.link
	r.IfIndex = f.ifIndex
	r.Flags = f.flags
	return true, nil
}
