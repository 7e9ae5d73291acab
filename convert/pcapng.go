package convert

import (
	"cmp"
	"fmt"
	"math"

	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A pcapngEncoder carries blocks over, and makes them for packets that have none.
type pcapngEncoder struct {
	*pipeline
	out *sink
	section
	// unused is a pcap file's interface that has had no packet yet.
	unused           *variants.Interface
	scratch, options []byte
}

// section is the state of the section being written.
type section struct {
	// read is the byte order of the blocks that come in, and order that of those written.
	read, order wire.Order
	ports       []port
	// made finds the interfaces of a section that the encoder started itself. Otherwise it is nil.
	made map[portKey]uint32
	// firstIndex is the IfIndex of the first of those.
	firstIndex uint32
	// A section header that was carried over lies from start to end in the output.
	start, end   int64
	statedLength uint64
	// The blocks so far lay from readStart to readEnd in the input, and asRead with nothing between them.
	readStart, readEnd int64
	asRead             bool
}

type port struct {
	from *variants.Interface
	// snapLen is as written, at snapLenAt.
	snapLen   uint32
	snapLenAt int64
	unit      ngblock.TimeUnit
}

type portKey struct {
	link       variants.LinkType
	fcs, index uint32
	resolution variants.Resolution
}

func unitOf(r variants.Resolution) ngblock.TimeUnit {
	if r == variants.Nano {
		return ngblock.Nanoseconds
	}
	return ngblock.Microseconds
}

func (e *pcapngEncoder) encode(records []variants.Record) (err error) {
	for i := 0; i < len(records) && err == nil; i++ {
		switch record := &records[i]; {
		case record.Block != nil:
			err = e.carry(record)
		case record.Kind == variants.KindPacket:
			err = e.makePacket(record)
		default:
			e.unused = cmp.Or(e.unused, record.Interface)
		}
		if records[i].Kind == variants.KindPacket {
			e.packets++
		}
	}
	return err
}

// makePacket writes a packet that came from pcap.
func (e *pcapngEncoder) makePacket(record *variants.Record) error {
	if record.Time == math.MaxInt64 {
		return e.timeError(record)
	}
	id, err := e.portFor(record.Interface, record.IfIndex, len(record.Data))
	if err != nil {
		return err
	}
	ticks := uint64(record.Time)
	if e.ports[id].unit == ngblock.Microseconds {
		if ticks%1000 != 0 {
			e.omitted.count(digitsLost, record)
		}
		ticks /= 1000
	}
	if swap := e.swapperFor(record.Interface, e.order); swap != nil {
		swap(record.Data, !e.order)
	}
	e.options = appendRemark(e.options[:0], e.order, record.Marks)
	if record.Flags != 0 {
		var room [4]byte
		e.options = ngblock.AppendOption(e.options, e.order, ngblock.PacketFlags, e.order.AppendUint32(room[:0], record.Flags))
	}
	head := ngblock.PacketHead{Interface: id, Ticks: ticks, Original: record.Length}
	if room := cap(e.out.buf) - len(e.out.buf); room > len(record.Data)+len(e.options)+2*ngblock.PacketHeadSize {
		e.out.buf = ngblock.AppendPacket(e.out.buf, e.order, head, record.Data, e.options)
		return nil
	}
	e.scratch = ngblock.AppendPacket(e.scratch[:0], e.order, head, record.Data, e.options)
	return e.out.write(e.scratch)
}

func (e *pcapngEncoder) timeError(record *variants.Record) error {
	return fmt.Errorf("the record at byte %s has %w in 64 bits at this resolution", text.Number(record.Offset), ErrTimeRange)
}

// portFor returns the number of the interface for packets from pcap, and describes it first if it is new.
func (e *pcapngEncoder) portFor(from *variants.Interface, index uint32, size int) (uint32, error) {
	if e.made != nil && len(e.ports) == 1 && index == e.firstIndex && e.ports[0].from == from && uint32(size) <= e.ports[0].snapLen {
		return 0, nil
	}
	key := portKey{from.LinkType, from.FCS, index, cmp.Or(e.target.Resolution, from.Resolution)}
	id, known := e.made[key]
	if known && (uint32(size) <= e.ports[id].snapLen || e.raise(&e.ports[id], snapLenFor(from, size))) {
		e.ports[id].from = from
		return id, nil
	}
	if e.made == nil || len(e.ports) == ngblock.MaxInterfaces {
		e.endSection()
		e.section = section{order: wire.OrderOf(cmp.Or(e.target.ByteOrder, from.ByteOrder)), made: map[portKey]uint32{}, firstIndex: index}
		if err := e.out.write(ngblock.AppendSection(nil, e.order)); err != nil {
			return 0, err
		}
	}
	p := port{from, snapLenFor(from, size), e.out.offset() + ngblock.SnapLenAt, unitOf(key.resolution)}
	var options []byte
	if index != 0 {
		options = ngblock.AppendOption(options, e.order, ngblock.IfName, fmt.Append(nil, "ifindex ", index))
	}
	if p.unit != ngblock.Microseconds {
		options = ngblock.AppendOption(options, e.order, ngblock.IfTimeUnit, []byte{byte(p.unit)})
	}
	if length := fcsLength(from.FCS); length != 0 {
		options = ngblock.AppendOption(options, e.order, ngblock.IfFCSLength, []byte{8 * length})
	}
	id = uint32(len(e.ports))
	e.made[key], e.ports = id, append(e.ports, p)
	return id, e.out.write(ngblock.AppendInterface(nil, e.order, uint16(from.LinkType), p.snapLen, options))
}

// raise changes an interface's snapshot length where it was written, if that is still possible.
func (e *pcapngEncoder) raise(p *port, snapLen uint32) bool {
	raised := e.out.patch(p.snapLenAt, e.order.AppendUint32(nil, snapLen))
	if raised {
		p.snapLen = snapLen
	}
	return raised
}

var remarks = [...]struct {
	mark    variants.Marks
	comment string
}{
	{variants.Cut, "pcapmend: this packet was cut; some of its captured bytes are lost"},
	{variants.Guessed, "pcapmend: this packet's length, interface or line ends are a guess"},
	{variants.Doubtful, "pcapmend: damage beside this packet may reach into it"},
}

func appendRemark(options []byte, order wire.Order, marks variants.Marks) []byte {
	for i := 0; i < len(remarks) && marks != 0; i++ {
		if marks&remarks[i].mark != 0 {
			options = ngblock.AppendOption(options, order, ngblock.Comment, []byte(remarks[i].comment))
		}
	}
	return options
}

func (e *pcapngEncoder) finish() error {
	e.endSection()
	e.out.output.Packets = e.packets
	if e.out.offset() > 0 {
		return nil
	}
	if e.unused == nil {
		return e.out.write(ngblock.AppendSection(nil, wire.OrderOf(e.target.ByteOrder)))
	}
	_, err := e.portFor(e.unused, 0, 0)
	return err
}
