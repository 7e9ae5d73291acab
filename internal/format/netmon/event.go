package netmon

import (
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/winevent"
)

// setEvent says what a frame with a Windows event holds. When NetMon saves a trace of netsh, the packets stay inside
// their events.
func setEvent(r *chain.Record, data []byte) {
	at, ok := findPayload(data)
	var f winevent.Frame
	var err error
	switch {
	case !ok:
	case winevent.KindOf(data) == winevent.SwitchFrame:
		err = winevent.ErrSwitch
	case winevent.KindOf(data) == winevent.NetshFrame:
		f, err = winevent.ReadNetsh(data, data[at:])
	}
	switch {
	case err != nil:
		r.Role = chain.Unsupported
		r.Note = "a NetMon capture of Windows events " + err.Error()
	case f.DataAt == 0 || !chain.AreLengths(f.Captured, f.Captured):
		omit(r, "Windows events")
	default:
		r.DataAt += at + f.DataAt
		r.Captured = min(int(f.Captured), len(data)-at-f.DataAt)
		r.Length = f.Captured
		r.Link = f.Link
		r.IfIndex = f.IfIndex
		r.Flags = f.Flags
	}
}

// findPayload passes over the event's header, NetMon's own fields and the items of extended data.
func findPayload(data []byte) (at int, ok bool) {
	const itemCountAt, itemsAt = winevent.HeaderSize + 4, winevent.HeaderSize + 9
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
