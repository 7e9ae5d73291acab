// Package sniffer reads the captures of Network General's Sniffer for DOS.
package sniffer

import (
	"encoding/binary"
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Format is the DOS Sniffer's.
var Format = &chain.Format{
	Variant: "sniffer", Magics: []string{magic}, Describe: describe, Prepare: prepare,
	Extensions: []string{".enc", ".trc", ".syc", ".fdc"},
}

const (
	magic = "TRSNIFF data    \x1a"
	// Every record starts with its type, the length of its body, and two spare bytes.
	recordHeaderSize                     = 6
	frameHeaderSize, longFrameHeaderSize = recordHeaderSize + 14, recordHeaderSize + 34
	// The first record gives the version. Its body lies at versionAt.
	versionAt, versionSize = len(magic) + recordHeaderSize, 18
	mostHeaderRecords      = 64

	frameRelayLink, sdlcLink variants.LinkType = 107, 268
)

// The types of record.
const (
	versionRecord, endRecord                = 1, 3
	frameRecord, atmRecord, longFrameRecord = 4, 8, 12
	wanRecord, lastRecord                   = 7, 17
)

var le = binary.LittleEndian

// picoseconds has the length of a tick for each time unit.
var picoseconds = [...]uint64{15_000_000, 838_096, 15_000_000, 500_000, 2_000_000, 1_000_000, 100_000}

// A layout says how to read the records of one file.
type layout struct {
	major    uint16
	link     variants.LinkType
	midnight int64
	tick     uint64
}

func isCompressed(head []byte) bool {
	const plain = 1
	return head[versionAt+10] != plain
}

func describe(head []byte) (chain.File, error) {
	if len(head) < versionAt+versionSize {
		return chain.File{}, chain.CutHeader("a DOS Sniffer capture", head)
	}
	version := head[versionAt:]
	date, network, unit := int(le.Uint16(version[6:])), version[9], int(version[11])
	switch {
	case le.Uint16(head[len(magic):]) != versionRecord:
		return chain.File{}, format.Unsupported("a DOS Sniffer capture that does not start with its version")
	case unit >= len(picoseconds):
		return chain.File{}, format.Unsupported(fmt.Sprint("a DOS Sniffer capture with time unit ", unit))
	}
	l := &layout{major: le.Uint16(version), midnight: chain.Date(1980+date>>9, date>>5&15, date&31), tick: picoseconds[unit]}
	end, wan := l.readHeaderRecords(head)
	if err := l.setLink(network, wan); err != nil {
		return chain.File{}, err
	}
	file := chain.File{
		Title: fmt.Sprintf("DOS Sniffer %d.%d", l.major, le.Uint16(version[2:])), ByteOrder: variants.LittleEndian,
		Resolution: variants.Nano, Link: l.link, Read: l.read, HeaderSize: recordHeaderSize,
		RelativeTimes: true, LocalTimes: true, ReversedFDDI: true, Stretches: chain.From(end),
	}
	if l.tick%1_000_000 == 0 {
		file.Resolution = variants.Micro
	}
	if isCompressed(head) {
		file.Title += ", compressed"
	}
	return file, nil
}

// readHeaderRecords returns where the records end that describe the capture, and the body of the one about a WAN.
func (l *layout) readHeaderRecords(head []byte) (end int, wan []byte) {
	end = versionAt + versionSize
	for range mostHeaderRecords {
		if end+recordHeaderSize > len(head) || !l.isHeaderRecord(le.Uint16(head[end:])) {
			break
		}
		body := end + recordHeaderSize
		next := body + int(le.Uint16(head[end+2:]))
		if next > len(head) {
			break
		}
		if le.Uint16(head[end:]) == wanRecord {
			wan = head[body:next]
		}
		end = next
	}
	return end, wan
}

func (l *layout) isHeaderRecord(kind uint16) bool {
	return kind == 6 || kind == wanRecord || kind > longFrameRecord && kind <= lastRecord || kind == atmRecord && l.major <= 2
}

// The networks.
const tokenRing, ethernet, arcnet, synchronous, asynchronous, fddi, atm = 0, 1, 2, 7, 8, 9, 10

var links = map[byte]variants.LinkType{tokenRing: linktype.TokenRing, ethernet: linktype.Ethernet, fddi: linktype.FDDI}

func (l *layout) setLink(network byte, wan []byte) error {
	l.link = links[network]
	what := fmt.Sprint("network ", network)
	switch network {
	case synchronous, asynchronous:
		l.link = l.wanLink(wan)
		what = "a WAN that it does not state to be SDLC, Frame Relay or PPP"
	case arcnet:
		what = "ARCNET"
	case atm:
		what = "ATM"
	}
	if l.link == 0 {
		return format.Unsupported("a DOS Sniffer capture of " + what)
	}
	return nil
}

// wanLink returns zero unless the record about a WAN names a protocol that is read.
func (l *layout) wanLink(wan []byte) variants.LinkType {
	const protocolAt = 4
	if len(wan) <= protocolAt || l.major != 1 && l.major != 4 && l.major != 5 {
		return 0
	}
	return map[byte]variants.LinkType{0: sdlcLink, 2: frameRelayLink, 4: linktype.PPP}[wan[protocolAt]]
}

func prepare(in *format.Cursor, file *chain.File) error {
	if !isCompressed(in.Window.Bytes()) {
		return nil
	}
	u := &decompressor{log: in.Log, plain: int(file.Stretches[0].From), offset: in.Offset()}
	return in.Expand(u.filter)
}

func (l *layout) read(r *chain.Record, b []byte) bool {
	kind, size := le.Uint16(b), recordHeaderSize+int(le.Uint16(b[2:]))
	switch {
	case kind == frameRecord:
		return l.readFrame(r, b, size, frameHeaderSize)
	case kind == longFrameRecord:
		return l.readFrame(r, b, size, longFrameHeaderSize)
	case kind == endRecord:
		*r = chain.Record{Role: chain.EndMark, Size: size, Untimed: true}
		return size == recordHeaderSize || size == len(b)
	}
	*r = chain.Record{Role: chain.Omitted, Size: size, Untimed: true, Note: "the Sniffer's notes, and unknown types"}
	return l.isHeaderRecord(kind) || isUnknownRecord(b, size)
}

// isUnknownRecord reports whether b starts with a record of some size whose type is not known. Nothing inside one
// can be checked, so both it and the next must have a header of the usual shape.
func isUnknownRecord(b []byte, size int) bool {
	isHeader := func(b []byte) bool { return le.Uint16(b) != 0 && le.Uint16(b[4:]) == 0 }
	// A frame whose type is damaged must not pass for a record that holds no packet.
	hasBody := size > frameHeaderSize && len(b) >= frameHeaderSize
	isFrame := hasBody && frameHeaderSize+int(le.Uint16(b[recordHeaderSize+6:])) == size
	isFollowed := size == len(b) || size+recordHeaderSize <= len(b) && isHeader(b[size:])
	return isHeader(b) && le.Uint16(b) != atmRecord && !isFrame && isFollowed
}

func (l *layout) readFrame(r *chain.Record, b []byte, size, dataAt int) bool {
	const ticksMask, picosPerNano = 1<<40 - 1, 1000
	if len(b) < dataAt {
		r.CutInHeader(b)
		return size >= dataAt
	}
	frame := b[recordHeaderSize:]
	ticks, days, captured, length := le.Uint64(frame)&ticksMask, frame[5], le.Uint16(frame[6:]), le.Uint16(frame[10:])
	*r = chain.Record{
		Size: size, DataAt: dataAt, Captured: int(captured), Length: uint32(length), NoLength: length == 0, Link: l.link,
		Time: l.midnight + int64(days)*resync.Day + int64(ticks*l.tick/picosPerNano),
	}
	if dataAt+r.Captured == size {
		r.Bits = resync.BitsMeasured
	}
	r.Flags = l.flags(frame[8])
	return dataAt+r.Captured <= size
}

// flags translates a frame's status, whose bits depend on the network.
func (l *layout) flags(status byte) (flags uint32) {
	set := func(flag uint32, bits byte) {
		if status&bits != 0 {
			flags |= flag
		}
	}
	switch l.link {
	case linktype.Ethernet:
		set(chain.CRCError, 0x80)
		set(chain.Unaligned, 0x40)
		set(chain.TooShort, 0x08)
	case linktype.FDDI:
		const indicatorsInvalid, crcOnPCI, crcOnISA = 0x10, 0x02, 0x20
		if status&indicatorsInvalid == 0 {
			set(chain.CRCError, crcOnPCI|crcOnISA)
		}
	case sdlcLink, frameRelayLink, linktype.PPP:
		const fromTerminal = 0x80
		flags = chain.Direction(status&fromTerminal != 0)
		set(chain.CRCError, 0x02)
	}
	return flags
}
