package encode

import (
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/variants"
)

// An editedPcap hands checked records to its pcapEncoder.
type editedPcap struct {
	*pcapEncoder
	// current is the interface of the packet being written, and data a copy of its bytes.
	current variants.Interface
	data    []byte
}

func (e *editedPcap) encode(r *checked) error {
	record := r.record
	if record.Kind != variants.KindPacket {
		record.Interface = nil
		if record.Kind == variants.KindInterface {
			record.Interface = new(r.from)
		}
		e.sectionOrder = r.order
		e.leaveOut(&record)
		return nil
	}
	if record.Block != nil {
		record.Interface = &r.from
		r.from.LinkType = e.portableLink(&record)
		r.from.FCS = fcsOfPacket(&record, r.order)
	}
	if hasNegativeTicks(&record, r.order) {
		record.Time = math.MinInt64
	}
	e.isFromPcapng = record.Block != nil && record.Marks&variants.Untimed == 0
	if e.current != r.from {
		e.current = r.from
		e.from = nil // it tells interfaces apart by their address, which stays the same here
	}
	record.Interface = &e.current
	record.Block = nil
	record.Marks &^= variants.Untimed
	e.data = append(e.data[:0], record.Data...)
	record.Data = e.data
	if err := e.Encode([]variants.Record{record}); err != nil {
		return err
	}
	if r.record.Marks&variants.Untimed != 0 {
		e.log.Add(finding.TimesMissing, record.Offset, 1)
	}
	if r.record.Block != nil {
		logDroppedOptions(e.log, &r.record, r.order)
	}
	return nil
}
