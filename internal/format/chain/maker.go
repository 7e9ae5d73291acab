package chain

import (
	"cmp"
	"math"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Links holds one interface for each link type of a file. Packets tell its ports apart by their IfIndex.
type Links struct {
	in         *format.Cursor
	resolution variants.Resolution
	order      variants.ByteOrder
	// withBlocks gives each description a pcapng block.
	withBlocks bool
	known      map[variants.LinkType]*link
	last       *link
}

type link struct {
	stated variants.LinkType
	public variants.Interface
	id     uint32
}

// NewLinks returns the links of a file that has none yet.
func NewLinks(in *format.Cursor, resolution variants.Resolution, order variants.ByteOrder) *Links {
	return &Links{in: in, resolution: resolution, order: order, known: map[variants.LinkType]*link{}}
}

// Interface returns the interface of a link type. If that is new, it first delivers a record that describes it.
func (l *Links) Interface(stated variants.LinkType) *variants.Interface {
	if l.last == nil || l.last.stated != stated {
		l.turnTo(stated)
	}
	return &l.last.public
}

func (l *Links) turnTo(stated variants.LinkType) {
	l.last = l.known[stated]
	if l.last != nil {
		return
	}
	public := variants.Interface{
		LinkType: stated, SnapLen: linktype.UsualMaxPacket, Resolution: l.resolution, ByteOrder: l.order,
	}
	if given := l.in.Env.Hints.LinkType; given != nil && *given != stated {
		public.LinkType = *given
		l.in.Log.Add(finding.LinkTypeGiven, l.in.Offset(), 1)
		l.in.Log.Describe(finding.LinkTypeGiven, "it is now "+given.String())
	}
	l.last = &link{stated: stated, public: public, id: uint32(len(l.known))}
	l.known[stated] = l.last
	record := variants.Record{Kind: variants.KindInterface, Interface: &l.last.public, Offset: l.in.Offset()}
	if l.withBlocks {
		record.Block = interfaceBlock(&public)
	}
	l.in.Deliver(record)
}

func interfaceBlock(from *variants.Interface) []byte {
	order := wire.OrderOf(from.ByteOrder)
	var options []byte
	if from.Resolution == variants.Nano {
		options = ngblock.AppendOption(nil, order, ngblock.IfTimeUnit, []byte{byte(ngblock.Nanoseconds)})
	}
	return ngblock.AppendInterface(nil, order, uint16(from.LinkType), from.SnapLen, options)
}

// DropImplausibleTime takes away a packet's time if no output could hold it, and logs that.
func DropImplausibleTime(log *finding.Log, record *variants.Record) {
	if IsWritable(record.Time) {
		return
	}
	record.Time = 0
	record.Marks |= variants.Untimed
	log.Add(finding.TimesImplausible, record.Offset, 1)
	log.Describe(finding.TimesImplausible, "a time before 1970 or after 2106 is written as zero")
}

// A maker makes the canonical records of one file.
type maker struct {
	in    *format.Cursor
	file  *File
	start int64
	links *Links
	// shift turns the file's times into UTC. It is set from the first packet, as the file's clock then runs evenly.
	shift      int64
	needsShift bool
	// err is the first failure to read a comment. It is kept here because the fast path returns no error.
	err error
}

// newMaker also delivers what comes before the first packet, which is expected to be of some link type.
func newMaker(in *format.Cursor, file *File, firstLink variants.LinkType) *maker {
	m := &maker{in: in, file: file, start: in.Offset(), links: NewLinks(in, file.Resolution, file.ByteOrder)}
	m.needsShift = file.LocalTimes && in.Env.Hints.Zone != nil
	if file.LocalTimes && in.Env.Hints.Zone == nil {
		in.Log.Add(finding.ZoneAssumed, m.start, 1)
		in.Log.Describe(finding.ZoneAssumed, file.Title+" stores no zone")
	}
	if file.Comments != nil { // only a pcapng block can carry them
		m.links.withBlocks = true
		section := ngblock.AppendSection(nil, wire.OrderOf(file.ByteOrder))
		in.Deliver(variants.Record{Kind: variants.KindSection, Block: section, Offset: m.start})
	}
	m.links.Interface(firstLink)
	return m
}

// isPlain reports whether fillPlain does all that a packet needs.
func (m *maker) isPlain(r *Record) bool {
	return r.Link == m.links.last.stated && !m.needsShift && m.file.Comments == nil && IsWritable(r.Time+m.shift)
}

// fill sets every field of the packet whose record is b, and lies at an offset in the file.
func (m *maker) fill(record *variants.Record, b []byte, r *Record, offset int64, marks variants.Marks) {
	if m.needsShift && IsWritable(r.Time) {
		m.shift = zoneShift(r.Time, m.in.Env.Hints.Zone)
		m.needsShift = false
	}
	m.links.Interface(r.Link)
	m.fillPlain(record, b, r, offset)
	record.Marks = marks
	DropImplausibleTime(m.in.Log, record)
	if m.file.Comments != nil {
		comments, err := m.file.Comments(offset)
		m.err = cmp.Or(m.err, err)
		m.addBlock(record, comments)
	}
}

// fillPlain sets the fields one by one, which is several times as fast as copying a whole record.
func (m *maker) fillPlain(record *variants.Record, b []byte, r *Record, offset int64) {
	data := r.data(b)
	record.Time = r.Time + m.shift
	record.Offset = m.start + offset
	record.Data = data
	record.Block = nil
	record.Interface = &m.links.last.public
	record.Length = max(r.Length, uint32(len(data))) + uint32(r.prefixSize)
	record.IfIndex = r.IfIndex
	record.Flags = r.Flags
	record.Kind = variants.KindPacket
	record.Marks = 0
	if r.prefixSize > 0 {
		record.Data = m.in.Store(func(dst []byte) []byte { return append(append(dst, r.prefix[:r.prefixSize]...), data...) })
	}
}

func (m *maker) addBlock(record *variants.Record, comments []string) {
	const nanosPerMicro = 1000
	order := wire.OrderOf(m.file.ByteOrder)
	var options []byte
	for _, comment := range comments {
		fitting := strings.ToValidUTF8(comment[:min(len(comment), math.MaxUint16)], "")
		options = ngblock.AppendOption(options, order, ngblock.Comment, []byte(fitting))
	}
	if record.Flags != 0 {
		options = ngblock.AppendOption(options, order, ngblock.PacketFlags, order.AppendUint32(nil, record.Flags))
	}
	head := ngblock.PacketHead{Interface: m.links.last.id, Ticks: uint64(record.Time), Original: record.Length}
	if m.file.Resolution == variants.Micro {
		head.Ticks /= nanosPerMicro
	}
	record.Block = m.in.Store(func(dst []byte) []byte { return ngblock.AppendPacket(dst, order, head, record.Data, options) })
	end := ngblock.PacketHeadSize + len(record.Data)
	record.Data = record.Block[ngblock.PacketHeadSize:end:end]
}
