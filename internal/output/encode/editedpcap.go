package encode

import (
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/variants"
)

// An editedPcap hands checked records to a pcapEncoder.
type editedPcap struct {
	plain *pcapEncoder
	// from is the interface of the packet being written, and data a copy of its bytes.
	from variants.Interface
	data []byte
}

func (e *editedPcap) finish() error { return e.plain.Finish() }

func (e *editedPcap) altered() bool { return e.plain.Altered() }

func (e *editedPcap) encode(r *checked) error {
	record := r.record
	if record.Kind != variants.KindPacket {
		record.Interface = nil
		if record.Kind == variants.KindInterface {
			record.Interface = new(r.from)
		}
		e.plain.sectionOrder = r.order
		e.plain.leaveOut(&record)
		return nil
	}
	if record.Block != nil {
		record.Interface = &r.from
		r.from.LinkType = e.plain.portableLink(&record)
		r.from.FCS = fcsOfPacket(&record, r.order)
	}
	if hasNegativeTicks(&record, r.order) {
		record.Time = math.MinInt64
	}
	e.plain.isFromPcapng = record.Block != nil && record.Marks&variants.Untimed == 0
	if e.from != r.from {
		e.from = r.from
		e.plain.from = nil // it tells interfaces apart by their address, which stays the same here
	}
	record.Interface = &e.from
	record.Block = nil
	record.Marks &^= variants.Untimed
	e.data = append(e.data[:0], record.Data...)
	record.Data = e.data
	if err := e.plain.Encode([]variants.Record{record}); err != nil {
		return err
	}
	if r.record.Marks&variants.Untimed != 0 {
		e.plain.log.Add(finding.TimesMissing, record.Offset, 1)
	}
	if r.record.Block != nil {
		logDroppedOptions(e.plain.log, &r.record, r.order)
	}
	return nil
}
