package pcapng

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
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
}

func (d *decoder) hasIface(id uint32) bool { return id < uint32(len(d.ifaces)) }

// addInterface takes in a record whose Block is a well-formed interface description, and completes the record.
func (d *decoder) addInterface(record *variants.Record) error {
	if len(d.ifaces) == ngblock.MaxInterfaces {
		return fmt.Errorf("at byte %s, a section has interfaces %w of %s",
			text.Number(d.in.Offset()), format.ErrLimit, text.Number(ngblock.MaxInterfaces))
	}
	given := d.in.Env.Hints.LinkType
	if given != nil && d.order.Uint16(record.Block[firstFieldAt:]) != uint16(*given) {
		d.order.AppendUint16(record.Block[:firstFieldAt], uint16(*given))
		d.in.Log.Note(finding.LinkTypeGiven, "it is now "+given.String())
	}
	description := ngblock.Describe(record.Block, d.order)
	public := d.publicInterface(description)
	limit := linktype.MaxPacket(public.LinkType)
	d.classifier.Interfaces = append(d.classifier.Interfaces, description)
	d.ifaces = append(d.ifaces, iface{public: public, longest: min(cmp.Or(description.SnapLen, limit), limit)})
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
