package encode

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A description is the block that an Interface came with.
type description struct {
	block  []byte
	order  wire.Order
	stated ngblock.Description
}

// descriptions remembers interface blocks beyond their section, so that a packet that comes later still gets its
// interface's name and other options.
type descriptions struct {
	byInterface map[*variants.Interface]*description
	size        int
}

func (d *descriptions) add(r *checked) {
	// Beyond this limit all are forgotten. That costs later packets only the options of their interface.
	const mostBytes, overhead = 16 << 20, 128
	if d.byInterface == nil || d.size > mostBytes {
		for _, old := range d.byInterface {
			old.block = nil // the section still points to it
		}
		*d = descriptions{byInterface: map[*variants.Interface]*description{}}
	}
	block := slices.Clone(r.record.Block)
	stated := ngblock.Describe(block, r.order)
	d.byInterface[r.record.Interface] = &description{block: block, order: r.order, stated: stated}
	d.size += len(block) + overhead
}

func (e *editedPcapng) keyOf(r *checked) ifaceKey {
	key := ifaceKey{
		link: r.from.LinkType, fcs: r.from.FCS, resolution: r.from.Resolution,
		description: e.descriptions.byInterface[r.record.Interface],
	}
	if key.description == nil {
		key.index = r.record.IfIndex
	}
	return key
}

// clock returns the description's clock, unless the fields overrule it.
func (k ifaceKey) clock() ngblock.Clock {
	if k.plainClock {
		return ngblock.Clock{Unit: ngblock.Nanoseconds}
	}
	isMicro := k.resolution == variants.Micro
	if k.description != nil && k.description.stated.Clock.Unit.FitsMicroseconds() == isMicro {
		return k.description.stated.Clock
	}
	return ngblock.Clock{Unit: unitOf(k.resolution)}
}

// interfaceBlock returns an interface's block: that of its description with the fields put in, or a new one.
func (e *editedPcapng) interfaceBlock(key ifaceKey, snapLen uint32, offset int64) []byte {
	order := e.section.readOrder
	d := key.description
	if d == nil {
		if key.plainClock {
			key.resolution = variants.Nano
		}
		return key.block(order, snapLen)
	}
	block := slices.Clone(d.block)
	if d.order != order {
		e.swapBlock(block, d.order, offset)
	}
	order.AppendUint16(block[:ngblock.BodyAt], uint16(key.link))
	order.PutUint32(block[ngblock.SnapLenAt:], snapLen)

	keepsClock := key.clock() == d.stated.Clock
	keepsFCS := statedFCS(key.fcs) == fcsInField(d.stated)
	if keepsClock && keepsFCS {
		return block
	}
	options := ngblock.OptionsOf(block, order)
	if !keepsClock {
		options = ngblock.AppendOptionsExcept(nil, options, order, ngblock.IfTimeUnit, ngblock.IfOffset)
		options = appendTimeUnit(options, order, key.clock().Unit)
	}
	if !keepsFCS {
		options = ngblock.AppendOptionsExcept(nil, options, order, ngblock.IfFCSLength)
		options = appendFCSLength(options, order, key.fcs)
	}
	return ngblock.AppendInterface(nil, order, uint16(key.link), snapLen, options)
}

// fcsInField returns what Interface.FCS is for a description.
func fcsInField(stated ngblock.Description) uint32 {
	if stated.FCSBytes < 0 {
		return 0
	}
	return linktype.FCSField(stated.FCSBytes)
}

// encodeInterface writes an interface that came with a block.
func (e *editedPcapng) encodeInterface(r *checked) error {
	e.descriptions.add(r)
	id, err := e.describe(e.keyOf(r), r, r.from.SnapLen)
	if err != nil {
		return err
	}
	if r.record.Offset < e.given.end {
		e.given.isMixed = true
	}
	e.given.end = r.record.Offset + int64(len(r.record.Block))
	e.given.ids = append(e.given.ids, id)
	return nil
}

// describe writes another interface block, for a record that is that block or a packet, and returns its number.
func (e *editedPcapng) describe(key ifaceKey, r *checked, snapLen uint32) (uint32, error) {
	if !e.hasSection() || len(e.section.ifaces) == ngblock.MaxInterfaces {
		if err := e.supplySection(wire.OrderOf(r.from.ByteOrder)); err != nil {
			return 0, err
		}
	}
	block := e.interfaceBlock(key, snapLen, r.record.Offset)
	if !bytes.Equal(block, r.record.Block) {
		e.alter()
	}
	err := e.write(variants.Record{
		Kind: variants.KindInterface, Offset: r.record.Offset, Block: block, Interface: new(r.from),
	})
	return e.section.setKey(key), err
}
