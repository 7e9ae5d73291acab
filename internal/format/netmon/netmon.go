// Package netmon reads the captures of Microsoft Network Monitor, versions 1.x and 2.0 to 2.3.
//
// A table after the frames lists them in the order of their capture, and comments follow that. As the frames adjoin,
// they are read as a chain, which also works where the table is lost. The table gives their order and their end.
package netmon

import (
	"encoding/binary"
	"fmt"
	"math"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Format is NetMon.
var Format = &chain.Format{
	Variant: "netmon", Magics: []string{"GMBU", "RTSS"}, Describe: describe, Prepare: prepare,
	MixesLinks: true,
}

const (
	// The frames start after the header, which version 2.3 does not pad.
	headerSize, paddedHeaderSize = 72, 128
	// The sizes of a record header.
	version1HeaderSize, version2HeaderSize = 8, 16
	version2LengthAt, version2CapturedAt   = 8, 12
	// A trailer has the medium from version 2.1 on, and the time in UTC from 2.3 on.
	timedTrailerSize, trailerTimeAt = 15, 6

	microsPerMilli = 1000
)

// trailerSizes goes by the minor version of 2.x.
var trailerSizes = [...]int{0, 2, 6, timedTrailerSize}

var le = binary.LittleEndian

// A layout says how to read the records of one file.
type layout struct {
	headerSize, trailerSize int
	// medium is the file header's. A trailer overrules it.
	medium medium
	// start is the time that the records count from.
	start int64
}

func describe(head []byte) (chain.File, error) {
	if len(head) < headerSize {
		return chain.File{}, chain.CutHeader("a NetMon capture", head)
	}
	minor, major := int(head[4]), head[5]
	l := &layout{headerSize: version1HeaderSize, medium: medium(le.Uint16(head[6:])), start: localStart(head)}
	switch {
	case major == 2 && minor < len(trailerSizes):
		l.headerSize = version2HeaderSize
		l.trailerSize = trailerSizes[minor]
	case major != 1:
		return chain.File{}, format.Unsupported(fmt.Sprintf("a NetMon capture of version %d.%d", major, minor))
	}
	link, isKnown := l.medium.link()
	switch {
	case !isKnown && l.trailerSize == 0:
		return chain.File{}, format.Unsupported(l.medium.nameCapture())
	case !isKnown:
		l.medium = ethernet
		link = linktype.Ethernet
	}
	first := l.findFirstRecord(head)
	file := chain.File{
		Title: fmt.Sprintf("NetMon %d.%d", major, minor), ByteOrder: variants.LittleEndian, Resolution: variants.Micro,
		Link: link, Read: l.read, HeaderSize: l.headerSize, RelativeTimes: true, Stretches: chain.From(first),
		Unwrapper: &events{}, ReversedFDDI: true,
	}
	file.LocalTimes = !l.learnStartInUTC(head[min(first, len(head)):])
	if l.trailerSize == timedTrailerSize {
		file.Resolution = variants.Nano
	}
	return file, nil
}

func localStart(head []byte) int64 {
	field := func(i int) int { return int(le.Uint16(head[8+2*i:])) }
	year, month, day, hour, minute, second, milli := field(0), field(1), field(3), field(4), field(5), field(6), field(7)
	seconds := int64(hour)*3600 + int64(minute)*60 + int64(second)
	start := chain.Date(year, month, day) + seconds*resync.Second + chain.Micros(int64(milli)*microsPerMilli)
	return chain.Micros(start / 1000) // within the range that a record's time can be added to
}

// findFirstRecord says where the frames start, for want of a table that does.
func (l *layout) findFirstRecord(head []byte) int {
	usual, other := paddedHeaderSize, headerSize
	if l.trailerSize == timedTrailerSize {
		usual, other = other, usual
	}
	if !l.isWholeFrame(head, usual) && l.isWholeFrame(head, other) {
		return other
	}
	return usual
}

func (l *layout) isWholeFrame(head []byte, at int) bool {
	if len(head) < at+l.headerSize {
		return false
	}
	var r chain.Record
	ok := l.read(&r, head[at:])
	return ok && r.Captured > 0 && uint32(r.Captured) == r.Length
}

// learnStartInUTC takes the start from the first record that has both times, for a record that has lost its trailer
// or has no time in it. It reports whether the file has such times.
func (l *layout) learnStartInUTC(records []byte) bool {
	const mostTries = 8
	if l.trailerSize != timedTrailerSize {
		return false
	}
	for tries := range mostTries {
		var r chain.Record
		if len(records) < l.headerSize || !l.read(&r, records) {
			return tries == 0 // a first record that is junk says nothing against the trailers of the others
		}
		if r.Size > len(records) {
			return false
		}
		utc := chain.WindowsTime(le.Uint64(records[r.Size-timedTrailerSize+trailerTimeAt:]))
		if chain.IsWritable(utc) {
			l.start = chain.Micros((utc-l.sinceStart(records))/1000) + utc%1000
			return true
		}
		records = records[r.Size:]
	}
	return false
}

func (l *layout) sinceStart(b []byte) int64 {
	if l.headerSize == version1HeaderSize {
		return chain.Micros(int64(le.Uint32(b)) * microsPerMilli)
	}
	// NetMon divides a signed count of 100 ns as if it were unsigned, which makes a time before the start a huge one.
	const ticksPerMicro = 10
	ticks := int64(le.Uint64(b) * ticksPerMicro)
	if ticks < 0 {
		ticks = max(ticks, math.MinInt64+ticksPerMicro) - (ticksPerMicro - 1) // to round down
	}
	return chain.Micros(ticks / ticksPerMicro)
}

func (l *layout) read(r *chain.Record, b []byte) bool {
	length, captured := uint32(le.Uint16(b[4:])), uint32(le.Uint16(b[6:]))
	if l.headerSize == version2HeaderSize {
		length, captured = le.Uint32(b[version2LengthAt:]), le.Uint32(b[version2CapturedAt:])
	}
	if !chain.AreLengths(captured, length) {
		return false
	}
	trailerAt := l.headerSize + int(captured)
	r.Size = trailerAt + l.trailerSize
	r.DataAt = l.headerSize
	r.Captured = int(captured)
	r.Length = length
	r.Time = l.start + l.sinceStart(b)
	m := l.medium
	switch {
	case l.trailerSize == 0:
	case r.Size > len(b):
		r.Role = chain.Unlabelled
	default:
		m = medium(le.Uint16(b[trailerAt:]))
		l.takeTrailerTime(r, b[trailerAt:])
	}
	if m == atm && l.medium != atm { // such a frame may not start as those of an ATM file do
		r.Role = chain.Unsupported
		r.Note = "a NetMon capture that mixes ATM with other media"
		return true
	}
	m.setContent(r, b[l.headerSize:min(trailerAt, len(b))])
	return true
}

func (l *layout) takeTrailerTime(r *chain.Record, trailer []byte) {
	if l.trailerSize != timedTrailerSize {
		return
	}
	utc := chain.WindowsTime(le.Uint64(trailer[trailerTimeAt:]))
	if chain.IsWritable(utc) {
		r.Time = utc
	}
}
