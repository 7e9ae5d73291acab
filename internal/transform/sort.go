package transform

import (
	"errors"
	"math"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/transform/extsort"
	"example.com/pcapmend/variants"
)

// SortMemory is the usual SortOptions.Memory. With the other blocks and the garbage collector's share, the whole
// process stays within 256 MiB.
const SortMemory = 64 << 20

// LargeInput is the size from which a Sorter would need a temporary file.
const LargeInput = SortMemory / 2

// batchRecords keeps what Flush returns at a time within the processor's caches.
const batchRecords = 512

// SortOptions say how to sort.
type SortOptions struct {
	// Memory is how many bytes of packets are held before they go to a temporary file.
	Memory int
	// ForPcapng says that the blocks between the packets will be written, and so must be in a valid order.
	ForPcapng bool
	// KeepOrder only holds the records back until the end.
	KeepOrder bool
}

// A Sorter is a Stage that orders packets by time. Equal times keep their order, as with reordercap.
//
// If the packets are in order, all records come out as they went in. Otherwise the other records come first, as
// packets may depend on them. For pcapng they become one section, and the statistics come last.
type Sorter struct {
	options SortOptions
	log     *finding.Log
	codec   recordCodec
	// packets are stored by time, and others by how many packets came before them.
	packets, others *extsort.Store

	count, lastTime    int64
	isReordered        bool
	sections           int64
	hasBlocklessPacket bool

	// passes are what is left to do once Flush has begun.
	passes     []pass
	isFlushing bool
	batch      []variants.Record
	buf        []byte
}

// NewSorter returns a Sorter, which must be closed.
func NewSorter(options SortOptions, log *finding.Log) *Sorter {
	const othersShare = 8
	return &Sorter{
		options: options, log: log, codec: newRecordCodec(), lastTime: math.MinInt64,
		packets: extsort.New(options.Memory), others: extsort.New(options.Memory / othersShare),
	}
}

// IsReordered reports, once Flush has begun, whether the order changes.
func (s *Sorter) IsReordered() bool { return s.isReordered }

// MergesSections reports, once Flush has begun, whether packets leave their sections. Their blocks then need new
// interface numbers.
func (s *Sorter) MergesSections() bool {
	return s.isReordered && s.options.ForPcapng && (s.sections > 1 || s.sections == 1 && s.hasBlocklessPacket)
}

// Process implements Stage.
func (s *Sorter) Process(batch []variants.Record) ([]variants.Record, error) {
	for i := range batch {
		record := &batch[i]
		number, err := s.codec.numberOf(record.Interface)
		if err != nil {
			return nil, err
		}
		store, key := s.others, s.count
		switch record.Kind {
		case variants.KindPacket:
			store = s.packets
			if !s.options.KeepOrder {
				key = TimeOf(record)
			}
			s.notePacket(record, key)
		case variants.KindSection:
			s.sections++
		}
		stored, err := store.Add(key, storedSize(record))
		if err != nil {
			return nil, err
		}
		s.codec.put(stored, record, number)
	}
	return nil, nil
}

// TimeOf returns the time that Wireshark shows for a packet.
func TimeOf(record *variants.Record) int64 {
	if record.Block == nil && record.Interface.LinkType == linktype.ERF {
		if time, ok := linktype.ERFTime(record.Data); ok {
			return time
		}
	}
	return record.Time
}

func (s *Sorter) notePacket(record *variants.Record, time int64) {
	if time < s.lastTime {
		s.isReordered = true
		s.log.Add(finding.PacketsSorted, record.Offset, 1)
	}
	s.lastTime = time
	s.count++
	s.hasBlocklessPacket = s.hasBlocklessPacket || record.Block == nil
}

// A pass reads the packets, the other records, or both in their first order.
type pass struct {
	packets, others *extsort.Merger
	// taken counts the packets.
	taken int64
	// keep, if set, chooses among the other records, and may edit them.
	keep func(*variants.Record) bool
}

