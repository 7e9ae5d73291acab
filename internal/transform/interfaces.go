package transform

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/variants"
)

// mostRemembered bounds the interfaces that a map holds. Beyond it all are forgotten, which costs later packets only
// the options of their interface.
const mostRemembered = 2 * ngblock.MaxInterfaces

// An interfaceMap gives a stage its changed copy of each Interface.
type interfaceMap struct {
	change func(variants.Interface) variants.Interface
	copies map[*variants.Interface]*interfaceCopy
	// last is the copy of lastFrom.
	lastFrom *variants.Interface
	last     *interfaceCopy
}

type interfaceCopy struct {
	changed variants.Interface
	// snapLen is that of the original, which its reader may yet raise.
	snapLen uint32
}

// copyOf returns the copy of an Interface, and whether it is new.
func (m *interfaceMap) copyOf(from *variants.Interface) (changed *variants.Interface, isNew bool) {
	if from != m.lastFrom {
		m.lastFrom = from
		m.last = m.copies[from]
	}
	isNew = m.last == nil
	if isNew {
		if m.copies == nil || len(m.copies) == mostRemembered {
			m.copies = map[*variants.Interface]*interfaceCopy{}
		}
		m.last = new(interfaceCopy)
		m.copies[from] = m.last
	}
	if isNew || m.last.snapLen != from.SnapLen {
		*m.last = interfaceCopy{changed: m.change(*from), snapLen: from.SnapLen}
	}
	return &m.last.changed, isNew
}

// An Interner is the first Stage for a caller's records. The stages after it may keep an Interface and know it by its
// address, but a caller may leave it out, make a new one for each packet, or change it between packets.
type Interner struct {
	// described holds the copies of those that came with a block, and byValue the others.
	described map[*variants.Interface]*variants.Interface
	byValue   map[variants.Interface]*variants.Interface
}

// Process implements Stage.
func (n *Interner) Process(batch []variants.Record) ([]variants.Record, error) {
	if n.byValue == nil || len(n.described)+len(n.byValue) >= mostRemembered {
		n.described = map[*variants.Interface]*variants.Interface{}
		n.byValue = map[variants.Interface]*variants.Interface{}
	}
	for i := range batch {
		record := &batch[i]
		switch {
		case record.Kind == variants.KindInterface && record.Block != nil:
			own := new(*record.Interface)
			n.described[record.Interface] = own
			record.Interface = own
		case record.Interface != nil:
			record.Interface = n.intern(record.Interface)
		case record.Kind == variants.KindPacket:
			record.Interface = n.intern(&variants.Interface{LinkType: variants.LinkTypeEthernet})
		}
	}
	return batch, nil
}

func (n *Interner) intern(from *variants.Interface) *variants.Interface {
	if own := n.described[from]; own != nil {
		raised := *own
		raised.SnapLen = from.SnapLen
		if raised == *from {
			*own = raised
			return own
		}
	}
	own := n.byValue[*from]
	if own == nil {
		own = new(*from)
		n.byValue[*from] = own
	}
	return own
}

// Flush implements Stage.
func (*Interner) Flush() ([]variants.Record, error) { return nil, nil }
