package netmon

import (
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/etl"
)

// setEvent says what a frame with a Windows event holds. When NetMon saves a trace of netsh, the packets stay inside
// their events.
func setEvent(r *chain.Record, data []byte) {
	at, ok := findPayload(data)
	if !ok {
		omit(r, "Windows events")
		return
	}
	isPacket, err := etl.SetSavedEvent(r, data[:etl.EventHeaderSize], data[at:], at)
	switch {
	case err != nil:
		r.Role = chain.Unsupported
		r.Note = "a NetMon capture of Windows events " + err.Error()
	case !isPacket:
		omit(r, "Windows events")
	}
}

// findPayload passes over the event's header, NetMon's own fields and the items of extended data.
func findPayload(data []byte) (at int, ok bool) {
	const itemCountAt, itemsAt = etl.EventHeaderSize + 4, etl.EventHeaderSize + 9
	const itemSizeAt, itemHeaderSize = 6, 8
	if len(data) < itemsAt {
		return 0, false
	}
	at = itemsAt
	for range le.Uint16(data[itemCountAt:]) {
		if at+itemHeaderSize > len(data) {
			return 0, false
		}
		at += itemHeaderSize + int(le.Uint16(data[at+itemSizeAt:]))
	}
	return at, at <= len(data)
}
