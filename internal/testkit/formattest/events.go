package formattest

// This file lays out the events of Windows, and the two formats that hold them.

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unicode/utf16"

	"example.com/pcapmend/internal/testkit/synth"
)

var (
	le    = binary.LittleEndian
	words = synth.Standard(synth.Little).Words
)

// The providers, as their GUIDs lie in a file.
const (
	NDIS          = "\x6e\x00\xd6\x2e\x29\x47\x09\x46\xb4\x23\x3e\xe7\xbc\xd6\x78\xef"
	VPN           = "\xf7\x21\x45\xd8\x35\x22\x37\x42\xa7\xc0\x14\xe3\xa9\x67\x62\x86"
	PktmonService = "\xd9\x80\x4f\x4d\xbd\xc8\x73\x4d\xbb\x5b\x19\xc9\x04\x02\xc5\xac"
)

// The keywords of NDIS's events.
const (
	Mobile, Tunnel, Native80211 = 1 << 9, 1 << 15, 1 << 16
	FirstPiece, LastPiece       = 1 << 30, 1 << 31
	Sent, Received              = 1 << 32, 1 << 33
	Whole                       = FirstPiece | LastPiece
)

// A trace starts at TraceStart, when its clock of ten megahertz shows TraceTicks.
const TraceStart, TraceTicks = 1_500_000_000e9, 77_000

// An Event is one event of Windows.
type Event struct {
	Provider string
	ID       uint16
	Keywords uint64
	Thread   uint32
	Time     int64
	Payload  []byte
}

// InTraceTime gives packets times soon after TraceStart that its clock can show.
func InTraceTime(packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
		p.Time = TraceStart + int64(i+1)*12300
		return p
	})
}

// Counted puts the size of some bytes before them.
func Counted(b []byte) []byte { return append(words(uint32(len(b))), b...) }

// Strings lays out texts as an event has them.
func Strings(texts ...string) (b []byte) {
	for _, text := range texts {
		for _, unit := range utf16.Encode([]rune(text + "\x00")) {
			b = le.AppendUint16(b, unit)
		}
	}
	return b
}

// Netsh returns the event for a packet of interface 14.
func Netsh(keywords uint64, p synth.Packet) Event {
	return Event{Provider: NDIS, ID: 1001, Keywords: keywords, Time: p.Time, Payload: append(words(3, 14), Counted(p.Data)...)}
}

// Pktmon returns the event for a packet of group 7 that component 59 received. With a reason, it dropped the packet.
func Pktmon(packetType byte, dropReason uint32, p synth.Packet) Event {
	b := make([]byte, 30)
	b[0], b[12], b[14], b[16] = 7, 3, packetType, 59
	le.PutUint32(b[22:], dropReason)
	b = le.AppendUint16(le.AppendUint16(b, uint16(p.Length)), uint16(len(p.Data)))
	e := Event{Provider: PktmonService, ID: 160, Keywords: 0x10, Time: p.Time, Payload: append(b, p.Data...)}
	if dropReason != 0 {
		e.ID = 170
	}
	return e
}

func (e Event) header() []byte {
	b := make([]byte, 80)
	le.PutUint16(b, uint16(80+len(e.Payload)))
	b[2], b[3] = 19, 0xc0
	le.PutUint32(b[8:], e.Thread)
	le.PutUint64(b[16:], uint64((e.Time-TraceStart)/100+TraceTicks))
	copy(b[24:], e.Provider)
	le.PutUint16(b[40:], e.ID)
	le.PutUint64(b[48:], e.Keywords)
	return b
}

// InBuffer lays out the event as a trace has it.
func (e Event) InBuffer() []byte {
	return slices.Concat(e.header(), e.Payload, make([]byte, -len(e.Payload)&7))
}

// InFrame returns the frame in which NetMon saves the event.
func (e Event) InFrame() synth.Packet {
	data := slices.Concat(e.header(), make([]byte, 6), le.AppendUint16(nil, uint16(len(e.Payload))), []byte{0}, e.Payload)
	return synth.Packet{Time: e.Time, Length: uint32(len(data)), Data: data}
}

// BufferHeader lays out the header of one of a trace's buffers.
func BufferHeader(size, used int, flags uint16) []byte {
	b := make([]byte, 72)
	copy(b, words(uint32(size), uint32(used)))
	le.PutUint32(b[48:], uint32(used))
	le.PutUint16(b[52:], flags)
	return b
}

// Buffer pads some events to a multiple of 2 KiB.
func Buffer(events ...[]byte) []byte {
	body := slices.Concat(events...)
	padding := bytes.Repeat([]byte{0xff}, -(72+len(body))&2047)
	return slices.Concat(BufferHeader(72+len(body)+len(padding), 72+len(body), 0x20), body, padding)
}

// FirstBuffer lays out the start of a trace. Its processor runs at ten megahertz too.
func FirstBuffer(pointerSize int, clockKind uint32) []byte {
	b := make([]byte, 32+280)
	copy(b, "\x02\x00\x02\xc0")
	le.PutUint16(b[4:], uint16(len(b)))
	le.PutUint64(b[16:], TraceTicks)
	copy(b[32+44:], words(uint32(pointerSize), 0, 10))
	clock := b[32+240+2*pointerSize:]
	if clockKind == 1 {
		le.PutUint64(clock, 1e7)
	}
	le.PutUint64(clock[8:], TraceStart/100+116444736000000000)
	le.PutUint32(clock[16:], clockKind)
	return append(BufferHeader(72+len(b), 72+len(b), 1), b...)
}

// Trace lays out a trace with each event in a buffer of its own.
func Trace(events ...Event) []byte {
	in := FirstBuffer(8, 1)
	for _, e := range events {
		in = append(in, Buffer(e.InBuffer())...)
	}
	return in
}

// NetMonOfEvents lays out a capture of NetMon 2.3 that holds some events.
func NetMonOfEvents(events ...Event) []byte {
	file := append([]byte("GMBU\x03\x02\x01\x00\xe1\x07\x07\x00\x00\x00\x0e\x00"), make([]byte, 56)...)
	var table []byte
	for _, e := range events {
		frame := e.InFrame()
		trailer := le.AppendUint64([]byte("\xe0\xff\xff\xff\xff\xff"), uint64(e.Time/100+116444736000000000))
		table = append(table, words(uint32(len(file)))...)
		micros := uint32((e.Time - TraceStart) / 1000)
		file = slices.Concat(file, words(micros, 0, frame.Length), Counted(frame.Data), trailer, []byte{0})
	}
	copy(file[24:], words(uint32(len(file)), uint32(len(table))))
	return append(file, table...)
}
