package transform

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/variants"
)

// A Slicer is a Stage that states one snapshot length for every interface, and cuts longer packets to it.
type Slicer struct {
	snapLen    uint32
	log        *finding.Log
	interfaces interfaceMap
}

// NewSlicer returns a Slicer for a snapshot length that is not zero.
func NewSlicer(snapLen uint32, log *finding.Log) *Slicer {
	state := func(from variants.Interface) variants.Interface {
		from.SnapLen = snapLen
		return from
	}
	return &Slicer{snapLen: snapLen, log: log, interfaces: interfaceMap{change: state}}
}

// Process implements Stage.
func (s *Slicer) Process(batch []variants.Record) ([]variants.Record, error) {
	for i := range batch {
		record := &batch[i]
		if record.Interface == nil {
			continue
		}
		changed, isNew := s.interfaces.copyOf(record.Interface)
		if isNew && record.Interface.SnapLen != s.snapLen {
			s.log.Add(finding.SnapLenGiven, record.Offset, 1)
		}
		record.Interface = changed
		if surplus := int64(len(record.Data)) - int64(s.snapLen); surplus > 0 {
			record.Data = record.Data[:s.snapLen:s.snapLen]
			s.log.Add(finding.PacketsSliced, record.Offset, 1)
			s.log.AddBytes(finding.PacketsSliced, surplus)
		}
	}
	return batch, nil
}

// Flush implements Stage.
func (*Slicer) Flush() ([]variants.Record, error) { return nil, nil }
