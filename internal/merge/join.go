package merge

import (
	"cmp"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A joiner makes the records of one input fit the output's one section. It passes on the packets, and the blocks that
// refer to no interface. Section headers, interfaces and statistics go to the catalog.
type joiner struct {
	catalog *catalog
	input   *input
	// sections counts the headers that it has met.
	sections int
	// described holds the interfaces of the section being read by their position, and byAddress by their records'.
	described []*mergedInterface
	byAddress map[*variants.Interface]*mergedInterface
	// alike counts those of each description.
	alike map[interfaceKey]int
	last  route
}

// A route says what becomes of the packets of one interface of an input.
type route struct {
	from             *variants.Interface
	ifIndex, snapLen uint32
	to               *mergedInterface
	swap             linktype.Swapper
}

func newJoiner(catalog *catalog, in *input) *joiner {
	return &joiner{
		catalog: catalog, input: in,
		byAddress: map[*variants.Interface]*mergedInterface{}, alike: map[interfaceKey]int{},
	}
}

// join changes a batch in place, and returns the records that are passed on.
func (j *joiner) join(batch []variants.Record) ([]variants.Record, error) {
	passed := 0
	for i := range batch {
		isKept, err := j.take(&batch[i])
		if err != nil {
			return nil, err
		}
		if isKept {
			continue
		}
		if passed != i {
			batch[passed] = batch[i]
		}
		passed++
	}
	return batch[:passed], nil
}

// take reports whether a record has gone to the catalog.
func (j *joiner) take(record *variants.Record) (isKept bool, err error) {
	if record.Kind == variants.KindPacket {
		return false, j.redirect(record)
	}
	if record.Block == nil { // such an interface counts only once it has a packet
		j.catalog.unused = cmp.Or(j.catalog.unused, record.Interface)
		return true, nil
	}
	order, _ := ngblock.WellFormed(record.Block)
	switch ngblock.TypeOf(record.Block, order) {
	case ngblock.Section:
		j.startSection(record.Block, order)
		return true, nil
	case ngblock.Interface:
		return true, j.addDescribed(record)
	case ngblock.Statistics:
		return true, j.keepStatistics(record.Block, order)
	}
	return false, nil
}

func (j *joiner) startSection(header []byte, order wire.Order) {
	j.described = j.described[:0]
	clear(j.byAddress)
	clear(j.alike)
	j.sections++
	if j.sections > j.input.sections { // an earlier reading has not come so far
		j.input.sections = j.sections
		j.catalog.header.add(header, order, wire.OrderOf(j.catalog.order))
	}
}

// addDescribed takes an interface block. Those of one section stay apart even if they are alike, since their file
// says that they are not the same.
func (j *joiner) addDescribed(record *variants.Record) error {
	key := keyOf(record.Interface, record.Block)
	j.alike[key]++
	key.repeat = j.alike[key] - 1
	merged, err := j.catalog.interfaces.add(key, record.Interface, record.Block, j.catalog.order)
	if err != nil {
		return err
	}
	j.catalog.interfaces.noteBlock(merged)
	j.described = append(j.described, merged)
	j.byAddress[record.Interface] = merged
	return nil
}

func (j *joiner) keepStatistics(block []byte, order wire.Order) error {
	id := uint32(ngblock.MaxInterfaces) // the encoder leaves out those of an unknown interface, and says so
	if position := order.Uint32(block[ngblock.InterfaceIDAt:]); position < uint32(len(j.described)) {
		id = j.described[position].id
	}
	return j.catalog.statistics.add(block, order, id)
}

// redirect gives a packet its interface in the output, and its host-order fields the byte order of that.
func (j *joiner) redirect(record *variants.Record) error {
	from := record.Interface
	if from != j.last.from || record.IfIndex != j.last.ifIndex || from.SnapLen != j.last.snapLen {
		if err := j.findRoute(record); err != nil {
			return err
		}
	}
	if j.last.swap != nil {
		j.last.swap(record.Data, wire.OrderOf(from.ByteOrder))
	}
	record.Interface = &j.last.to.public
	return nil
}

func (j *joiner) findRoute(record *variants.Record) (err error) {
	c := j.catalog
	from := record.Interface
	to := j.byAddress[from]
	if to == nil {
		to, err = c.interfaces.addUndescribed(from, record.IfIndex, c.order)
		if err != nil {
			return err
		}
	}
	c.interfaces.widen(to, from.SnapLen) // a reader may have raised it
	c.interfaces.noteUse(to, j.input.path)
	options := encode.Options{ByteOrder: c.askedOrder}
	swap := options.SwapperFor(from, wire.OrderOf(c.order))
	j.last = route{from: from, ifIndex: record.IfIndex, snapLen: from.SnapLen, to: to, swap: swap}
	return nil
}
