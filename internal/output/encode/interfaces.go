package encode

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// An iface is an interface description that was written.
type iface struct {
	from    *variants.Interface
	snapLen *snapLenField
	// clock is that of the ticks in its packet blocks, before any rescaling.
	clock ngblock.Clock
}

// An ifaceKey holds all that decides which interface a packet belongs to, where its block does not say so.
type ifaceKey struct {
	link       variants.LinkType
	fcs, index uint32
	resolution variants.Resolution
	// description is set for an edited packet whose Interface came with a block.
	description *description
	// plainClock replaces the description's clock with nanoseconds since 1970.
	plainClock bool
}

// An ifaceTable holds the interfaces of a section, by number and by key.
type ifaceTable struct {
	ifaces []iface
	byKey  map[ifaceKey]uint32
	// lastKey and lastID repeat the entry that was used last, which spares most packets the map.
	lastKey ifaceKey
	lastID  uint32
}

func (t *ifaceTable) find(key ifaceKey) (id uint32, found bool) {
	if t.byKey != nil && key == t.lastKey {
		return t.lastID, true
	}
	id, found = t.byKey[key]
	if found {
		t.lastKey, t.lastID = key, id
	}
	return id, found
}

// setKey has a key lead to the interface that was added last, and returns its number.
func (t *ifaceTable) setKey(key ifaceKey) uint32 {
	if t.byKey == nil {
		t.byKey = map[ifaceKey]uint32{}
	}
	t.lastKey, t.lastID = key, uint32(len(t.ifaces)-1)
	t.byKey[key] = t.lastID
	return t.lastID
}

// block returns the interface's description.
func (k ifaceKey) block(order wire.Order, snapLen uint32) []byte {
	var options []byte
	if k.index != 0 {
		options = ngblock.AppendOption(options, order, ngblock.IfName, fmt.Append(nil, "ifindex ", k.index))
	}
	if k.resolution == variants.Nano {
		options = appendTimeUnit(options, order, ngblock.Nanoseconds)
	}
	options = appendFCSLength(options, order, k.fcs)
	return ngblock.AppendInterface(nil, order, uint16(k.link), snapLen, options)
}

// InterfaceBlock returns the description that pcapng output gives the interface of a packet that has no block.
func InterfaceBlock(from *variants.Interface, ifIndex uint32) []byte {
	key := ifaceKey{link: from.LinkType, fcs: from.FCS, index: ifIndex, resolution: resolutionInPcapng(from)}
	return key.block(wire.OrderOf(from.ByteOrder), from.SnapLen)
}

// interfaceID returns the number of the interface for a packet that has no block, and describes it if it is new.
func (e *pcapngEncoder) interfaceID(record *variants.Record) (uint32, error) {
	s := &e.section
	from := record.Interface
	size := len(record.Data)
	hasOnlyOne := s.byKey != nil && len(s.ifaces) == 1
	if hasOnlyOne && s.ifaces[0].from == from && record.IfIndex == s.lastKey.index && s.ifaces[0].snapLen.sizes.has(size) {
		return 0, nil // the usual case
	}
	e.refusals.checkShort(from.LinkType, record)
	key := ifaceKey{
		link: from.LinkType, fcs: from.FCS, index: record.IfIndex,
		resolution: cmp.Or(e.options.Resolution, resolutionInPcapng(from)),
	}
	if id, found := s.find(key); found {
		i := &s.ifaces[id]
		if uint32(size) > i.snapLen.value {
			e.raiseSnapLen(i.snapLen, snapLenFor(from, size))
		}
		if uint32(size) <= i.snapLen.value {
			i.from = from
			return id, nil
		}
	}
	return e.makeInterface(record, key)
}

func (e *pcapngEncoder) makeInterface(record *variants.Record, key ifaceKey) (uint32, error) {
	e.alter()
	s := &e.section
	from := record.Interface
	if s.byKey == nil || len(s.ifaces) == ngblock.MaxInterfaces {
		e.endSection()
		order := e.sectionOrder(wire.OrderOf(from.ByteOrder), record.Offset)
		*s = section{order: order}
		if err := e.out.Append(ngblock.AppendSection(nil, order)); err != nil {
			return 0, err
		}
	}
	e.noteLink(key.link, record.Offset)
	snapLen := e.joinSnapLens(snapLenFor(from, len(record.Data)), len(record.Data))
	e.addInterface(from, snapLen, ngblock.Clock{Unit: unitOf(key.resolution)})
	return s.setKey(key), e.out.Append(key.block(s.order, snapLen))
}

