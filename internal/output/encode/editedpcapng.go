package encode

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"time"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// An editedPcapng hands checked records to its pcapngEncoder as the blocks of a sound file. It supplies the section
// and interface blocks that are missing, numbers the interfaces, and rebuilds each block that its fields overrule.
// It builds them in the section's readOrder, from which the pcapngEncoder swaps them if that is called for.
type editedPcapng struct {
	*pcapngEncoder
	descriptions descriptions
	given        givenInterfaces
	// These are reused for each block.
	copyBuf, packetBuf, packetOptionsBuf []byte
}

// givenInterfaces are those of a section that came as blocks. Statistics refer to them by position.
type givenInterfaces struct {
	// ids holds their numbers in the output.
	ids []uint32
	// end is where the last of them, or the section header, ended in its input.
	// One that starts before that is of another input, and then isMixed is set: positions mean nothing.
	end     int64
	isMixed bool
}

func (e *editedPcapng) hasSection() bool { return e.section.copied != nil }

func (e *editedPcapng) encode(r *checked) error {
	switch {
	case r.record.Kind == variants.KindPacket:
		return e.encodePacket(r)
	case r.record.Block == nil:
		if r.record.Kind == variants.KindInterface && e.firstInterface == nil {
			e.firstInterface = new(r.from)
		}
		return nil
	case r.record.Kind == variants.KindSection:
		return e.encodeSection(r)
	case r.record.Kind == variants.KindInterface:
		return e.encodeInterface(r)
	}
	return e.encodeOther(r)
}

func (e *editedPcapng) write(record variants.Record) error {
	return e.Encode([]variants.Record{record})
}

// copyOfBlock returns a record's block in the byte order of the section.
func (e *editedPcapng) copyOfBlock(r *checked) []byte {
	e.copyBuf = append(e.copyBuf[:0], r.record.Block...)
	if r.order != e.section.readOrder {
		e.swapBlock(e.copyBuf, r.order, r.record.Offset)
	}
	return e.copyBuf
}

func (e *editedPcapng) encodeSection(r *checked) error {
	block := slices.Clone(r.record.Block)
	e.given = givenInterfaces{end: r.record.Offset + int64(len(block))}
	if e.options.Source == FromCaller {
		// What will follow is not known, and a stream cannot take a stated length back.
		r.order.AppendUint64(block[:ngblock.SectionLengthAt], ngblock.UnknownLength)
	}
	return e.write(variants.Record{Kind: variants.KindSection, Offset: r.record.Offset, Block: block})
}

// supplySection starts a section of the encoder's own.
func (e *editedPcapng) supplySection(order wire.Order) error {
	e.given = givenInterfaces{isMixed: true} // the interface blocks before this may be missing too
	e.alter()
	return e.write(variants.Record{Kind: variants.KindSection, Block: ngblock.AppendSection(nil, order)})
}

func (e *editedPcapng) encodeOther(r *checked) error {
	if !e.hasSection() {
		if err := e.supplySection(r.order); err != nil {
			return err
		}
	}
	order := e.section.readOrder
	block := e.copyOfBlock(r)
	if r.blockType == ngblock.Statistics {
		position := order.Uint32(block[ngblock.InterfaceIDAt:])
		if e.given.isMixed || position >= uint32(len(e.given.ids)) {
			e.log.Add(finding.StatisticsDropped, r.record.Offset, 1)
			e.log.Describe(finding.StatisticsDropped, "nor can pcapng, when their interface is not known")
			return nil
		}
		order.PutUint32(block[ngblock.InterfaceIDAt:], e.given.ids[position])
	}
	return e.write(variants.Record{Kind: variants.KindOther, Offset: r.record.Offset, Block: block})
}

func (e *editedPcapng) encodePacket(r *checked) error {
	if r.record.Block == nil && r.from.LinkType == linktype.ERF {
		e.takeERFTime(&r.record)
		r.from.Resolution = resolutionInPcapng(&r.from)
	}
	id, ticks, err := e.place(r)
	if err != nil {
		return err
	}
	i := &e.section.ifaces[id]
	record := r.record
	head := ngblock.PacketHead{Ticks: ticks, Interface: id, Captured: uint32(len(record.Data)), Original: record.Length}
	var block []byte
	if record.Block != nil {
		block = e.copyOfBlock(r)
	}
	if !r.agreesWith(block, e.section.readOrder, head, e.slicedSize(i)) {
		e.alter()
		if block != nil && record.Marks&variants.Untimed != 0 {
			e.log.Add(finding.TimesMissing, record.Offset, 1)
		}
		options := e.packetOptions(r, block)
		e.packetBuf = ngblock.AppendPacket(e.packetBuf[:0], e.section.readOrder, head, record.Data, options)
		block = e.packetBuf
	}
	dataAt := ngblock.TypeOf(block, e.section.readOrder).HeadSize()
	record.Block = block
	record.Data = block[dataAt : dataAt+len(record.Data)]
	i.from.ByteOrder = r.from.ByteOrder // that of the packet's host-order fields
	i.from.SnapLen = r.from.SnapLen
	record.Interface = i.from
	return e.write(record)
}

