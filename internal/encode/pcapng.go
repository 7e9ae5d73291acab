package encode

import (
	"cmp"
	"fmt"
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A pcapngEncoder copies the blocks that records have, and makes blocks for packets that have none.
type pcapngEncoder struct {
	options Options
	log     *finding.Log
	out     *output.Sink
	altered bool
	section section
	// firstInterface is the first that came without a block. It describes an output that has no packets.
	firstInterface *variants.Interface
	// blockRoom and optionsRoom are reused for each block that is built.
	blockRoom, optionsRoom []byte
}

// section is the state of the section being written.
type section struct {
	// readOrder is the byte order of the blocks that come in, and order that of those written.
	readOrder, order wire.Order
	ifaces           []iface
	// made finds the interfaces of a section that the encoder started itself. Otherwise it is nil.
	made map[ifaceKey]uint32
	// firstIndex is the IfIndex of the first of those.
	firstIndex uint32
	// copied is set for a section whose header was copied.
	copied *copiedSection
}

// An iface is an interface description that was written.
type iface struct {
	from *variants.Interface
	// snapLen is as written, at snapLenAt.
	snapLen   uint32
	snapLenAt int64
	// unit is that of the ticks in its packet blocks, before any rescaling.
	unit ngblock.TimeUnit
}

// An ifaceKey tells apart the interfaces that the encoder describes itself.
type ifaceKey struct {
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

func (e *pcapngEncoder) Altered() bool { return e.altered }

func (e *pcapngEncoder) Encode(records []variants.Record) error {
	for i := range records {
		record := &records[i]
		var err error
		switch {
		case record.Block != nil:
			err = e.copyBlock(record)
		case record.Kind == variants.KindPacket:
			err = e.makePacket(record)
		default:
			e.firstInterface = cmp.Or(e.firstInterface, record.Interface)
		}
		if err != nil {
			return err
		}
		if record.Kind == variants.KindPacket {
			e.out.Packets++
		}
	}
	return nil
}

// makePacket writes a packet that has no block.
func (e *pcapngEncoder) makePacket(record *variants.Record) error {
	if record.Time == math.MaxInt64 {
		return ticksError(record)
	}
	id, err := e.interfaceID(record.Interface, record.IfIndex, len(record.Data))
	if err != nil {
		return err
	}
	ticks := uint64(record.Time)
	if e.section.ifaces[id].unit == ngblock.Microseconds {
		if ticks%nanosPerMicro != 0 {
			e.log.Add(finding.DigitsLost, record.Offset, 1)
		}
		ticks /= nanosPerMicro
	}
	order := e.section.order
	if swap := e.options.swapperFor(record.Interface, order); swap != nil {
		swap(record.Data, !order)
	}
	options := e.optionsRoom[:0]
	if record.Marks != 0 || record.Flags != 0 {
		options = appendMarkComments(options, order, record.Marks)
		options = appendFlags(options, order, record.Flags)
		e.optionsRoom = options
	}
	head := ngblock.PacketHead{Interface: id, Ticks: ticks, Original: record.Length}
	const overhead = 2 * ngblock.PacketHeadSize // more than the head, padding, end marker and trailer
	free := e.out.Free()
	if len(free) > len(record.Data)+len(options)+overhead {
		block := ngblock.AppendPacket(free[:0], order, head, record.Data, options)
		e.out.Advance(len(block))
		return nil
	}
	e.blockRoom = ngblock.AppendPacket(e.blockRoom[:0], order, head, record.Data, options)
	return e.out.Append(e.blockRoom)
}

func ticksError(record *variants.Record) error {
	return fmt.Errorf("the record at byte %s has %w in 64 bits at this resolution",
		text.Number(record.Offset), ErrTimeRange)
}

// interfaceID returns the number of the interface for a packet that has no block, and describes it if it is new.
func (e *pcapngEncoder) interfaceID(from *variants.Interface, index uint32, size int) (uint32, error) {
	s := &e.section
	hasOnlyOne := s.made != nil && len(s.ifaces) == 1
	if hasOnlyOne && s.ifaces[0].from == from && index == s.firstIndex && uint32(size) <= s.ifaces[0].snapLen {
		return 0, nil // the usual case, which is spared the map
	}
	key := ifaceKey{
		link: from.LinkType, fcs: from.FCS, index: index,
		resolution: cmp.Or(e.options.Resolution, from.Resolution),
	}
	id, known := s.made[key]
	if known {
		i := &s.ifaces[id]
		if uint32(size) > i.snapLen {
			e.patchSnapLen(i, snapLenFor(from, size))
		}
		if uint32(size) <= i.snapLen {
			i.from = from
			return id, nil
		}
	}
	return e.makeInterface(from, key, size)
}

func (e *pcapngEncoder) makeInterface(from *variants.Interface, key ifaceKey, size int) (uint32, error) {
	s := &e.section
	if s.made == nil || len(s.ifaces) == ngblock.MaxInterfaces {
		e.endSection()
		order := wire.OrderOf(cmp.Or(e.options.ByteOrder, from.ByteOrder))
		*s = section{order: order, made: map[ifaceKey]uint32{}, firstIndex: key.index}
		if err := e.out.Append(ngblock.AppendSection(nil, order)); err != nil {
			return 0, err
		}
	}
	snapLen := snapLenFor(from, size)
	id := uint32(len(s.ifaces))
	s.made[key] = id
	e.addInterface(from, snapLen, unitOf(key.resolution))
	return id, e.out.Append(key.block(s.order, snapLen))
}

// addInterface takes note of the description that is about to be written.
func (e *pcapngEncoder) addInterface(from *variants.Interface, snapLen uint32, unit ngblock.TimeUnit) {
	added := iface{from: from, snapLen: snapLen, snapLenAt: e.out.Offset() + ngblock.SnapLenAt, unit: unit}
	e.section.ifaces = append(e.section.ifaces, added)
}

// block returns the interface's description.
func (k ifaceKey) block(order wire.Order, snapLen uint32) []byte {
	var options []byte
	if k.index != 0 {
		options = ngblock.AppendOption(options, order, ngblock.IfName, fmt.Append(nil, "ifindex ", k.index))
	}
	if k.resolution == variants.Nano {
		options = appendTimeUnit(options, order, ngblock.Nanoseconds)
	}
	options = appendFCSLength(options, order, k.fcs)
	return ngblock.AppendInterface(nil, order, uint16(k.link), snapLen, options)
}

// patchSnapLen changes an interface's snapshot length where it was written, if that is still possible.
func (e *pcapngEncoder) patchSnapLen(i *iface, snapLen uint32) {
	if e.out.Patch(i.snapLenAt, e.section.order.AppendUint32(nil, snapLen)) {
		i.snapLen = snapLen
	}
}

func (e *pcapngEncoder) Finish() error {
	e.endSection()
	if e.out.Offset() > 0 {
		return nil
	}
	if e.firstInterface == nil {
		return e.out.Append(ngblock.AppendSection(nil, wire.OrderOf(e.options.ByteOrder)))
	}
	_, err := e.interfaceID(e.firstInterface, 0, 0)
	return err
}
