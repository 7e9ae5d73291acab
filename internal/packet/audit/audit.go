// Package audit finds damage inside packets, where the framing cannot show it, by their checksums.
//
// A wrong checksum alone means little: a capture made on the sender sees packets before the network card fills their
// checksums in. So the auditor learns for each sender whether its checksums are normally right, and reports only the
// exceptions. A sender's first packet can be one, so each decision waits until many later packets have been seen.
package audit

import (
	"fmt"
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const (
	// A suspect is decided after patience more packets, or once mostWaiting suspects or spans wait behind it.
	patience, mostWaiting = 1 << 16, 1 << 12
	// alreadyMarked are the packets whose damage has been reported as such.
	alreadyMarked = variants.Cut | variants.Guessed | variants.Doubtful
)

// A StatedFCS sets lengths to how many bytes of frame check sequence the file states for each record.
type StatedFCS func(batch []variants.Record, lengths []uint8)

// An Auditor checks the packets of one input.
type Auditor struct {
	log       *finding.Log
	statedFCS StatedFCS
	spans     spanMarker
	senders   packet.Senders
	packets   int64
	suspects  []suspect
	// These have an element for each record of the batch at hand.
	typical    []packet.Typical
	fcsLengths []uint8
	// isUnordered is set by StopMarking.
	isUnordered bool
}

// A suspect is a packet with a wrong checksum.
type suspect struct {
	place    place
	sender   uint64
	checksum packet.Checksum
	outcome  packet.Outcome
}

// A place is where a packet lies in the input. Its record ends at end or before.
type place struct{ number, offset, end int64 }

// NewAuditor returns an Auditor that adds its findings to a log. It puts itself between the log and the log's OnSpan.
func NewAuditor(log *finding.Log, statedFCS StatedFCS) *Auditor {
	a := &Auditor{log: log, statedFCS: statedFCS, spans: spanMarker{log: log, deliver: log.OnSpan}}
	if log.OnSpan != nil {
		log.OnSpan = a.spans.hold
	}
	return a
}

// StopMarking is for records that come in another order than the account has them. Wrong checksums are still found,
// but get no spans of their own.
func (a *Auditor) StopMarking() { a.isUnordered = true }

// Check takes the records that the log has accounted for since the last call. It returns the first error of OnSpan.
func (a *Auditor) Check(batch []variants.Record, isLast bool) error {
	a.typical = slices.Grow(a.typical[:0], len(batch))[:len(batch)]
	packet.FindTypical(batch, a.typical)
	a.fcsLengths = slices.Grow(a.fcsLengths[:0], len(batch))[:len(batch)]
	a.statedFCS(batch, a.fcsLengths)
	for i := a.learnTypical(0); i < len(batch); i = a.learnTypical(i + 1) {
		record := &batch[i]
		if record.Kind != variants.KindPacket {
			continue
		}
		a.packets++
		if record.Marks&alreadyMarked == 0 {
			a.checkPacket(batch, i)
		}
	}
	for len(a.suspects) > 0 && (isLast || a.isFirstDue()) {
		a.decide(a.suspects[0])
		a.suspects = a.suspects[1:]
	}
	a.spans.releaseBefore(a.undecidedFrom())
	if isLast {
		a.spans.flush()
	}
	return a.spans.err
}

// placeOf returns the place of the packet that was counted last.
func (a *Auditor) placeOf(batch []variants.Record, i int) place {
	p := place{number: a.packets, offset: batch[i].Offset, end: a.log.Offset()}
	if i+1 < len(batch) {
		p.end = batch[i+1].Offset
	}
	return p
}

func (a *Auditor) undecidedFrom() int64 {
	if len(a.suspects) > 0 {
		return a.suspects[0].place.offset
	}
	return a.log.Offset()
}

func (a *Auditor) isFirstDue() bool {
	return a.packets-a.suspects[0].place.number > patience || max(len(a.suspects), len(a.spans.held)) > mostWaiting
}

// learnTypical is the fast path of checkPacket. It deals with the typical packets from an index on, and returns the
// index of the first other record.
func (a *Auditor) learnTypical(from int) int {
	end := from
	for end < len(a.typical) && a.typical[end].IsFound() && a.fcsLengths[end] == 0 {
		end++
	}
	if end > from {
		a.senders.LearnTypical(a.typical[from:end])
		a.packets += int64(end - from)
	}
	return end
}

// checkPacket learns from a packet's checksums. The innermost that is wrong and may be an exception becomes a suspect.
func (a *Auditor) checkPacket(batch []variants.Record, i int) {
	record := &batch[i]
	var p link.Packet // a literal would be copied, which takes as long as the checksum of a small packet
	p.Link = record.Interface.LinkType
	p.Order = wire.OrderOf(record.Interface.ByteOrder)
	p.Data = record.Data
	p.Length = record.Length
	p.FCS = int(a.fcsLengths[i])
	fcs, ip := packet.CheckAll(&p)
	a.senders.Learn(ip)
	// The interface that captured a frame decides whether its FCS is kept, so the link type stands as the sender.
	if fcs != packet.Unchecked {
		a.senders.Learn(packet.Checksums{Sender: uint64(p.Link), Protocol: packet.FCS, Transport: fcs})
	}
	switch {
	case ip.Transport.IsWrong() && a.mayBeException(ip.Sender, ip.Protocol):
		a.suspects = append(a.suspects, suspect{a.placeOf(batch, i), ip.Sender, ip.Protocol, ip.Transport})
	case ip.Header.IsWrong() && a.mayBeException(ip.Sender, packet.IPv4Header):
		a.suspects = append(a.suspects, suspect{a.placeOf(batch, i), ip.Sender, packet.IPv4Header, ip.Header})
	case fcs.IsWrong() && a.mayBeException(uint64(p.Link), packet.FCS):
		a.suspects = append(a.suspects, suspect{a.placeOf(batch, i), uint64(p.Link), packet.FCS, fcs})
	}
}

var checksumNames = [packet.ChecksumCount]string{
	packet.IPv4Header: "IP header checksum", packet.TCP: "TCP checksum", packet.UDP: "UDP checksum",
	packet.ICMP: "ICMP checksum", packet.Coalesced: "TCP or UDP checksum", packet.FCS: "frame check sequence",
}

func (a *Auditor) decide(s suspect) {
	if !a.isException(s) {
		a.spans.releaseBefore(s.place.offset)
		return
	}
	if !a.log.Has(finding.ChecksumWrong) {
		a.log.Describe(finding.ChecksumWrong, fmt.Sprintf(
			"packet %s fails its %s, which is normally right here; the file or the wire has changed it",
			text.Number(s.place.number), checksumNames[s.checksum]))
	}
	a.log.Add(finding.ChecksumWrong, s.place.offset, 1)
	if !a.isUnordered {
		a.spans.mark(s.place)
	}
}