// place finds or describes a packet's interface, and returns its time in the ticks of that interface.
func (e *editedPcapng) place(r *checked) (id uint32, ticks uint64, err error) {
	key := e.keyOf(r)
	ticks, ok := r.ticksOn(key.clock())
	if !ok {
		// The interface's own clock is too coarse or starts too late, so describe it again with a plain one.
		key.plainClock = true
		ticks, ok = r.ticksOn(key.clock())
	}
	if !ok && e.options.ClampTimes {
		clampTime(e.log, &r.record, lastTime)
		return e.place(r)
	}
	if !ok {
		return 0, 0, fmt.Errorf("a packet has %w: %s", ErrTimeRange, time.Unix(0, r.record.Time).UTC())
	}
	id, found := e.section.find(key)
	if !found {
		id, err = e.describe(key, r, snapLenFor(&r.from, len(r.record.Data)))
	}
	return id, ticks, err
}

// ticksOn returns a packet's time on a clock. The ticks in its block, which may be finer than Time, go first.
func (r *checked) ticksOn(clock ngblock.Clock) (uint64, bool) {
	if r.blockType.Timed() {
		ticks := ngblock.Ticks(r.record.Block[ngblock.TimeAt:], r.order)
		stated, _ := clock.Time(ticks)
		if stated == r.record.Time {
			return ticks, true
		}
	}
	switch {
	case r.record.Marks&variants.Untimed != 0:
		return 0, true
	case r.record.Time == math.MaxInt64, r.record.Time == math.MinInt64: // the true time is beyond these
		return 0, false
	}
	return clock.Ticks(r.record.Time)
}

// slicedSize returns the size to which a simple block may be sliced, or zero. Such a block fixes the snapshot length,
// which a caller's later packets may need to raise.
func (e *editedPcapng) slicedSize(i *iface) uint32 {
	if e.options.Source == FromCaller {
		return 0
	}
	return i.snapLen.original
}

// agreesWith reports whether a packet's block, if it has one, can be written as it is.
func (r *checked) agreesWith(block []byte, order wire.Order, head ngblock.PacketHead, slicedSize uint32) bool {
	switch {
	case block == nil || r.record.Flags != 0:
		return false
	case r.blockType.Timed():
		return ngblock.ReadPacketHead(block, order) == head &&
			bytes.HasPrefix(block[ngblock.PacketHeadSize:], r.record.Data)
	case r.record.Marks&variants.Untimed == 0 || head.Interface != 0:
		return false // a simple block states neither a time nor an interface
	case head.Captured != head.Original && (slicedSize == 0 || head.Captured != slicedSize):
		return false
	}
	body := block[ngblock.SimpleHeadSize : len(block)-ngblock.TrailerSize]
	return order.Uint32(block[ngblock.BodyAt:]) == head.Original &&
		len(body) == ngblock.Pad(len(r.record.Data)) && bytes.HasPrefix(body, r.record.Data)
}

// packetOptions returns the options for an enhanced block that takes the place of a packet's block, which may be nil.
func (e *editedPcapng) packetOptions(r *checked, block []byte) []byte {
	order := e.section.readOrder
	options := e.packetOptionsBuf[:0]
	switch {
	case block != nil && r.record.Flags != 0:
		options = ngblock.AppendOptionsExcept(options, ngblock.OptionsOf(block, order), order, ngblock.PacketFlags)
	case block != nil:
		options = ngblock.AppendOptionsExcept(options, ngblock.OptionsOf(block, order), order)
	}
	if r.blockType == ngblock.ObsoletePacket {
		// Its options were checked only as those of an obsolete block, and its count of drops is a fixed field.
		options = ngblock.AppendSoundOptions(nil, ngblock.EnhancedPacket, options, order)
		if drops := obsoleteDrops(block, order); drops != 0 {
			options = ngblock.AppendOption(options, order, ngblock.PacketDrops, order.AppendUint64(nil, uint64(drops)))
		}
	}
	e.packetOptionsBuf = appendFlags(options, order, r.record.Flags)
	return e.packetOptionsBuf
}
