package netmon

import (
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/winevent"
)

// setEvent says what a frame with a Windows event holds. When NetMon saves a trace, the packets stay inside their events.
func setEvent(r *chain.Record, data []byte) {
	if len(data) < winevent.HeaderSize {
		omit(r, "Windows events")
		return
	}
	event, payloadAt := splitEvent(data, max(r.Captured, int(r.Length)))
	f := event.Frame()
	switch f.Content {
	case winevent.NoPacket:
		omit(r, "Windows events")
		return
	case winevent.Unreadable:
		omit(r, f.Fault)
		r.Role = chain.Unread
		return
	case winevent.Supplement:
		r.Role = chain.Supplement
	}
	r.IsWrapped = true
	r.DataAt += payloadAt + f.DataAt
	r.Captured = min(f.Captured, r.Captured-payloadAt-f.DataAt)
	r.Length = uint32(f.Captured)
	r.Link = f.Link
}

// splitEvent finds the payload in as much as there is of a frame of some size. It passes over the event's header,
// NetMon's own fields and the items of extended data.
func splitEvent(data []byte, size int) (event winevent.Event, payloadAt int) {
	const processorAt, itemCountAt, itemsAt = winevent.HeaderSize, winevent.HeaderSize + 4, winevent.HeaderSize + 9
	const itemSizeAt, itemHeaderSize = 6, 8
	event.Header = data[:winevent.HeaderSize]
	if len(data) < itemsAt {
		return event, 0
	}
	at := itemsAt
	for range le.Uint16(data[itemCountAt:]) {
		if at+itemHeaderSize > len(data) {
			return event, 0
		}
		at += itemHeaderSize + int(le.Uint16(data[at+itemSizeAt:]))
	}
	event.Payload = data[min(at, len(data)):]
	event.Size = size - at
	event.Processor = data[processorAt]
	return event, at
}

// events is the chain.Unwrapper of a file. Only version 2 has events.
type events struct{ winevent.Assembler }

func (e *events) Unwrap(sink *chain.Sink, p *chain.Packet, record []byte) {
	length, captured := int(le.Uint32(record[version2LengthAt:])), int(le.Uint32(record[version2CapturedAt:]))
	data := record[version2HeaderSize:]
	event, _ := splitEvent(data[:min(len(data), captured)], max(captured, length))
	e.Add(sink, p, &event)
}
