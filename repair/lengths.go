package repair

import (
	"fmt"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// mendLengths notes how a record's lengths differ from those written in b.
func (p *pcap) mendLengths(record *variants.Record, b []byte, verdict evidence.Verdict) {
	at, written := p.win.Offset(), p.Head(b)
	switch verdict.Ruling {
	case evidence.CutByEnd, evidence.CutByNext:
		p.noteCut(record, verdict.Ruling, min(written.Captured, record.Length))
	case evidence.Oversized:
		record.Marks |= variants.Cut
		if p.note(packetOversized, at) {
			p.describe(packetOversized, p.tooLong(written.Captured, p.Link.Type))
		}
	case evidence.WrongLength:
		record.Marks |= variants.Guessed
		if p.note(lengthMended, at) {
			p.describe(lengthMended, p.wrongLength(written.Captured, written.Original, record))
		}
	default:
		if verdict.Head.Captured != written.Captured {
			p.noteSwap(b)
		}
	}
	p.raiseOriginal(record)
}

func (r *Reader) tooLong(captured uint32, link variants.LinkType) string {
	return fmt.Sprintf("%s claims %s; %v allows %s", r.nextPacket(), text.Count(captured, "byte"), link, text.Number(linktype.MaxPacket(link)))
}

func (r *Reader) wrongLength(captured, original uint32, record *variants.Record) string {
	if link := record.Interface.LinkType; captured > linktype.MaxPacket(link) {
		return r.tooLong(captured, link)
	}
	return fmt.Sprintf("%s claims %s of %s, but holds %s of %s", r.nextPacket(),
		text.Number(captured), text.Count(original, "byte"), text.Number(len(record.Data)), text.Number(record.Length))
}

func (p *pcap) noteSwap(b []byte) {
	if !p.EitherLengthOrder && p.note(lengthsSwapped, p.win.Offset()) {
		h := p.Head(b)
		p.describe(lengthsSwapped, fmt.Sprintf("%s claims %s of %s, and ends after the fewer",
			p.nextPacket(), text.Number(h.Captured), text.Count(h.Original, "byte")))
	}
}

// raiseOriginal keeps every byte of a packet that claims to have had fewer on the wire.
func (r *Reader) raiseOriginal(record *variants.Record) {
	captured := uint32(len(record.Data))
	if record.Length < captured && r.note(originalTooSmall, r.win.Offset()) {
		r.describe(originalTooSmall, fmt.Sprintf("%s holds %s but gives its length as %s",
			r.nextPacket(), text.Count(captured, "byte"), text.Number(record.Length)))
	}
	record.Length = max(record.Length, captured)
}