// noteLink takes note of the link type of the description that is about to be written.
func (e *pcapngEncoder) noteLink(link variants.LinkType, offset int64) {
	e.refusals.checkLink(link, offset)
	switch {
	case e.snapLens.isEmpty():
	case link != e.snapLens.fields[0].link:
		e.hasMixedLinks = true
		e.refusals.add(refusedLinkTypes, offset)
	case linktype.LibpcapRenumbers(link):
		e.refusals.add(refusedRenumbered, offset)
	}
}

// addInterface takes note of the rest of that description.
func (e *pcapngEncoder) addInterface(from *variants.Interface, snapLen uint32, clock ngblock.Clock) {
	field := &snapLenField{
		link: from.LinkType, original: snapLen, offset: e.out.Offset() + ngblock.SnapLenAt, order: e.section.order,
		isCopied: e.section.copied != nil && e.options.Source != FromCaller,
	}
	field.set(snapLen)
	e.hasCopiedInterface = e.hasCopiedInterface || field.isCopied
	e.snapLens.add(field)
	e.section.ifaces = append(e.section.ifaces, iface{from: from, snapLen: field, clock: clock})
}

// shareSnapLen gives all interfaces one snapshot length of at least some size, and reports whether it could.
func (e *pcapngEncoder) shareSnapLen(atLeast uint32) bool {
	if e.hasMixedLinks && e.hasCopiedInterface {
		return false // libpcap stops in any case, so the input's values are worth more
	}
	changed, ok := e.snapLens.share(atLeast)
	if changed > 0 {
		e.log.Add(finding.SnapLenShared, 0, changed)
	}
	return ok
}

// joinSnapLens returns the snapshot length for a new interface, which wants one and must hold a packet of some size.
func (e *pcapngEncoder) joinSnapLens(wanted uint32, size int) uint32 {
	if e.snapLens.isEmpty() {
		return wanted
	}
	isShared := e.shareSnapLen(wanted)
	// A stream that has begun keeps its snapshot length for as long as the packets allow.
	fitsFirst := !e.snapLens.differ() && !e.hasMixedLinks && uint32(size) <= e.snapLens.first()
	if isShared || fitsFirst || e.options.Source == FromCaller {
		return e.snapLens.first()
	}
	return wanted
}

// raiseSnapLen raises an interface's snapshot length, with all the others if it can.
func (e *pcapngEncoder) raiseSnapLen(field *snapLenField, wanted uint32) {
	if field.isPinned {
		return
	}
	e.alter()
	field.isCopied = false // the reader has a finding for this one
	if !e.shareSnapLen(wanted) && e.options.Source != FromCaller {
		e.snapLens.raiseAlone(field, wanted)
	}
}

// checkSize deals with a packet block whose size is not routine for its interface. It raises the snapshot length if
// it may, and notes which readers stop otherwise.
func (e *pcapngEncoder) checkSize(i *iface, record *variants.Record) error {
	field := i.snapLen
	size := uint32(len(record.Data))
	// Where no limit is stated, a packet above libpcap's own is sound, and no reason to change a file.
	if size > field.limit() && (e.altered || !statesNoLimit(field.value)) {
		e.raiseSnapLen(field, snapLenFor(i.from, len(record.Data)))
	}
	switch {
	case size <= field.limit():
		e.refusals.checkShort(field.link, record)
	case statesNoLimit(field.value):
		e.refusals.add(refusedOverLimit, record.Offset)
	case e.options.Source == FromCaller:
		return snapLenError(record, field.value)
	default:
		e.refusals.add(refusedOverSnap, record.Offset)
		if !field.isPinned {
			e.log.Add(finding.SnapLenStale, record.Offset, 1)
		}
	}
	return nil
}
