package encode

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A copiedSection holds what decides whether the length in a copied section header is still true.
type copiedSection struct {
	statedLength uint64
	// The header lies from start to headerEnd in the output.
	start, headerEnd int64
	// The blocks so far lay from readStart to readEnd in the input; hasGaps says that something lay between them.
	readStart, readEnd int64
	hasGaps            bool
}

// copyBlock writes a block that came from pcapng, changed only as far as the options or a repair demand.
func (e *pcapngEncoder) copyBlock(record *variants.Record) (err error) {
	if record.Kind == variants.KindSection {
		e.startSection(record)
	}
	s := &e.section
	block := record.Block
	if record.Offset != s.copied.readEnd {
		s.copied.hasGaps = true
	}
	s.copied.readEnd = record.Offset + int64(len(block))
	t := ngblock.TypeOf(block, s.readOrder)
	switch {
	case t == ngblock.Interface:
		block = e.prepareInterface(record)
	case t == ngblock.Statistics:
		err = e.rescaleStatistics(record)
	case record.Kind == variants.KindPacket:
		block, err = e.preparePacket(record, t)
	}
	if err != nil {
		return err
	}
	if s.order != s.readOrder {
		e.swapBlock(block, s.readOrder, record.Offset)
	}
	return e.out.Append(block)
}

// swapBlock turns a block to the other byte order, in place.
func (e *pcapngEncoder) swapBlock(block []byte, from wire.Order, offset int64) {
	e.altered = true
	opaqueParts := ngblock.Swap(block, from)
	if opaqueParts > 0 {
		e.log.Add(finding.NotSwapped, offset, int64(opaqueParts))
	}
}

func (e *pcapngEncoder) startSection(record *variants.Record) {
	e.endSection()
	order, _ := ngblock.SectionOrder(record.Block)
	e.section = section{readOrder: order, order: order}
	if e.options.ByteOrder != "" {
		e.section.order = wire.OrderOf(e.options.ByteOrder)
	}
	e.section.copied = &copiedSection{
		statedLength: order.Uint64(record.Block[ngblock.SectionLengthAt:]),
		start:        e.out.Offset(),
		headerEnd:    e.out.Offset() + int64(len(record.Block)),
		readStart:    record.Offset,
		readEnd:      record.Offset,
	}
}

// endSection withdraws the length that a section's header states, if the section is no longer so long.
func (e *pcapngEncoder) endSection() {
	c := e.section.copied
	if c == nil || c.mayKeepLength(e.out.Offset()) {
		return
	}
	e.altered = true
	e.log.Add(finding.SectionLength, c.readStart, 1)
	unknown := e.section.order.AppendUint64(nil, ngblock.UnknownLength)
	if !e.out.Patch(c.start+ngblock.SectionLengthAt, unknown) {
		e.log.Add(finding.SectionLengthStale, c.readStart, 1)
	}
}

// mayKeepLength reports whether the stated length can stay in a section that ends at an offset in the output.
func (c *copiedSection) mayKeepLength(end int64) bool {
	switch c.statedLength {
	case ngblock.UnknownLength, uint64(end - c.headerEnd):
		return true
	case 0: // writers that cannot seek leave zero there, and a sound file must come out as it went in
		return !c.hasGaps && c.readEnd-c.readStart == end-c.start
	}
	return false
}

// prepareInterface returns an interface description with the resolution that was asked for.
func (e *pcapngEncoder) prepareInterface(record *variants.Record) []byte {
	block := record.Block
	order := e.section.readOrder
	stated := ngblock.Describe(block, order)
	e.addInterface(record.Interface, stated.SnapLen, stated.Clock.Unit)
	unit := unitOf(e.options.Resolution)
	if e.options.Resolution == "" || unit == stated.Clock.Unit {
		return block
	}
	e.altered = true
	options := ngblock.AppendOptionsExcept(nil, ngblock.OptionsOf(block, order), order, ngblock.IfTimeUnit)
	options = appendTimeUnit(options, order, unit)
	return ngblock.AppendBlock(nil, order, block[:ngblock.Interface.HeadSize()], nil, options)
}

// preparePacket returns a packet's block with its time, its host-order fields and its comments as they must be.
func (e *pcapngEncoder) preparePacket(record *variants.Record, t ngblock.BlockType) ([]byte, error) {
	s := &e.section
	block := record.Block
	i := &s.ifaces[0]
	if t.Timed() {
		i = &s.ifaces[ngblock.ReadPacketHead(block, s.readOrder).Interface]
		exact, err := e.rescale(block[ngblock.TimeAt:], i, record)
		if err != nil {
			return nil, err
		}
		if !exact {
			e.log.Add(finding.DigitsLost, record.Offset, 1)
		}
	}
	if i.from.SnapLen != i.snapLen {
		e.followSnapLen(i, record)
	}
	if swap := e.options.swapperFor(record.Interface, s.order); swap != nil {
		swap(record.Data, !s.order)
	}
	if record.Marks&commentedMarks == 0 || !t.Timed() {
		return block, nil
	}
	order := s.readOrder
	e.optionsRoom = ngblock.AppendSoundOptions(e.optionsRoom[:0], t, ngblock.OptionsOf(block, order), order)
	e.optionsRoom = appendMarkComments(e.optionsRoom, order, record.Marks)
	head := block[:ngblock.PacketHeadSize]
	e.blockRoom = ngblock.AppendBlock(e.blockRoom[:0], order, head, record.Data, e.optionsRoom)
	return e.blockRoom, nil
}

// followSnapLen states a snapshot length that was raised after its interface had been written.
func (e *pcapngEncoder) followSnapLen(i *iface, record *variants.Record) {
	e.patchSnapLen(i, i.from.SnapLen)
	if i.snapLen != i.from.SnapLen && uint32(len(record.Data)) > i.snapLen {
		e.log.Add(finding.SnapLenStale, record.Offset, 1)
	}
}

// rescale turns a time in place to the resolution that was asked for, if any.
func (e *pcapngEncoder) rescale(time []byte, i *iface, record *variants.Record) (exact bool, err error) {
	if e.options.Resolution == "" {
		return true, nil
	}
	ticks, exact, fits := i.unit.Rescale(ngblock.Ticks(time, e.section.readOrder), unitOf(e.options.Resolution))
	if !fits {
		return false, ticksError(record)
	}
	ngblock.PutTicks(time, e.section.readOrder, ticks)
	return exact, nil
}

func (e *pcapngEncoder) rescaleStatistics(record *variants.Record) error {
	order := e.section.readOrder
	i := &e.section.ifaces[order.Uint32(record.Block[ngblock.InterfaceIDAt:])]
	_, err := e.rescale(record.Block[ngblock.TimeAt:], i, record)
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, order), order) {
		if err == nil && (option.Code == ngblock.StatsStart || option.Code == ngblock.StatsEnd) {
			_, err = e.rescale(option.Value, i, record)
		}
	}
	return err
}
