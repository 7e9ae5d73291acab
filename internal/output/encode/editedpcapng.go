package encode

import (
	"bytes"
	"fmt"
	"math"
	"time"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// An editedPcapng hands checked records to a pcapngEncoder as the blocks of a sound file. It supplies the section
// and interface blocks that are missing, numbers the interfaces, and rebuilds each block that its fields overrule.
type editedPcapng struct {
	plain        *pcapngEncoder
	descriptions descriptions
	// section is nil until the first has begun.
	section *editedSection
	// These are reused for each block.
	copyRoom, blockRoom, optionsRoom []byte
}

type editedSection struct {
	order wire.Order
	// byKey finds the interfaces, of which there are count.
	byKey map[editedKey]*editedInterface
	count uint32
	// last is the interface of the last packet.
	last *editedInterface
	// given holds the numbers of the interfaces that came as blocks, in order. Statistics refer to them by position.
	given []uint32
	// givenEnd is where the last of those, or the section header, ended in its input.
	// One that starts before that is of another input, and then isMixed is set: positions mean nothing.
	givenEnd int64
	isMixed  bool
}

func (e *editedPcapng) finish() error { return e.plain.Finish() }

func (e *editedPcapng) altered() bool { return e.plain.Altered() }

func (e *editedPcapng) encode(r *checked) error {
	switch {
	case r.record.Kind == variants.KindPacket:
		return e.encodePacket(r)
	case r.record.Block == nil:
		if r.record.Kind == variants.KindInterface && e.plain.firstInterface == nil {
			e.plain.firstInterface = new(r.from)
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
	return e.plain.Encode([]variants.Record{record})
}

// copyOfBlock returns a record's block in the byte order of the section.
func (e *editedPcapng) copyOfBlock(r *checked) []byte {
	e.copyRoom = append(e.copyRoom[:0], r.record.Block...)
	if r.order != e.section.order {
		e.plain.swapBlock(e.copyRoom, r.order, r.record.Offset)
	}
	return e.copyRoom
}

// resetSection starts a section. The plain encoder turns it to another byte order if that is called for.
func (e *editedPcapng) resetSection(order wire.Order) {
	e.section = &editedSection{order: order, byKey: map[editedKey]*editedInterface{}}
}

func (e *editedPcapng) encodeSection(r *checked) error {
	e.resetSection(r.order)
	block := e.copyOfBlock(r)
	e.section.givenEnd = r.record.Offset + int64(len(block))
	if e.plain.options.Source == FromCaller {
		// What will follow is not known, and a stream cannot take a stated length back.
		e.section.order.AppendUint64(block[:ngblock.SectionLengthAt], ngblock.UnknownLength)
	}
	return e.write(variants.Record{Kind: variants.KindSection, Offset: r.record.Offset, Block: block})
}

// supplySection starts a section of the encoder's own.
func (e *editedPcapng) supplySection(order wire.Order) error {
	e.resetSection(order)
	e.section.isMixed = true // the interface blocks before this may be missing too
	e.plain.alter()
	return e.write(variants.Record{Kind: variants.KindSection, Block: ngblock.AppendSection(nil, e.section.order)})
}

func (e *editedPcapng) encodeOther(r *checked) error {
	if e.section == nil {
		if err := e.supplySection(r.order); err != nil {
			return err
		}
	}
	s := e.section
	block := e.copyOfBlock(r)
	if r.blockType == ngblock.Statistics {
		position := s.order.Uint32(block[ngblock.InterfaceIDAt:])
		if s.isMixed || position >= uint32(len(s.given)) {
			e.plain.log.Add(finding.StatisticsDropped, r.record.Offset, 1)
			e.plain.log.Describe(finding.StatisticsDropped, "nor can pcapng, when their interface is not known")
			return nil
		}
		s.order.PutUint32(block[ngblock.InterfaceIDAt:], s.given[position])
	}
	return e.write(variants.Record{Kind: variants.KindOther, Offset: r.record.Offset, Block: block})
}

func (e *editedPcapng) encodePacket(r *checked) error {
	if r.record.Block == nil && r.from.LinkType == linktype.ERF {
		e.plain.takeERFTime(&r.record)
		r.from.Resolution = resolutionInPcapng(&r.from)
	}
	i, ticks, err := e.place(r)
	if err != nil {
		return err
	}
	record := r.record
	head := ngblock.PacketHead{Ticks: ticks, Interface: i.id, Captured: uint32(len(record.Data)), Original: record.Length}
	var block []byte
	if record.Block != nil {
		block = e.copyOfBlock(r)
	}
	if !r.agreesWith(block, e.section.order, head, e.slicedSize(i)) {
		e.plain.alter()
		options := e.packetOptions(r, block)
		e.blockRoom = ngblock.AppendPacket(e.blockRoom[:0], e.section.order, head, record.Data, options)
		block = e.blockRoom
	}
	dataAt := ngblock.TypeOf(block, e.section.order).HeadSize()
	record.Block = block
	record.Data = block[dataAt : dataAt+len(record.Data)]
	i.from.ByteOrder = r.from.ByteOrder // that of the packet's host-order fields
	i.from.SnapLen = r.from.SnapLen
	record.Interface = &i.from
	return e.write(record)
}

// place finds or describes a packet's interface, and returns its time in the ticks of that interface.
func (e *editedPcapng) place(r *checked) (*editedInterface, uint64, error) {
	key := e.keyOf(r)
	ticks, ok := r.ticksOn(key.clock())
	if !ok {
		// The interface's own clock is too coarse or starts too late, so describe it again with a plain one.
		key.plainClock = true
		ticks, ok = r.ticksOn(key.clock())
	}
	if !ok && e.plain.options.ClampTimes {
		clampTime(e.plain.log, &r.record, lastTime)
		return e.place(r)
	}
	if !ok {
		return nil, 0, fmt.Errorf("a packet has %w: %s", ErrTimeRange, time.Unix(0, r.record.Time).UTC())
	}
	i, err := e.interfaceFor(key, r)
	return i, ticks, err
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
func (e *editedPcapng) slicedSize(i *editedInterface) uint32 {
	if e.plain.options.Source == FromCaller {
		return 0
	}
	return i.snapLen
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
	order := e.section.order
	options := e.optionsRoom[:0]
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
	e.optionsRoom = appendFlags(options, order, r.record.Flags)
	return e.optionsRoom
}
