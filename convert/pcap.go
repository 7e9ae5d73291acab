package convert

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"time"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const (
	pcapHeaderSize, pcapRecordSize = 24, 16
	second                         = 1_000_000_000
	// pcapEnd is the first time, in 2106, that 32 bits of seconds cannot hold.
	pcapEnd = (1 << 32) * second
	// mostSplits bounds the files, buffers and packers that are open at once. Real files have a handful.
	mostSplits = 32
)

// A pcapEncoder writes a standard pcap file for each link type.
type pcapEncoder struct {
	*pipeline
	files []*pcapFile
	// first describes the output if there are no packets.
	first  variants.Record
	mapped map[variants.LinkType]variants.LinkType
	// from is the interface of the last packet; file and swap follow from it.
	from *variants.Interface
	file *pcapFile
	swap linktype.Swapper
}

type pcapFile struct {
	*sink
	header variants.Interface
	order  wire.Order
}

func (f *pcapFile) headerBytes() []byte {
	magic := variants.MagicMicro
	if f.header.Resolution == variants.Nano {
		magic = variants.MagicNano
	}
	b := f.order.AppendUint32(make([]byte, 0, pcapHeaderSize), magic)
	b = f.order.AppendUint16(f.order.AppendUint16(b, 2), 4)
	return f.order.AppendUint32(b, 0, 0, f.header.SnapLen, f.header.FCS|uint32(f.header.LinkType))
}

func (e *pcapEncoder) encode(records []variants.Record) error {
	for len(records) > 0 {
		record := &records[0]
		if record.Kind != variants.KindPacket {
			if e.first.Interface == nil {
				e.first = *record
			}
			e.omitted.block(record)
			records = records[1:]
			continue
		}
		if record.Interface != e.from || uint32(len(record.Data)) > e.file.header.SnapLen {
			if err := e.adopt(record); err != nil {
				return err
			}
		}
		n, err := e.encodeRun(records)
		if err != nil {
			return err
		}
		records = records[n:]
	}
	return nil
}

// encodeRun writes the first packet, and its neighbours if it has any: packets
// that lie one record header apart get their new headers where the old ones
// were, and are copied as one.
func (e *pcapEncoder) encodeRun(records []variants.Record) (int, error) {
	f, first := e.file, &records[0]
	if uint64(first.Time) >= pcapEnd {
		return 0, e.timeError(first)
	}
	nano := f.header.Resolution == variants.Nano
	if first.Marks&variants.Rounded != 0 || !nano && first.Time%1000 != 0 {
		e.omitted.count(digitsLost, first)
	}
	if first.Block != nil || first.IfIndex|first.Flags != 0 {
		e.omitted.packet(first)
	}
	n, run := 1, first.Data
	if e.swap != nil {
		e.swap(run, wire.OrderOf(e.from.ByteOrder))
	} else if first.Block == nil {
		n, run = f.joinNeighbours(records, nano)
	}
	f.output.Packets += int64(n)
	e.packets += int64(n)
	if at := len(f.buf); at+pcapRecordSize+len(run) <= cap(f.buf) {
		f.buf = append(f.buf[:at+pcapRecordSize], run...)
		putRecordHeader((*[pcapRecordSize]byte)(f.buf[at:]), first, f.order, nano)
		return n, nil
	}
	var head [pcapRecordSize]byte
	putRecordHeader(&head, first, f.order, nano)
	if err := f.write(head[:]); err != nil {
		return n, err
	}
	return n, f.write(run)
}

// joinNeighbours returns the bytes from the first packet to the end of the last neighbour that needs nothing but a header.
func (f *pcapFile) joinNeighbours(records []variants.Record, nano bool) (n int, run []byte) {
	first := &records[0]
	from, room, end := first.Interface, first.Data[:cap(first.Data)], len(first.Data)
	order, snapLen, mayRound := f.order, f.header.SnapLen, !nano && from.Resolution == variants.Nano
	for n = 1; n < len(records); n++ {
		record := &records[n]
		data, at := record.Data, end+pcapRecordSize
		if at >= len(room) || len(data) == 0 || &room[at] != &data[0] || record.Interface != from || uint32(len(data)) > snapLen ||
			uint64(record.Time) >= pcapEnd || record.IfIndex|record.Flags != 0 || mayRound && record.Time%1000 != 0 {
			break
		}
		putRecordHeader((*[pcapRecordSize]byte)(room[end:]), record, order, nano)
		end = at + len(data)
	}
	return n, room[:end]
}

func putRecordHeader(head *[pcapRecordSize]byte, record *variants.Record, order wire.Order, nano bool) {
	seconds, fraction := uint64(record.Time)/second, uint64(record.Time)%second
	if !nano {
		fraction /= 1000
	}
	times, lengths := seconds|fraction<<32, uint64(len(record.Data))|uint64(record.Length)<<32
	if order == wire.Big {
		times, lengths = bits.ReverseBytes64(seconds<<32|fraction), bits.ReverseBytes64(bits.RotateLeft64(lengths, 32))
	}
	binary.LittleEndian.PutUint64(head[:], times)
	binary.LittleEndian.PutUint64(head[8:], lengths)
}

