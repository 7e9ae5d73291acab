// Package btsnoop reads the Bluetooth logs of Android, Symbian and BlueZ's btmon.
package btsnoop

import (
	"encoding/binary"
	"fmt"
	"strings"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/hci"
	"example.com/pcapmend/variants"
)

// Format is btsnoop.
var Format = &chain.Format{
	Variant: "btsnoop", Magics: []string{"btsnoop\x00"}, Describe: describe,
	Extensions: []string{".btsnoop", ".cfa"},
}

const (
	fileHeaderSize, recordHeaderSize = 16, 24
	// year1970 is in microseconds since the year 0, as btsnoop counts them.
	year1970 = 0x00dcddb30f2f8000

	monitorLink variants.LinkType = 254
)

// A datalink says what the records hold.
type datalink uint32

const (
	bareHCI datalink = 1001
	uartHCI datalink = 1002 // each packet starts with its type
	monitor datalink = 2001 // the flags are an adapter and an opcode
)

// The flags of an HCI record.
const (
	received = 1 << iota
	commandOrEvent
)

var be = binary.BigEndian

func describe(head []byte) (chain.File, error) {
	if len(head) < fileHeaderSize {
		return chain.File{}, chain.CutHeader("a btsnoop log", head)
	}
	version, content := be.Uint32(head[8:]), datalink(be.Uint32(head[12:]))
	switch {
	case version != 1:
		return chain.File{}, format.Unsupported(fmt.Sprint("a btsnoop log of version ", version))
	case content != bareHCI && content != uartHCI && content != monitor:
		return chain.File{}, format.Unsupported(fmt.Sprint("a btsnoop log of datalink ", content))
	case isShortened(head[fileHeaderSize:]):
		return chain.File{}, format.NotReadError{Description: shortened, MayHoldPackets: true}
	}
	return chain.File{
		Title: "btsnoop", ByteOrder: variants.BigEndian, Resolution: variants.Micro, Link: content.link(),
		Read: content.read, HeaderSize: recordHeaderSize, Stretches: chain.From(fileHeaderSize),
	}, nil
}

const shortened = "Android's shortened Bluetooth log (btsnooz) behind a btsnoop header, which pcapmend does not read: " +
	"turn on the full HCI snoop log in Android's developer options"

// isShortened recognises the records of btsnooz. Each has two lengths of 16 bits, a step in time, and a packet that
// starts with a type of Android's own.
func isShortened(records []byte) bool {
	const headerSize, enough, androidTypes = 8, 4, "\x10\x11\x12\x17\x20\x21\x22\x2d"
	count := 0
	for ; count < enough && len(records) > headerSize; count++ {
		captured, length := binary.LittleEndian.Uint16(records), binary.LittleEndian.Uint16(records[2:])
		isType := strings.IndexByte(androidTypes, records[headerSize]) >= 0 || records[headerSize] <= hci.ISO
		if captured == 0 || captured > length || !isType {
			return false
		}
		records = records[min(len(records), headerSize+int(captured)):]
	}
	return count == enough || count > 1 && len(records) == 0
}

func (d datalink) link() variants.LinkType {
	if d == monitor {
		return monitorLink
	}
	return hci.Link
}

func (d datalink) read(r *chain.Record, b []byte) bool {
	length, captured, flags, drops := be.Uint32(b), be.Uint32(b[4:]), b[8:12], be.Uint32(b[12:])
	if !chain.AreLengths(captured, length) {
		return false
	}
	*r = chain.Record{
		Size: recordHeaderSize + int(captured), DataAt: recordHeaderSize, Captured: int(captured), Length: length,
		Time: chain.Micros(int64(be.Uint64(b[16:]) - year1970)), Link: d.link(),
	}
	if drops != 0 {
		r.Note = "a count of dropped packets"
	}
	switch d {
	case monitor:
		r.Prepend(flags...)
		r.EmptyByKind = captured == 0 && length == 0 && isEmptyOpcode(be.Uint16(flags[2:]))
	case uartHCI:
		r.Prepend(0, 0, 0, flags[3]&received)
	case bareHCI:
		r.Prepend(0, 0, 0, flags[3]&received, packetType(flags[3]))
	}
	return true
}

// isEmptyOpcode reports whether one of btmon's opcodes says all by itself what happened to an adapter.
func isEmptyOpcode(opcode uint16) bool {
	const removed, opened, closed = 1, 8, 9
	return opcode == removed || opcode == opened || opcode == closed
}

// packetType returns the byte that a packet would start with on a serial line.
func packetType(flags byte) byte {
	switch {
	case flags&commandOrEvent == 0:
		return hci.ACL
	case flags&received == 0:
		return hci.Command
	}
	return hci.Event
}
