package etl

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/winevent"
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
	flagsAt, ticksAt, payloadAt = 4, 16, winevent.HeaderSize
)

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

func kindOf(event []byte) winevent.Kind {
	if len(event) < payloadAt || event[3] != traceMarker || event[2] != manifest64 && event[2] != manifest32 {
		return winevent.Other
	}
	return winevent.KindOf(event)
}

func isPacketEvent(event []byte) bool {
	kind := kindOf(event)
	return kind != winevent.Other && kind != winevent.PktmonDrop
}

// A frame is the packet that an event holds.
type frame struct {
	winevent.Frame
	time int64
	// data is shorter than Captured if the input ends inside it.
	data  []byte
	marks variants.Marks
}

// readFrame reads an event for which isPacketEvent holds. It reports whether the event's lengths agree.
func (c *clock) readFrame(event []byte) (f frame, ok bool, err error) {
	const hasExtensions = 1
	payload := event[payloadAt:]
	switch kind := kindOf(event); {
	case c.unsupported != "":
		return f, false, format.Unsupported(c.unsupported)
	case event[2] == manifest32:
		return f, false, format.Unsupported(what + " from 32-bit Windows")
	case le.Uint16(event[flagsAt:])&hasExtensions != 0:
		return f, false, format.Unsupported(what + " whose packets come with extended data")
	case kind == winevent.SwitchFrame:
		return f, false, format.Unsupported(what + " " + winevent.ErrSwitch.Error())
	case kind == winevent.NetshFrame:
		f.Frame, err = winevent.ReadNetsh(event, payload)
	default:
		f.Frame, err = winevent.ReadPktmon(payload)
	}
	// The frame need not fill the event, as newer systems put a little after it.
	if f.Captured == 0 || int64(payloadAt+f.DataAt)+int64(f.Captured) > int64(le.Uint16(event)) {
		return f, false, nil
	}
	if err != nil {
		return f, false, format.Unsupported(what + " " + err.Error())
	}
	f.data = payload[f.DataAt:min(len(payload), f.DataAt+int(f.Captured))]
	f.Length = max(f.Length, f.Captured)
	f.time = c.timeOf(le.Uint64(event[ticksAt:]))
	return f, true, nil
}
