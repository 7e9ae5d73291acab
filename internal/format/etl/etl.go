// Package etl reads the packets in a Windows event trace, as "netsh trace" and pktmon write it.
//
// A trace is a chain of buffers of events. Each processor fills its own, so file order is not time order, and the file
// is read twice. The first pass accounts for every byte, and notes the earliest packet of each segment: the events of a
// buffer, or what damage has left of them. The second pass merges the segments, and opens each only when its time has
// come. After damage, reading goes on at the next buffer header, or at the next event that holds a packet.
package etl

import (
	"encoding/binary"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

const (
	name = "etl"
	// what is in words that follow "this is".
	what = "a Windows event trace (ETL)"

	bufferHeaderSize, largestBuffer = 72, 1 << 28
	// The first event holds the log's header, a TRACE_LOGFILE_HEADER (evntrace.h). These are offsets in the file.
	firstEventTimeAt, logHeaderAt, logHeaderEnd = bufferHeaderSize + 16, bufferHeaderSize + 32, logHeaderAt + 276
)

var le = binary.LittleEndian

// Format implements format.Format.
type Format struct{}

// Name implements format.Format.
func (Format) Name() string { return name }

// Variants implements format.Format.
func (Format) Variants() []string { return []string{name} }

// Traits implements format.Format.
func (Format) Traits() format.Traits {
	return format.Traits{MixesLinks: true, Extensions: []string{".etl"}}
}

// Probe implements format.Format. There is no magic number, but the first buffer must start with the log's header.
func (Format) Probe(head resync.View, _ format.Env) (format.Reading, bool) {
	first, ok := readBuffer(head.Data)
	if !ok || first.isCompressed || len(head.Data) < bufferHeaderSize+eventStartSize {
		return format.Reading{}, false
	}
	event := head.Data[bufferHeaderSize:]
	size, ok := eventSize(event)
	isSystemEvent := event[1] == 0 && (event[2] == system32 || event[2] == system64) && event[3] == traceMarker
	isLogHeader := le.Uint16(event[6:]) == 0 && bufferHeaderSize+size >= logHeaderEnd-8 && bufferHeaderSize+size <= first.used
	if !ok || !isSystemEvent || !isLogHeader {
		return format.Reading{}, false
	}
	return format.Reading{
		Format: name, Variant: name, Title: "Windows event trace", ByteOrder: variants.LittleEndian,
		Resolution: variants.Nano, Basis: format.Stated, LinkBasis: format.Stated, Records: 1,
		Evidence: "a buffer that starts with the header of a trace",
	}, true
}

// A clock turns the times of events into UTC.
type clock struct {
	// At the time start it showed startTicks.
	start, startTicks int64
	rate              uint64
}

// readClock returns a clock with no rate if its kind is unknown. That matters only if the trace has packets.
func readClock(head []byte) (clock, error) {
	const pointerSizeAt, megahertzAt, frequencyAt, startAt, kindAt = 44, 52, 256, 264, 272
	const performanceCounter, systemTime, processorCycles = 1, 2, 3
	if len(head) < logHeaderEnd {
		return clock{}, chain.CutHeader(what, head)
	}
	header := head[logHeaderAt:]
	megahertz := uint64(le.Uint32(header[megahertzAt:]))
	if le.Uint32(header[pointerSizeAt:]) == 4 { // two pointers come before the other fields
		header = head[logHeaderAt-8:]
	}
	c := clock{start: chain.WindowsTime(le.Uint64(header[startAt:])), startTicks: int64(le.Uint64(head[firstEventTimeAt:]))}
	switch le.Uint32(header[kindAt:]) {
	case performanceCounter:
		c.rate = le.Uint64(header[frequencyAt:])
	case systemTime:
		c.rate = 10_000_000
		c.startTicks = int64(le.Uint64(header[startAt:]))
	case processorCycles:
		c.rate = megahertz * 1_000_000
	}
	return c, nil
}

func (c *clock) timeOf(ticks uint64) int64 {
	return c.start + chain.Scale(int64(ticks)-c.startTicks, resync.Second, c.rate)
}

// A buffer is what the header of one says. Both sizes count the header.
type buffer struct {
	// size is what it takes up in the file, and used how much of it holds events once it is decompressed.
	size, used   int
	isCompressed bool
	processor    uint8
}

func readBuffer(b []byte) (buffer, bool) {
	const compressedFlag, lastType = 0x40, 7
	if len(b) < bufferHeaderSize {
		return buffer{}, false
	}
	size, used, flags, kind := le.Uint32(b), le.Uint32(b[48:]), le.Uint16(b[52:]), le.Uint16(b[54:])
	if min(size, used) < bufferHeaderSize || max(size, used) > largestBuffer || kind > lastType {
		return buffer{}, false
	}
	header := buffer{size: int(size), used: int(used), isCompressed: flags&compressedFlag != 0, processor: b[40]}
	return header, header.isCompressed || used <= size && size%alignment == 0
}

// isSureBuffer reports whether b starts with a buffer that says twice how much of it is used, as all but the first do.
func isSureBuffer(b []byte) bool {
	if len(b) < bufferHeaderSize || le.Uint32(b[4:]) != le.Uint32(b[48:]) {
		return false
	}
	header, ok := readBuffer(b)
	return ok && header.used%alignment == 0 && !resync.IsFillPattern(b)
}

// findSignature returns the first offset in [from, to) at which a buffer or a packet's event starts, or to.
// Either is so unlike other bytes that it needs no record after it to bear it out.
func findSignature(b []byte, from, to int) int {
	for at := from; at < to; at++ {
		if isSureBuffer(b[at:]) || isPacketEvent(b[at:]) {
			return at
		}
	}
	return to
}
