package encode

import (
	"cmp"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// A copiedSection holds what decides whether a copied section header is still true.
type copiedSection struct {
	statedLength uint64
	// The header lies from start to headerEnd in the output.
	start, headerEnd int64
	// The blocks so far lay from readStart to readEnd in the input; hasGaps says that something lay between them.
	readStart, readEnd int64
	hasGaps            bool
	hasOldVersion      bool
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
	case record.Kind == variants.KindPacket:
		block, err = e.preparePacket(record, t)
	case t == ngblock.Interface:
		block = e.prepareInterface(record)
	case t == ngblock.Statistics && e.options.Resolution != "":
		err = e.rescaleStatistics(record)
	case t.BindsByteOrder():
		err = e.bindByteOrder(t, record.Offset)
	}
	if err != nil {
		return err
	}
	if record.Kind != variants.KindPacket || hasOptions(record) {
		block = e.copyable(block, record.Offset)
	}
	if s.order != s.readOrder && len(block) > 0 {
		e.swapBlock(block, s.readOrder, record.Offset)
	}
	if record.Kind == variants.KindSection {
		s.copied.headerEnd = e.out.Offset() + int64(len(block))
	}
	return e.out.Append(block)
}

func (e *pcapngEncoder) startSection(record *variants.Record) {
	e.endSection()
	readOrder, _ := ngblock.SectionOrder(record.Block)
	order := e.sectionOrder(readOrder, record.Offset)
	if order != readOrder {
		e.alter()
	}
	e.section = section{readOrder: readOrder, order: order}
	e.section.copied = &copiedSection{
		statedLength: readOrder.Uint64(record.Block[ngblock.SectionLengthAt:]),
		start:        e.out.Offset(),
		readStart:    record.Offset,
		readEnd:      record.Offset,
	}
	e.prepareVersion(record.Block, record.Offset)
	const libpcapLongestHeader = 1 << 20
	if e.out.Offset() == 0 && len(record.Block) > libpcapLongestHeader {
		e.refusals.add(refusedHeaderSize, record.Offset)
	}
}

// endSection withdraws the length that a section's header states, if the section is no longer so long.
func (e *pcapngEncoder) endSection() {
	c := e.section.copied
	if c == nil || c.statedLength == ngblock.UnknownLength {
		return
	}
	if c.mayKeepLength(e.out.Offset()) {
		e.leftovers.statedLengths++
		return
	}
	e.alter()
	e.log.Add(finding.SectionLength, c.readStart, 1)
	unknown := e.section.order.AppendUint64(nil, ngblock.UnknownLength)
	if !e.out.Patch(c.start+ngblock.SectionLengthAt, unknown) {
		e.log.Add(finding.SectionLengthStale, c.readStart, 1)
	}
}

// mayKeepLength reports whether the stated length can stay in a section that ends at an offset in the output.
func (c *copiedSection) mayKeepLength(end int64) bool {
	switch c.statedLength {
	case uint64(end - c.headerEnd):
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
	e.noteLink(record.Interface.LinkType, record.Offset)
	if e.options.Source == FromCaller && !e.snapLens.isEmpty() {
		wanted := cmp.Or(stated.SnapLen, linktype.LibpcapMaxPacket(record.Interface.LinkType))
		stated.SnapLen = e.joinSnapLens(min(wanted, linktype.LargestMaxPacket), 0)
		order.PutUint32(block[ngblock.SnapLenAt:], stated.SnapLen)
	}
	e.addInterface(record.Interface, stated.SnapLen, stated.Clock)
	e.hasNewInterface = true
	unit := unitOf(e.options.Resolution)
	if e.options.Resolution == "" || unit == stated.Clock.Unit {
		e.refusals.checkTimeUnit(stated.Clock.Unit, record.Offset)
		return block
	}
	e.alter()
	replaced := []ngblock.Code{ngblock.IfTimeUnit}
	if e.startsTooEarly(stated.Clock) {
		replaced = append(replaced, ngblock.IfOffset)
	}
	options := ngblock.AppendOptionsExcept(nil, ngblock.OptionsOf(block, order), order, replaced...)
	options = appendTimeUnit(options, order, unit)
	return ngblock.AppendBlock(nil, order, block[:ngblock.Interface.HeadSize()], nil, options)
}

// preparePacket returns a packet's block with its time, its host-order fields and its comments as they must be.
func (e *pcapngEncoder) preparePacket(record *variants.Record, t ngblock.BlockType) ([]byte, error) {
	s := &e.section
	block := record.Block
	if e.hasNewInterface { // only now is it known whether all have one link type
		e.hasNewInterface = false
		if e.altered && e.snapLens.differ() {
			e.shareSnapLen(0)
		}
	}
	i := &s.ifaces[0]
	if t.Timed() {
		i = &s.ifaces[ngblock.ReadPacketHead(block, s.readOrder).Interface]
	}
	if t.Timed() && e.options.Resolution != "" {
		exact, err := e.rescale(block[ngblock.TimeAt:], i, record)
		if err != nil {
			return nil, err
		}
		if !exact {
			e.log.Add(finding.DigitsLost, record.Offset, 1)
		}
	}
	if !i.snapLen.sizes.has(len(record.Data)) {
		if err := e.checkSize(i, record); err != nil {
			return nil, err
		}
	}
	if swap := e.options.SwapperFor(record.Interface, s.order); swap != nil {
		swap(record.Data, !s.order)
	}
	if !t.Timed() {
		return e.prepareSimplePacket(record, i.snapLen), nil
	}
	if record.Marks&commentedMarks == 0 {
		return block, nil
	}
	order := s.readOrder
	e.optionsBuf = ngblock.AppendSoundOptions(e.optionsBuf[:0], t, ngblock.OptionsOf(block, order), order)
	e.optionsBuf = appendMarkComments(e.optionsBuf, order, record.Marks)
	head := block[:ngblock.PacketHeadSize]
	e.blockBuf = ngblock.AppendBlock(e.blockBuf[:0], order, head, record.Data, e.optionsBuf)
	return e.blockBuf, nil
}

// prepareSimplePacket returns the block for a simple packet. One that was sliced has the snapshot length for its
// captured length, and needs an enhanced block if that has changed.
func (e *pcapngEncoder) prepareSimplePacket(record *variants.Record, snapLen *snapLenField) []byte {
	if uint32(len(record.Data)) == record.Length {
		return record.Block
	}
	if snapLen.value == snapLen.original {
		snapLen.isPinned = true
		return record.Block
	}
	e.log.Add(finding.TimesMissing, record.Offset, 1)
	head := ngblock.PacketHead{Original: record.Length}
	e.blockBuf = ngblock.AppendPacket(e.blockBuf[:0], e.section.readOrder, head, record.Data, nil)
	return e.blockBuf
}
