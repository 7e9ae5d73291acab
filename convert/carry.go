package convert

import (
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const unknownLength = 1<<64 - 1

// carry writes a block that came from pcapng, changed only as far as the target or a repair demands.
func (e *pcapngEncoder) carry(record *variants.Record) (err error) {
	block := record.Block
	if record.Kind == variants.KindSection {
		e.startSection(record)
	}
	e.asRead = e.asRead && record.Offset == e.readEnd
	e.readEnd = record.Offset + int64(len(block))
	switch t := ngblock.TypeOf(block, e.read); {
	case t == ngblock.Interface:
		block = e.carryInterface(record)
	case t == ngblock.Statistics:
		err = e.rescaleStatistics(record)
	case record.Kind == variants.KindPacket:
		block, err = e.carryPacket(record, t)
	}
	if err != nil {
		return err
	}
	if e.order != e.read {
		for range ngblock.Swap(block, e.read) {
			e.omitted.count(notSwapped, record)
		}
	}
	return e.out.write(block)
}

func (e *pcapngEncoder) startSection(record *variants.Record) {
	e.endSection()
	read, _ := ngblock.SectionOrder(record.Block)
	start := e.out.offset()
	e.section = section{
		read: read, order: read, start: start, end: start + int64(len(record.Block)),
		statedLength: read.Uint64(record.Block[ngblock.SectionLengthAt:]), readStart: record.Offset, readEnd: record.Offset, asRead: true,
	}
	if e.target.ByteOrder != "" {
		e.order = wire.OrderOf(e.target.ByteOrder)
	}
	e.altered = e.altered || e.order != read
}

// endSection withdraws the length that a section's header states, if the section is no longer so long.
func (e *pcapngEncoder) endSection() {
	length := e.out.offset() - e.end
	if e.end == 0 || e.statedLength == unknownLength || e.statedLength == uint64(length) {
		return
	}
	// Writers that cannot seek leave zero there, and a sound file must come out as it went in.
	if e.statedLength == 0 && e.asRead && e.readEnd-e.readStart == e.out.offset()-e.start {
		return
	}
	e.omitted.count(sectionLength, &variants.Record{Offset: e.readStart})
	if e.altered = true; !e.out.patch(e.start+ngblock.SectionLengthAt, e.order.AppendUint64(nil, unknownLength)) {
		e.omitted.count(sectionLengthStale, &variants.Record{Offset: e.readStart})
	}
}

func (e *pcapngEncoder) carryInterface(record *variants.Record) []byte {
	block, d := record.Block, ngblock.Describe(record.Block, e.read)
	e.ports = append(e.ports, port{record.Interface, d.SnapLen, e.out.offset() + ngblock.SnapLenAt, d.Clock.Unit})
	unit := unitOf(e.target.Resolution)
	if e.target.Resolution == "" || unit == d.Clock.Unit {
		return block
	}
	e.altered, e.options = true, e.options[:0]
	for option := range ngblock.Options(ngblock.OptionsOf(block, e.read), e.read) {
		if option.Code != ngblock.IfTimeUnit {
			e.options = append(e.options, option.Raw...)
		}
	}
	e.options = ngblock.AppendOption(e.options, e.read, ngblock.IfTimeUnit, []byte{byte(unit)})
	e.scratch = ngblock.AppendBlock(e.scratch[:0], e.read, block[:ngblock.Interface.HeadSize()], nil, e.options)
	return e.scratch
}

func (e *pcapngEncoder) carryPacket(record *variants.Record, t ngblock.BlockType) ([]byte, error) {
	block, p := record.Block, &e.ports[0]
	if t.Timed() {
		p = &e.ports[ngblock.ReadPacketHead(block, e.read).Interface]
		exact, err := e.rescale(block[ngblock.TimeAt:], p, record)
		if err != nil {
			return nil, err
		}
		if !exact {
			e.omitted.count(digitsLost, record)
		}
	}
	if p.from.SnapLen != p.snapLen && !e.raise(p, p.from.SnapLen) && uint32(len(record.Data)) > p.snapLen {
		e.omitted.count(snapLenStale, record)
	}
	if swap := e.swapperFor(record.Interface, e.order); swap != nil {
		swap(record.Data, e.read)
	}
	if remark := appendRemark(nil, e.read, record.Marks); remark != nil && t.Timed() {
		e.options = append(ngblock.AppendSoundOptions(e.options[:0], t, ngblock.OptionsOf(block, e.read), e.read), remark...)
		e.scratch = ngblock.AppendBlock(e.scratch[:0], e.read, block[:ngblock.PacketHeadSize], record.Data, e.options)
		return e.scratch, nil
	}
	return block, nil
}

// rescale turns a time in place to the resolution that was asked for, if any.
func (e *pcapngEncoder) rescale(time []byte, p *port, record *variants.Record) (exact bool, err error) {
	if e.target.Resolution == "" {
		return true, nil
	}
	ticks, exact, fits := p.unit.Rescale(ngblock.Ticks(time, e.read), unitOf(e.target.Resolution))
	if !fits {
		return false, e.timeError(record)
	}
	ngblock.PutTicks(time, e.read, ticks)
	return exact, nil
}

func (e *pcapngEncoder) rescaleStatistics(record *variants.Record) error {
	p := &e.ports[e.read.Uint32(record.Block[8:])]
	_, err := e.rescale(record.Block[ngblock.TimeAt:], p, record)
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, e.read), e.read) {
		if err == nil && (option.Code == ngblock.StatsStart || option.Code == ngblock.StatsEnd) {
			_, err = e.rescale(option.Value, p, record)
		}
	}
	return err
}
