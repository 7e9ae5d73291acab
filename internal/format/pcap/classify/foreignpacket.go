package classify

// A packet in a stale disk block, a nested capture or a tunnel passes its checksums as well as any. The rules in this
// file keep such packets from being taken for orphans.

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// isForeign reports whether what seems to be an orphan in v may be such a packet.
func (c *Classifier) isForeign(v resync.View, o Orphan) bool {
	return c.hasSoundHeader(v.Data, o) || c.mayBeTunnelled(v, o)
}

// hasSoundHeader reports whether a record header of any usual variant describes the packet. Then the header is not
// destroyed, but was passed over as another capture's.
func (c *Classifier) hasSoundHeader(b []byte, o Orphan) bool {
	const longestUsualHeader = 28
	header := b[:o.Start-c.file.Link.Padding]
	size := uint32(o.End - len(header))
	for _, order := range [...]wire.Order{wire.Little, wire.Big} {
		if endsWithPacketBlock(header, order) {
			return true
		}
		own := *c.layout
		own.Order = order
		if endsWithHeaderFor(header, &own, size) {
			return true
		}
		usual := layout.Of(&variants.Dialect{RecordHeaderSize: layout.StandardRecordHeaderSize}, order)
		for ; usual.HeaderSize <= longestUsualHeader; usual.HeaderSize += resync.FieldSize {
			if endsWithHeaderFor(header, &usual, size) {
				return true
			}
		}
	}
	return false
}

// endsWithPacketBlock reports whether b ends with the fields that a packet has before it in pcapng.
func endsWithPacketBlock(b []byte, order wire.Order) bool {
	const enhancedPacket, fieldsSize = 6, 28
	return len(b) >= fieldsSize && order.Uint32(b[len(b)-fieldsSize:]) == enhancedPacket
}

// endsWithHeaderFor reports whether b ends with a header that has a possible time, and a length near some size.
func endsWithHeaderFor(b []byte, l *layout.Layout, size uint32) bool {
	if len(b) < l.HeaderSize {
		return false
	}
	h := l.Read(b[len(b)-l.HeaderSize:])
	switch {
	case h.Seconds == 0, h.Overflows(layout.Nanosecond): // its time is wiped or overwritten
		return false
	case h.Overflows(layout.Microsecond) && !resync.IsDate(h.Seconds):
		return false
	}
	return h.Longer() >= size && h.Longer() <= resync.MaxWireLength && h.Shorter() > 0 && h.Shorter() <= size+linkTrailer
}

// mayBeTunnelled reports whether the next packets hold more packets inside them than this one does. It may then be
// the inside of one whose outer headers went with the damage.
func (c *Classifier) mayBeTunnelled(v resync.View, o Orphan) bool {
	depth := c.tunnelDepth(v.Data[o.Start:o.End])
	at, to := o.Size, min(len(v.Data), o.Size+resync.Horizon)
	for range searchedForTunnels {
		start, next, found := c.Seeker.NextCredible(v, at, to)
		if !c.budget.Spend(start - at) {
			return true
		}
		if !found {
			return false
		}
		record := v.Data[start:]
		if c.tunnelDepth(c.packet(record, c.likelyHeader(record))) > depth {
			return true
		}
		at = min(start+next.Size, to)
	}
	return false
}

// tunnelDepth counts the packets of the file's own link type that start among a packet's headers and end with it.
func (c *Classifier) tunnelDepth(data []byte) int {
	const shortestOuterHeaders, longestOuterHeaders = 20, 160
	end, ok := packet.SizeByIP(c.file.Link.Type, data)
	if !ok {
		end = len(data)
	}
	depth := 0
	for at := shortestOuterHeaders; at < min(len(data), longestOuterHeaders); at++ {
		size, ok := packet.SizeByIP(c.file.Link.Type, data[at:])
		spare := end - at - size
		if ok && (spare == 0 || spare > 0 && spare <= linkTrailer && c.isEvident(data[at:])) {
			depth++
			at += shortestOuterHeaders
		}
	}
	return depth
}
