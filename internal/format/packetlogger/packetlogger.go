// Package packetlogger reads the Bluetooth logs of Apple's PacketLogger, which BTstack writes too.
// They have no file header.
package packetlogger

import (
	"slices"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/hci"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Format is PacketLogger.
var Format = &chain.Format{Variant: "packetlogger", Describe: describe, Extensions: []string{".pklg"}}

const (
	// A record starts with the length of all that follows it, its seconds, its microseconds and its type.
	lengthSize, typeAt, headerSize = 4, 12, 13
	// The types from firstNote on are notes.
	firstNote = 0xf0
	// bitsBorneOut is for a record whose content suits its header. Many share one time, so that must convince by itself.
	bitsBorneOut = resync.BitsMeasured + resync.BitsUsualLengths
)

// packets goes by the type of record. Those between are of Apple's controllers, such as 10 for their Link Manager.
var packets = [...]struct{ direction, packetType byte }{
	0: {hci.Sent, hci.Command}, 1: {hci.Received, hci.Event},
	2: {hci.Sent, hci.ACL}, 3: {hci.Received, hci.ACL},
	8: {hci.Sent, hci.SCO}, 9: {hci.Received, hci.SCO},
	12: {hci.Sent, hci.ISO}, 13: {hci.Received, hci.ISO},
}

func describe(head []byte) (chain.File, error) {
	byteOrder := variants.ByteOrder(firstOrder(head).String())
	return chain.File{
		Title: "Apple PacketLogger", ByteOrder: byteOrder, Resolution: variants.Micro, Link: hci.Link,
		Read: read, HeaderSize: headerSize, Stretches: chain.From(0),
	}, nil
}

// firstOrder returns the byte order of the first record that is borne out, which damage may come before.
func firstOrder(head []byte) wire.Order {
	const farthest = 8 << 10
	for at := range min(len(head)-headerSize, farthest) {
		var r chain.Record
		if read(&r, head[at:]) && r.Bits == bitsBorneOut {
			return orderOf(head[at:])
		}
	}
	return wire.Little
}

// orderOf goes by the half of a record's length that is zero.
func orderOf(b []byte) wire.Order { return b[0] == 0 && b[1] == 0 }

func read(r *chain.Record, b []byte) bool {
	const microsPerSecond, longest = 1_000_000, 1<<16 - 1
	order := orderOf(b)
	length, seconds, micros, kind := order.Uint32(b), order.Uint32(b[4:]), order.Uint32(b[8:]), int(b[typeAt])
	if length < headerSize-lengthSize || length > longest || micros >= microsPerSecond {
		return false
	}
	r.Size = lengthSize + int(length)
	r.Time = int64(seconds)*resync.Second + chain.Micros(int64(micros))
	r.Bits = resync.BitsUnlikely // many a log has records with a length and a time, so the content must speak for it
	body := b[headerSize:min(len(b), r.Size)]
	if kind >= len(packets) || packets[kind].packetType == 0 {
		omit(r, kind, body)
		return true
	}
	r.DataAt = headerSize
	r.Captured = r.Size - headerSize
	r.NoLength = true
	r.Link = hci.Link
	r.Prepend(0, 0, 0, packets[kind].direction, packets[kind].packetType)
	if hci.StatedSize(packets[kind].packetType, body) == r.Captured && !wire.IsZero(body) {
		r.Bits = bitsBorneOut
	}
	return r.Captured > 0
}

// omit weighs a note as highly as a packet if it reads as text, since a log may start with hundreds.
func omit(r *chain.Record, kind int, body []byte) {
	const leastText, enoughText = 4, 16
	r.Role = chain.Omitted
	r.Note = "PacketLogger's notes, and what a controller reports outside HCI"
	if kind < firstNote {
		return
	}
	r.Bits = resync.BitsUsualLengths
	start := body[:min(len(body), enoughText)]
	if len(start) >= leastText && !slices.ContainsFunc(start[:len(start)-1], isUnprintable) {
		r.Bits = bitsBorneOut
	}
}

func isUnprintable(c byte) bool { return c < ' ' || c > '~' }
