package encode

import (
	"cmp"
	"errors"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A checker is the Encoder for records that cannot be trusted. It refuses those that make no sense, and fills in
// what the others leave out.
type checker struct {
	// Encoder is the plain one. Next turns a checked record into what that can trust, and hands it over.
	Encoder
	next    func(*checked) error
	options Options
	log     *finding.Log
	// current is reused, so that a record costs no allocation.
	current checked
}

// A checked is a record whose fields are valid and whose block, if it has one, is well formed.
// The two may disagree, and the bytes are still the caller's.
type checked struct {
	record variants.Record
	// from is a copy of the record's Interface, with its defaults filled in.
	from variants.Interface
	// order and blockType are those of the block.
	order     wire.Order
	blockType ngblock.BlockType
}

func (c *checker) Encode(records []variants.Record) error {
	defer func() { c.current = checked{} }()
	for i := range records {
		c.current = checked{record: records[i]}
		if err := c.check(&c.current); err != nil {
			return err
		}
		if err := c.next(&c.current); err != nil {
			return err
		}
	}
	return nil
}

// Check returns the error, if any, that an Encoder has for a record that makes no sense. Stages need that done first.
func Check(record variants.Record) error {
	var c checker
	return c.check(&checked{record: record})
}

func (c *checker) check(r *checked) error {
	if r.record.Kind > variants.KindOther {
		return fmt.Errorf("a record is of the unknown kind %d", r.record.Kind)
	}
	if err := r.checkBlock(); err != nil {
		return err
	}
	if err := c.checkInterface(r); err != nil {
		return err
	}
	if r.record.Kind == variants.KindPacket {
		return c.checkPacket(r)
	}
	return nil
}

func (r *checked) checkBlock() error {
	if len(r.record.Block) == 0 {
		r.record.Block = nil
		return nil
	}
	order, ok := ngblock.WellFormed(r.record.Block)
	if !ok {
		return errors.New("a record's Block is not one well-formed pcapng block")
	}
	r.order = order
	r.blockType = ngblock.TypeOf(r.record.Block, order)
	if kindOf(r.blockType) != r.record.Kind {
		return fmt.Errorf("a record's Block is of type %#x, which does not suit its Kind", uint32(r.blockType))
	}
	return nil
}

func kindOf(t ngblock.BlockType) variants.RecordKind {
	switch t {
	case ngblock.EnhancedPacket, ngblock.ObsoletePacket, ngblock.SimplePacket:
		return variants.KindPacket
	case ngblock.Section:
		return variants.KindSection
	case ngblock.Interface:
		return variants.KindInterface
	}
	return variants.KindOther
}

func (c *checker) checkInterface(r *checked) error {
	from := &r.from
	switch {
	case r.record.Interface != nil:
		*from = *r.record.Interface
	case r.record.Kind == variants.KindInterface:
		return errors.New("a record of KindInterface has no Interface")
	default:
		from.LinkType = linktype.Ethernet
	}
	// With these defaults no digit is lost and no byte of a packet is swapped.
	from.Resolution = cmp.Or(from.Resolution, variants.Nano)
	from.ByteOrder = cmp.Or(from.ByteOrder, c.options.ByteOrder, variants.LittleEndian)
	switch {
	case from.Resolution != variants.Micro && from.Resolution != variants.Nano:
		return fmt.Errorf("an Interface has the unknown resolution %q", from.Resolution)
	case from.ByteOrder != variants.LittleEndian && from.ByteOrder != variants.BigEndian:
		return fmt.Errorf("an Interface has the unknown byte order %q", from.ByteOrder)
	case from.FCS&^linktype.FCSMask != 0:
		return fmt.Errorf("an Interface's FCS is %#x, which has bits outside %#x", from.FCS, uint32(linktype.FCSMask))
	}
	return nil
}

func (c *checker) checkPacket(r *checked) error {
	record := &r.record
	limit := linktype.MaxPacket(r.from.LinkType)
	if len(record.Data) > int(limit) {
		return fmt.Errorf("a packet holds %s, and readers allow %s for %v",
			text.Count(len(record.Data), "byte"), text.Number(limit), r.from.LinkType)
	}
	record.Length = max(record.Length, uint32(len(record.Data)))
	if record.Time != 0 {
		record.Marks &^= variants.Untimed
	}
	// An edited time may have more digits than its interface. They are kept unless microseconds were asked for.
	extraDigits := record.Time % nanosPerMicro
	switch {
	case extraDigits <= 0 || r.from.Resolution == variants.Nano: // there are none, or they fit
	case c.options.Resolution == variants.Micro:
		record.Time -= extraDigits
		c.log.Add(finding.DigitsLost, record.Offset, 1)
	default:
		r.from.Resolution = variants.Nano
	}
	return nil
}

func snapLenError(record *variants.Record, stated uint32) error {
	return fmt.Errorf("a packet holds %s, but a snapshot length of %s has been written already: "+
		"give the first record's Interface a larger SnapLen", text.Count(len(record.Data), "byte"), text.Number(stated))
}
