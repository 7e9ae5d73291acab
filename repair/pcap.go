package repair

import (
	"fmt"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A pcap reads one file of any dialect.
type pcap struct {
	*Reader
	*evidence.Judge
	from    *variants.Interface
	header  variants.FileHeader
	adjust  func(*variants.Record, []byte, *variants.FileHeader)
	snapLen uint32 // as stated
	astray  bool   // the chain has broken inside a damaged compressed member
}

func formatOf(reading heuristics.Reading) evidence.Format {
	return evidence.Format{
		Layout: evidence.LayoutOf(reading.Dialect, evidence.Order(reading.ByteOrder)), Tick: evidence.Tick(reading.Resolution),
		Link: reading.Link, SnapLen: reading.Header.SnapLen, EitherLengthOrder: reading.Dialect.EitherLengthOrder,
	}
}

func newPcap(r *Reader, reading heuristics.Reading, v evidence.View) (*pcap, error) {
	from, err := r.mendHeader(&reading)
	if err != nil {
		return nil, err
	}
	judge := evidence.NewJudge(formatOf(reading), r.catalog, &r.budget, v.From(reading.HeaderSize))
	r.emit(variants.Record{Kind: variants.KindInterface, Interface: from}, reading.HeaderSize)
	return &pcap{Reader: r, Judge: judge, from: from, header: reading.Header, adjust: reading.Dialect.Adjust, snapLen: from.SnapLen}, nil
}

func (p *pcap) seek(v evidence.View, from, to int) (int, bool) {
	p.Damaged = true
	return p.Seek(v, from, to)
}

func (p *pcap) reads(reading heuristics.Reading) bool {
	return reading.Dialect != nil && formatOf(reading).Layout == p.Layout
}

func (p *pcap) run() (doubt bool) {
	held, base, first := p.win.Bytes(), p.win.Offset(), len(p.batch)
	if len(p.unpacker.spoiled) > 0 {
		return true
	}
	count, size, doubt := p.Run(held, base, p.from, p.batch[first:cap(p.batch)])
	p.batch = p.batch[:first+count]
	if count == 0 {
		return doubt
	}
	if p.adjust == nil && p.Link.Padding == 0 && p.retyper == nil && !p.RunsPast(p.snapLen) {
		p.observe(p.from)
		p.place(Records, size, count)
		p.advance(size)
		return doubt
	}
	for i := first; i < len(p.batch); i++ {
		record, end := &p.batch[i], base+int64(size)
		if i+1 < len(p.batch) {
			end = p.batch[i+1].Offset
		}
		b := held[record.Offset-base:]
		if len(record.Data) != int(record.Length) && p.Head(b).Captured == record.Length {
			p.noteSwap(b)
		}
		p.complete(record, b)
		p.account(record, int(end-record.Offset))
	}
	return doubt
}

func (p *pcap) judge(v evidence.View) error {
	if p.catalog.IsHeader(v.Data) {
		p.part = nil
		return nil
	}
	p.Damaged = p.Damaged || p.unpacker.isSpoiled(p.win.Offset())
	verdict := p.Rule(v, p.options.Salvage)
	switch verdict.Ruling {
	case evidence.Undecided:
		return p.widen(v, verdict.Size)
	case evidence.PartialHeader:
		p.dropTail(v.Data)
		return nil
	case evidence.Junk, evidence.Unconfirmed:
		if p.options.Salvage && p.liftMessage(v) {
			return nil
		}
	}
	if verdict.Ruling == evidence.Junk || p.isEcho(v.Data, verdict) {
		p.openGap(p.explain(v.Data))
		return nil
	}
	record := p.mend(v.Data, verdict)
	if verdict.Ruling == evidence.Unconfirmed && !text.IsText(v.Data[verdict.Size:][:p.HeadSize]) || p.unpacker.isSpoiled(p.win.Offset()) {
		p.doubt(&record, p.Verify(v.Data, verdict.Head))
	}
	p.emit(record, verdict.Size)
	return nil
}

// isEcho recognises what a decompressor makes up once it has lost its way: scraps
// of earlier records. From there to the member's end, only proof or a flawless record counts.
func (p *pcap) isEcho(b []byte, verdict evidence.Verdict) bool {
	if !p.unpacker.isSpoiled(p.win.Offset()) {
		p.astray = false
		return false
	}
	proof, framed := p.Verify(b, verdict.Head), verdict.Ruling <= evidence.Swapped || verdict.Ruling == evidence.CutByEnd
	p.astray = p.astray || !framed || verdict.Head.Overflows(p.Tick)
	return p.astray && !(p.Follows(verdict.Head) && (proof == packet.Proven || framed && proof != packet.Broken))
}

// mend makes a record of the bytes that a verdict is on.
func (p *pcap) mend(b []byte, verdict evidence.Verdict) variants.Record {
	h := verdict.Head
	end := p.HeadSize + int(h.Captured)
	record := variants.Record{Interface: p.from, Time: p.mendTime(h), Data: b[p.HeadSize:end:end], Length: h.Original}
	switch verdict.Ruling {
	case evidence.Sound, evidence.Swapped:
		p.Learn(b, h, verdict.Ruling == evidence.Swapped)
	default:
		p.LearnTime(h)
		p.Damaged = true
	}
	p.mendLengths(&record, b, verdict)
	p.complete(&record, b)
	return record
}

// complete applies what is particular to the dialect, and holds the packet against the snapshot length.
func (p *pcap) complete(record *variants.Record, head []byte) {
	if padding := p.Link.Padding; padding > 0 {
		record.Data = record.Data[min(padding, len(record.Data)):]
		record.Length -= min(uint32(padding), record.Length)
	}
	if p.adjust != nil {
		p.adjust(record, head[:p.HeadSize], &p.header)
		record.Length = max(record.Length, uint32(len(record.Data)))
	}
	if uint32(len(record.Data)) > p.snapLen {
		p.raiseSnapLen(record, p.snapLen, uint32(p.Link.Uncounted))
	}
}

// explain says why b does not start with a record. It is dear, so only the first gap gets it.
func (p *pcap) explain(b []byte) string {
	if p.tallies[bytesSkipped].count > 0 {
		return ""
	}
	h := p.Head(b)
	switch head := b[:p.HeadSize]; {
	case wire.IsZero(head):
		return "zeros stand where " + p.nextPacket() + " should"
	case text.IsText(head):
		return "text stands where " + p.nextPacket() + " should"
	case h.Captured > linktype.MaxPacket(p.Link.Type):
		return p.tooLong(h.Captured, p.Link.Type)
	}
	return fmt.Sprintf("%s claims %s of %s, and is like no record of this file", p.nextPacket(), text.Number(h.Captured), text.Count(h.Original, "byte"))
}
