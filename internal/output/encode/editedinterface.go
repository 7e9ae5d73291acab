package encode

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet/linktype"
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

// An editedKey holds all that decides which interface of the output a packet belongs to.
type editedKey struct {
	fields ifaceKey
	// description is nil for an Interface that came with no block.
	description *description
	// plainClock replaces the description's clock with nanoseconds since 1970.
	plainClock bool
}

// An editedInterface is an interface of the section being written.
type editedInterface struct {
	key editedKey
	id  uint32
	// snapLen is what its block states.
	snapLen uint32
	// from is what the plain encoder knows it by.
	from variants.Interface
}

func (e *editedPcapng) keyOf(r *checked) editedKey {
	key := editedKey{
		fields:      ifaceKey{link: r.from.LinkType, fcs: r.from.FCS, resolution: r.from.Resolution},
		description: e.descriptions.byInterface[r.record.Interface],
	}
	if key.description == nil {
		key.fields.index = r.record.IfIndex
	}
	return key
}

// clock returns the description's clock, unless the fields overrule it.
func (k editedKey) clock() ngblock.Clock {
	if k.plainClock {
		return ngblock.Clock{Unit: ngblock.Nanoseconds}
	}
	isMicro := k.fields.resolution == variants.Micro
	if k.description != nil && k.description.stated.Clock.Unit.FitsMicroseconds() == isMicro {
		return k.description.stated.Clock
	}
	return ngblock.Clock{Unit: unitOf(k.fields.resolution)}
}

// interfaceBlock returns an interface's block: that of its description with the fields put in, or a new one.
func (e *editedPcapng) interfaceBlock(key editedKey, snapLen uint32, offset int64) []byte {
	order := e.section.order
	d := key.description
	if d == nil {
		if key.plainClock {
			key.fields.resolution = variants.Nano
		}
		return key.fields.block(order, snapLen)
	}
	block := slices.Clone(d.block)
	if d.order != order {
		e.plain.swapBlock(block, d.order, offset)
	}
	order.AppendUint16(block[:ngblock.BodyAt], uint16(key.fields.link))
	order.PutUint32(block[ngblock.SnapLenAt:], snapLen)

	keepsClock := key.clock() == d.stated.Clock
	keepsFCS := statedFCS(key.fields.fcs) == fcsInField(d.stated)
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
		options = appendFCSLength(options, order, key.fields.fcs)
	}
	return ngblock.AppendInterface(nil, order, uint16(key.fields.link), snapLen, options)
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
	i, err := e.describe(e.keyOf(r), r, r.from.SnapLen)
	if err != nil {
		return err
	}
	s := e.section
	if r.record.Offset < s.givenEnd {
		s.isMixed = true
	}
	s.givenEnd = r.record.Offset + int64(len(r.record.Block))
	s.given = append(s.given, i.id)
	return nil
}

// interfaceFor returns the interface for a packet, and describes it if the section lacks it.
func (e *editedPcapng) interfaceFor(key editedKey, r *checked) (*editedInterface, error) {
	if s := e.section; s != nil {
		if s.last == nil || s.last.key != key {
			s.last = s.byKey[key]
		}
		if s.last != nil {
			return s.last, nil
		}
	}
	return e.describe(key, r, snapLenFor(&r.from, len(r.record.Data)))
}

// describe writes another interface block, for a record that is that block or a packet.
func (e *editedPcapng) describe(key editedKey, r *checked, snapLen uint32) (*editedInterface, error) {
	if e.section == nil || e.section.count == ngblock.MaxInterfaces {
		if err := e.supplySection(wire.OrderOf(r.from.ByteOrder)); err != nil {
			return nil, err
		}
	}
	s := e.section
	i := &editedInterface{key: key, id: s.count, snapLen: snapLen, from: r.from}
	s.byKey[key] = i
	s.count++
	block := e.interfaceBlock(key, snapLen, r.record.Offset)
	if !bytes.Equal(block, r.record.Block) {
		e.plain.alter()
	}
	return i, e.write(variants.Record{
		Kind: variants.KindInterface, Offset: r.record.Offset, Block: block, Interface: &i.from,
	})
}
