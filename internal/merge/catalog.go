package merge

import (
	"cmp"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A catalog holds what the inputs have shown that goes before or after the packets of the output.
type catalog struct {
	// askedOrder is the byte order that the user asked for, if any, and order that of the output.
	askedOrder, order variants.ByteOrder
	// needsPcapng says that an input is of a format which repair would write as pcapng.
	needsPcapng bool
	header      sectionHeader
	interfaces  interfaceSet
	// unused is the first interface that came with no block. It describes an output that has no other.
	unused     *variants.Interface
	statistics statistics

	// format is the output's, and frozen what the revision was when that was decided.
	format encode.Format
	frozen int
}

func (c *catalog) noteFormat(order variants.ByteOrder, needsPcapng bool) {
	c.order = cmp.Or(c.order, order, variants.LittleEndian)
	c.needsPcapng = c.needsPcapng || needsPcapng
}

// freeze settles the head of an output in some format.
func (c *catalog) freeze(format encode.Format, target convert.Target, log *finding.Log) {
	c.format = format
	if len(c.interfaces.list) == 0 && c.unused != nil {
		_, _ = c.interfaces.addUndescribed(c.unused, 0, c.order) // the first is within every limit
	}
	c.interfaces.unify(format, target, log)
	c.frozen = c.revision()
}

// revision grows with each change to the head of the output.
func (c *catalog) revision() int {
	revision := len(c.header.options) + c.interfaces.changes
	if c.format == encode.Pcap { // its header goes by the interfaces that have packets
		revision += c.interfaces.used
	}
	return revision
}

// isOutgrown reports whether the inputs have shown more since freeze.
func (c *catalog) isOutgrown() bool { return c.revision() != c.frozen }

// head returns the records that the output starts with.
func (c *catalog) head() []variants.Record {
	records := []variants.Record{{Kind: variants.KindSection, Block: c.header.block(wire.OrderOf(c.order))}}
	// The encoder takes the blocks for those of one section only if their offsets follow each other.
	offset := int64(len(records[0].Block))
	for _, merged := range c.interfaces.list {
		record := variants.Record{Kind: variants.KindInterface, Interface: &merged.public, Offset: offset}
		if c.format == encode.Pcapng || merged.hadBlock { // pcap must not report the loss of a block that we made
			record.Block = merged.block
		}
		records = append(records, record)
		offset += int64(len(merged.block))
	}
	return records
}