// next returns where the next record is, or nil at the end.
func (p *pass) next() (from *extsort.Merger, size int) {
	if p.others != nil {
		packetsBefore, size, ok := p.others.Peek()
		if ok && (p.packets == nil || packetsBefore == p.taken) {
			return p.others, size
		}
	}
	if p.packets != nil {
		if _, size, ok := p.packets.Peek(); ok {
			return p.packets, size
		}
	}
	return nil, 0
}

func (s *Sorter) plan() ([]pass, error) {
	packets, packetsErr := s.packets.Merge()
	others, othersErr := s.others.Merge()
	err := errors.Join(packetsErr, othersErr)
	switch {
	case !s.isReordered:
		return []pass{{packets: packets, others: others}}, err
	case !s.options.ForPcapng:
		return []pass{{others: others}, {packets: packets}}, err
	}
	if s.sections > 1 {
		s.log.Add(finding.SectionsMerged, 0, s.sections-1)
	}
	again, againErr := s.others.Merge()
	return []pass{
		{others: others, keep: new(sectionMerger).goesFirst},
		{packets: packets},
		{others: again, keep: new(sectionMerger).goesLast},
	}, errors.Join(err, againErr)
}

// Flush implements Stage.
func (s *Sorter) Flush() (_ []variants.Record, err error) {
	if !s.isFlushing {
		s.isFlushing = true
		s.passes, err = s.plan()
		if err != nil {
			return nil, err
		}
	}
	s.batch = s.batch[:0]
	for len(s.passes) > 0 && len(s.batch) < batchRecords {
		p := &s.passes[0]
		from, size := p.next()
		if from == nil {
			s.passes = s.passes[1:]
			continue
		}
		// The other records are always copied: the encoder may change them, and they may be read again.
		if from == p.packets {
			if stored, ok := from.Borrow(); ok {
				s.emit(p, stored)
				continue
			}
		}
		if len(s.batch) > 0 {
			break // taking would overwrite its bytes
		}
		s.buf = slices.Grow(s.buf[:0], size)[:size]
		if err := from.Take(s.buf); err != nil {
			return nil, err
		}
		s.emit(p, s.buf)
	}
	return s.batch, nil
}

// emit adds a stored record to the batch, if the pass keeps it.
func (s *Sorter) emit(p *pass, stored []byte) {
	last := len(s.batch)
	s.batch = append(s.batch, variants.Record{})
	record := &s.batch[last]
	s.codec.get(record, stored)
	if record.Kind == variants.KindPacket {
		p.taken++
	}
	if p.keep != nil && !p.keep(record) {
		s.batch = s.batch[:last]
	}
}

// Close removes the temporary files.
func (s *Sorter) Close() error { return errors.Join(s.packets.Close(), s.others.Close()) }

// A sectionMerger follows the records that are no packets, to make one section of them.
type sectionMerger struct {
	sections int
	// before counts the interfaces of earlier sections, and within those of this one.
	before, within uint32
}

// follow takes note of a record.
func (m *sectionMerger) follow(record *variants.Record) {
	switch {
	case record.Block == nil:
	case record.Kind == variants.KindSection:
		m.sections++
		m.before += m.within
		m.within = 0
	case record.Kind == variants.KindInterface:
		m.within++
	}
}

func (m *sectionMerger) goesFirst(record *variants.Record) bool {
	m.follow(record)
	isLaterHeader := record.Kind == variants.KindSection && m.sections > 1
	return !isStatistics(record) && !isLaterHeader
}

// goesLast chooses the statistics, and gives them the number that their interface has in the merged section.
func (m *sectionMerger) goesLast(record *variants.Record) bool {
	m.follow(record)
	if !isStatistics(record) {
		return false
	}
	order, _ := ngblock.WellFormed(record.Block)
	field := record.Block[ngblock.InterfaceIDAt:]
	number := uint32(math.MaxUint32) // the encoder leaves out those whose interface it was not given
	if order.Uint32(field) < m.within {
		number = m.before + order.Uint32(field)
	}
	order.PutUint32(field, number)
	return true
}
