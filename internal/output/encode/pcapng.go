package encode

import (
	"cmp"
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A pcapngEncoder copies the blocks that records have, and makes blocks for packets that have none.
type pcapngEncoder struct {
	options Options
	log     *finding.Log
	out     *output.Sink
	section section
	// altered says that the output is known to differ from the input. Set it with alter.
	altered   bool
	leftovers leftovers
	refusals  refusals
	snapLens  snapLens
	// hasNewInterface says that one was copied since the last packet.
	hasNewInterface, hasCopiedInterface, hasMixedLinks bool
	// firstOrder is that of the first section. isOrderBound says that a block was met that cannot be swapped.
	firstOrder   wire.Order
	isOrderBound bool
	// firstInterface is the first that came without a block. It describes an output that has no packets.
	firstInterface *variants.Interface
	// These are reused for each block that is built.
	blockBuf, optionsBuf, copyableBuf []byte
}

// section is the state of the section being written.
type section struct {
	// readOrder is the byte order of the blocks that come in, and order that of those written.
	readOrder, order wire.Order
	ifaceTable
	// copied is set for a section whose header was copied.
	copied *copiedSection
}

func newPcapngEncoder(out *output.Sink, options Options, log *finding.Log) *pcapngEncoder {
	return &pcapngEncoder{
		options: options, log: log, out: out, snapLens: snapLens{out: out},
		altered: options.IsReordered || options.Source == FromCaller, // a caller may leave any record out
	}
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
	if record.Interface.LinkType == linktype.ERF {
		e.takeERFTime(record)
	}
	if uint64(record.Time) >= math.MaxInt64 { // before 1970, or beyond what Time can hold
		if !e.options.ClampTimes {
			return ticksError(record)
		}
		clampTime(e.log, record, lastTime)
	}
	id, err := e.interfaceID(record)
	if err != nil {
		return err
	}
	ticks := uint64(record.Time)
	if e.section.ifaces[id].clock.Unit == ngblock.Microseconds {
		if ticks%nanosPerMicro != 0 {
			e.log.Add(finding.DigitsLost, record.Offset, 1)
		}
		ticks /= nanosPerMicro
	}
	order := e.section.order
	if swap := e.options.SwapperFor(record.Interface, order); swap != nil {
		swap(record.Data, !order)
	}
	options := e.optionsBuf[:0]
	if record.Marks != 0 || record.Flags != 0 {
		options = appendMarkComments(options, order, record.Marks)
		options = appendFlags(options, order, record.Flags)
		e.optionsBuf = options
	}
	head := ngblock.PacketHead{Interface: id, Ticks: ticks, Original: record.Length}
	const overhead = 2 * ngblock.PacketHeadSize // more than the head, padding, end marker and trailer
	free := e.out.Free()
	if len(free) > len(record.Data)+len(options)+overhead {
		block := ngblock.AppendPacket(free[:0], order, head, record.Data, options)
		e.out.Advance(len(block))
		return nil
	}
	e.blockBuf = ngblock.AppendPacket(e.blockBuf[:0], order, head, record.Data, options)
	return e.out.Append(e.blockBuf)
}

func (e *pcapngEncoder) Finish() error {
	e.endSection()
	if e.out.Offset() == 0 {
		if err := e.writeEmpty(); err != nil {
			return err
		}
	}
	if e.altered || e.options.IsChanged != nil && e.options.IsChanged() {
		e.reviseChanged()
	}
	if e.snapLens.isEmpty() {
		e.refusals.add(refusedNoIface, 0)
	}
	if e.snapLens.differ() && !e.hasMixedLinks {
		e.refusals.add(refusedSnapLens, 0)
	}
	if e.leftovers.oldVersions > 0 {
		e.refusals.add(refusedVersion, 0)
	}
	e.refusals.logTo(e.log)
	return nil
}

// writeEmpty writes an output for which no block and no packet came. tcpdump and gopacket need an interface.
func (e *pcapngEncoder) writeEmpty() error {
	from := cmp.Or(e.firstInterface, &variants.Interface{LinkType: variants.LinkTypeEthernet})
	key := ifaceKey{link: from.LinkType, fcs: from.FCS, resolution: cmp.Or(e.options.Resolution, from.Resolution)}
	_, err := e.makeInterface(&variants.Record{Interface: from}, key)
	return err
}