func (e *pcapEncoder) timeError(record *variants.Record) error {
	year := time.Unix(record.Time/second, 0).UTC().Year()
	when := fmt.Sprint("in ", year)
	if year < 1678 || year > 2261 {
		when = "centuries away"
	}
	return fmt.Errorf("packet %s at byte %s has %w: it is %s, and pcap runs from 1970 to 2106",
		text.Number(e.packets+1), text.Number(record.Offset), ErrTimeRange, when)
}

// adopt finds the file for a packet, and makes its header fit.
func (e *pcapEncoder) adopt(record *variants.Record) (err error) {
	from := record.Interface
	link := e.portable(record)
	e.from, e.file = from, nil
	for _, f := range e.files {
		if f.header.LinkType == link {
			e.file = f
		}
	}
	switch {
	case e.file != nil:
		e.widen(e.file, record)
	case len(e.files) > 0 && !e.target.Split:
		return fmt.Errorf("packet %s at byte %s is %v and those before are %v, but %w",
			text.Number(e.packets+1), text.Number(record.Offset), link, e.files[0].header.LinkType, ErrLinkTypes)
	case len(e.files) == mostSplits:
		return fmt.Errorf("the packets have more link types than the limit of %d for splitting", mostSplits)
	default:
		if e.file, err = e.create(from, link, len(record.Data)); err != nil {
			return err
		}
	}
	e.swap = e.swapperFor(from, e.file.order)
	return nil
}

// portable returns the link type to write for a record. Reading leaves a
// system-dependent one alone in pcapng, which must come out as it went in.
func (e *pcapEncoder) portable(record *variants.Record) variants.LinkType {
	link := record.Interface.LinkType
	if record.Block == nil || !linktype.SystemDependent(link) {
		return link
	}
	if _, settled := e.mapped[link]; !settled {
		if e.mapped[link] = linktype.Portable(link, packet.Examine(linktype.Raw, record.Data, record.Length) >= packet.Linked); e.mapped[link] != link {
			e.omitted.count(linkMapped, record)
		}
	}
	return e.mapped[link]
}

// swapperFor returns what packets from an interface need in a file of some byte order, or nil.
func (p *pipeline) swapperFor(from *variants.Interface, order wire.Order) linktype.Swapper {
	// Readers take NULL's family in either order, so it changes only when that was asked for.
	if wire.OrderOf(from.ByteOrder) == order || from.LinkType == linktype.Null && p.target.ByteOrder == "" {
		return nil
	}
	return linktype.SwapperFor(from.LinkType)
}

// snapLenFor returns a snapshot length that is not zero and has room for a packet.
func snapLenFor(from *variants.Interface, size int) uint32 {
	if snapLen := cmp.Or(from.SnapLen, linktype.UsualMaxPacket); snapLen >= uint32(size) {
		return snapLen
	}
	return max(uint32(size), linktype.MaxPacket(from.LinkType))
}

func (e *pcapEncoder) create(from *variants.Interface, link variants.LinkType, size int) (*pcapFile, error) {
	s, err := e.newSink()
	if err != nil {
		return nil, err
	}
	f := &pcapFile{sink: s, header: *from}
	f.header.LinkType, f.header.SnapLen = link, snapLenFor(from, size)
	f.header.ByteOrder, f.header.Resolution = cmp.Or(e.target.ByteOrder, from.ByteOrder), cmp.Or(e.target.Resolution, from.Resolution)
	f.order, f.output.LinkType = wire.OrderOf(f.header.ByteOrder), &link
	e.altered = e.altered || f.header != *from
	e.files = append(e.files, f)
	return f, f.write(f.headerBytes())
}

// widen changes a header that a later packet has proved wrong.
func (e *pcapEncoder) widen(f *pcapFile, record *variants.Record) {
	from, before := record.Interface, f.header
	if e.target.Resolution == "" && from.Resolution == variants.Nano && before.Resolution != variants.Nano && f.toNano(f.order) {
		f.header.Resolution = variants.Nano
	}
	if fcsLength(from.FCS) != fcsLength(before.FCS) {
		f.header.FCS = 0
		e.omitted.count(fcsMixed, record)
	}
	f.header.SnapLen = max(before.SnapLen, snapLenFor(from, len(record.Data)))
	if f.header != before && !f.patch(0, f.headerBytes()) {
		if f.header = before; uint32(len(record.Data)) > before.SnapLen {
			e.omitted.count(snapLenStale, record)
		}
	}
}

// fcsLength returns in bytes what the FCS bits of a link type field say.
func fcsLength(field uint32) uint8 {
	if field&linktype.FCSValid == 0 {
		return 0
	}
	return uint8(field>>28) * 2
}

func (e *pcapEncoder) finish() error {
	if len(e.files) > 0 {
		return nil
	}
	e.first.Interface = cmp.Or(e.first.Interface, &variants.Interface{LinkType: linktype.Ethernet, Resolution: variants.Micro, ByteOrder: variants.LittleEndian})
	_, err := e.create(e.first.Interface, e.portable(&e.first), 0)
	return err
}
