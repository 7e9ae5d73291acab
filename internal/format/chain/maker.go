package chain

import (
	"cmp"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/variants"
)

// A maker makes the canonical records of one file.
type maker struct {
	in    *format.Cursor
	file  *File
	start int64
	sink  *Sink
	// packet is reused for each that is not plain.
	packet Packet
	// shift turns the file's times into UTC. It is set from the first packet, as the file's clock then runs evenly.
	shift      int64
	needsShift bool
	// err is the first failure to read a comment. It is kept here because the fast path returns no error.
	err error
}

// newMaker also delivers what comes before the first packet, which is expected to be of some link type.
func newMaker(in *format.Cursor, file *File, firstLink variants.LinkType) *maker {
	m := &maker{in: in, file: file, start: in.Offset()}
	m.needsShift = file.LocalTimes && in.Zone() != nil
	if file.LocalTimes && in.Zone() == nil {
		in.Log.Add(finding.ZoneAssumed, m.start, 1)
		in.Log.Describe(finding.ZoneAssumed, file.Title+" stores no zone")
	}
	// To start on blocks later would take a second section, whose interfaces Wireshark 4.0 names wrongly.
	hasWrapped := file.Unwrapper != nil && surveyFrom(file, in.View(window.Size), file.Stretches[0].From).hasWrapped
	m.sink = NewSink(in, file, firstLink, file.Comments != nil || file.NamesPorts || hasWrapped)
	return m
}

// isPlain reports whether fillPlain does all that a packet needs.
func (m *maker) isPlain(r *Record) bool {
	hasPlainInterface := !m.sink.hasBlocks && r.Link == m.sink.last.key.link
	return hasPlainInterface && r.Edit == nil && !r.IsWrapped && !m.needsShift && IsWritable(r.Time+m.shift)
}

// fillPlain sets the fields one by one, which is several times as fast as copying a whole record.
// It leaves the Interface to the caller.
func (m *maker) fillPlain(record *variants.Record, b []byte, r *Record, offset int64) {
	data := r.data(b)
	record.Time = r.Time + m.shift
	record.Offset = m.start + offset
	record.Data = data
	record.Block = nil
	record.Length = max(r.Length, uint32(len(data))) + uint32(r.prefixSize)
	record.IfIndex = r.IfIndex
	record.Flags = r.Flags
	record.Kind = variants.KindPacket
	record.Marks = 0
	if r.prefixSize > 0 {
		record.Data = m.in.Store(func(dst []byte) []byte { return append(append(dst, r.prefix[:r.prefixSize]...), data...) })
	}
}

// packetOf returns the packet whose record is b, and lies at an offset in the file. It is valid until the next call.
func (m *maker) packetOf(b []byte, r *Record, offset int64, marks variants.Marks) *Packet {
	if m.needsShift && IsWritable(r.Time) {
		m.shift = zoneShift(r.Time, m.in.Zone())
		m.needsShift = false
	}
	p := &m.packet
	*p = Packet{Link: r.Link}
	m.fillPlain(&p.Record, b, r, offset)
	p.Marks = marks
	if r.Edit != nil {
		r.Edit(p, b, m.in.Log)
	}
	if m.file.Comments != nil {
		comments, err := m.file.Comments(offset)
		p.Comments = comments
		m.err = cmp.Or(m.err, err)
	}
	return p
}

// deliver hands over what a record holds whose bytes were withheld.
func (m *maker) deliver(b []byte, r *Record, offset int64, marks variants.Marks) {
	p := m.packetOf(b, r, offset, marks)
	if r.IsWrapped {
		m.file.Unwrapper.Unwrap(m.sink, p, b)
	} else {
		m.sink.Deliver(p)
	}
}
