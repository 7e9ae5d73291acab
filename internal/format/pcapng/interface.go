package pcapng

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// An iface is an interface of a section.
type iface struct {
	// public is what the records point to.
	public *variants.Interface
	// longest is the stated snapshot length, or else the link type's limit.
	longest uint32
	// hasSlicedSimple says that the length of a simple packet rests on the snapshot length, which must then stay.
	hasSlicedSimple bool
	// clock is that of the description as it was handed over. The classifier has that of the packets as written.
	clock ngblock.Clock
	// retimed says that the two differ, so that every time must be rewritten.
	retimed bool
	// checked says that the link type and the clock have been held against some packets.
	checked bool
}

// isRoutine reports whether the interface asks nothing of the decoder for a packet of some length.
func (i *iface) isRoutine(captured uint32) bool {
	return captured > 0 && captured <= i.longest && i.checked && !i.retimed
}

func (d *decoder) hasIface(id uint32) bool { return id < uint32(len(d.ifaces)) }

// addStatedInterface is addInterface for a description in the input. It first repairs what the packets after it
// show to be wrong.
func (d *decoder) addStatedInterface(record *variants.Record, after resync.View) error {
	sample := d.sampler.take(d.classifier, after, uint32(len(d.ifaces)), d.in.Offset())
	d.repairLink(record.Block, sample.packets)
	guess, guessed := d.checkClock(ngblock.Describe(record.Block, d.order).Clock, sample.ticks)
	if guessed {
		d.noteTiming(uint32(len(d.ifaces)), guess)
		record.Block = d.withClock(record.Block, guess.clock)
	}
	if err := d.addInterface(record); err != nil {
		return err
	}
	id := len(d.ifaces) - 1
	d.classifier.Interfaces[id].Words = guess.words
	d.ifaces[id].retimed = guess.words != ngblock.Words{}
	d.ifaces[id].checked = len(sample.packets) > 0
	return nil
}

// checkLate checks an interface at its first packet, which v starts with, if none was in view at its description.
// That has been handed over, so a wrong link type stays, and times are put right in the unit that it states.
func (d *decoder) checkLate(v resync.View, id uint32) {
	from := &d.ifaces[id]
	if from.checked {
		return
	}
	from.checked = true
	sample := d.sampler.take(d.classifier, v, id, d.in.Offset())
	d.checkLink(id, from.public.LinkType, sample.packets, false)
	guess, guessed := d.checkClock(from.clock, sample.ticks)
	if guessed && guess.canRescaleTo(from.clock) {
		d.noteTiming(id, guess)
		d.classifier.Interfaces[id].Clock = guess.clock
		d.classifier.Interfaces[id].Words = guess.words
		from.retimed = true
	}
}

// addInterface takes in a record whose Block is a well-formed interface description, and completes the record.
func (d *decoder) addInterface(record *variants.Record) error {
	if len(d.ifaces) == ngblock.MaxInterfaces {
		return fmt.Errorf("at byte %s, a section has interfaces %w of %s",
			text.Number(d.in.Offset()), format.ErrLimit, text.Number(ngblock.MaxInterfaces))
	}
	description := ngblock.Describe(record.Block, d.order)
	public := d.publicInterface(description)
	limit := linktype.MaxPacket(public.LinkType)
	d.classifier.Interfaces = append(d.classifier.Interfaces, description)
	longest := min(cmp.Or(description.SnapLen, limit), limit)
	d.ifaces = append(d.ifaces, iface{public: public, longest: longest, clock: description.Clock})
	record.Kind = variants.KindInterface
	record.Interface = public
	return nil
}

func (d *decoder) publicInterface(description ngblock.Description) *variants.Interface {
	public := &variants.Interface{
		LinkType: variants.LinkType(description.Link), SnapLen: description.SnapLen,
		Resolution: variants.Nano, ByteOrder: variants.ByteOrder(d.order.String()),
	}
	if description.Clock.Unit.FitsMicroseconds() {
		public.Resolution = variants.Micro
	}
	// pcap counts the FCS in 16-bit words, in the top four bits of its link type field.
	const wordSize, lengthShift = 2, 28
	if description.FCSBytes >= 0 && description.FCSBytes%wordSize == 0 {
		public.FCS = uint32(description.FCSBytes/wordSize)<<lengthShift | linktype.FCSValid
	}
	return public
}
