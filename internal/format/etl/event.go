package etl

import (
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
	flagsAt, ticksAt = 4, 16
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

func aligned(size int) int { return (size + alignment - 1) &^ (alignment - 1) }

// hasManifest reports whether b starts with the whole header of an event whose provider has a manifest.
func hasManifest(b []byte) bool {
	return len(b) >= winevent.HeaderSize && b[3] == traceMarker && (b[2] == manifest64 || b[2] == manifest32) &&
		le.Uint16(b) >= winevent.HeaderSize
}

func isPacketEvent(b []byte) bool { return hasManifest(b) && winevent.MayHoldPacket(b) }

// splitEvent finds the payload of an event for which hasManifest holds. Items of extended data may come before it,
// each an EVENT_HEADER_EXTENDED_DATA_ITEM with the data in place of its pointer.
func splitEvent(b []byte, processor uint8) winevent.Event {
	const hasExtendedData, itemHeaderSize, linkageAt, itemSizeAt = 1, 8, 4, 6
	size := int(le.Uint16(b))
	b = b[:min(len(b), size)]
	at := winevent.HeaderSize
	for hasItem := b[flagsAt]&hasExtendedData != 0; hasItem; {
		if at+itemHeaderSize > len(b) {
			at = size
			break
		}
		hasItem = b[at+linkageAt]&1 != 0
		at += aligned(itemHeaderSize + int(le.Uint16(b[at+itemSizeAt:])))
	}
	return winevent.Event{Header: b[:winevent.HeaderSize], Payload: b[min(at, len(b)):], Size: size - at, Processor: processor}
}

// A timedEvent is one that holds a packet, or adds to one.
type timedEvent struct {
	// bytes are fewer than its header says if it is cut.
	bytes     []byte
	time      int64
	processor uint8
	isStart   bool
	marks     variants.Marks
}

func (e *timedEvent) split() winevent.Event { return splitEvent(e.bytes, e.processor) }
