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
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

const (
	// A suspect is decided after patience more packets, or once mostWaiting suspects or spans wait behind it.
	patience, mostWaiting = 1 << 16, 1 << 12
	// alreadyMarked are the packets whose damage has been reported as such.
	alreadyMarked = variants.Cut | variants.Guessed | variants.Doubtful
)

// An Auditor checks the packets of one input.
type Auditor struct {
	log     *finding.Log
	spans   spanMarker
	senders senderTable
	// overall counts the checksums of all senders together.
	overall  history
	packets  int64
	suspects []suspect
	// routine has an element for each record of the batch at hand.
	routine []packet.Routine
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

// New returns an Auditor that adds its findings to a log. It puts itself between the log and the log's OnSpan.
func New(log *finding.Log) *Auditor {
	a := &Auditor{log: log, senders: newSenderTable(), spans: spanMarker{log: log, deliver: log.OnSpan}}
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
	a.routine = slices.Grow(a.routine[:0], len(batch))[:len(batch)]
	packet.FindRoutine(batch, a.routine)
	for i := a.learnRoutine(batch, 0); i < len(batch); i = a.learnRoutine(batch, i+1) {
		record := &batch[i]
		if record.Kind != variants.KindPacket {
			continue
		}
		a.packets++
		if record.Marks&alreadyMarked != 0 {
			continue
		}
		s, isSuspect := a.checkPacket(record)
		if isSuspect {
			s.place = place{number: a.packets, offset: record.Offset, end: a.endOf(batch, i)}
			a.suspects = append(a.suspects, s)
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

func (a *Auditor) endOf(batch []variants.Record, i int) int64 {
	if i+1 < len(batch) {
		return batch[i+1].Offset
	}
	return a.log.Offset()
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

// learnRoutine is the fast path of checkPacket. It deals with the routine packets from an index on, and returns the
// index of the first other record.
func (a *Auditor) learnRoutine(batch []variants.Record, from int) int {
	count, overUDP := 0, uint32(0)
	for _, routine := range a.routine[from:] {
		if !routine.IsFound() || mayStateFCS(&batch[from+count]) {
			break
		}
		sender := a.senders.inFirstSlot(uint64(routine.Sender))
		if sender == nil {
			sender = a.senders.get(uint64(routine.Sender))
		}
		sender.addRight(routine.Protocol, 1)
		count++
		if routine.Protocol == packet.UDP {
			overUDP++
		}
	}
	a.overall.addRight(packet.UDP, overUDP)
	a.overall.addRight(packet.TCP, uint32(count)-overUDP)
	a.packets += int64(count)
	return from + count
}

// checkPacket learns from a packet's checksums, and returns the innermost that is wrong and may be an exception.
func (a *Auditor) checkPacket(record *variants.Record) (s suspect, isSuspect bool) {
	link := record.Interface.LinkType
	fcs := checkFCS(record)
	// The interface that captured a frame decides whether its FCS is kept, so the link type stands as the sender.
	if fcs != packet.Unchecked && a.learn(a.senders.get(uint64(link)), packet.FCS, fcs) {
		s, isSuspect = suspect{sender: uint64(link), checksum: packet.FCS, outcome: fcs}, true
	}
	c := packet.CheckInnermost(link, record.Data)
	if c.Header == packet.Unchecked && c.Transport == packet.Unchecked {
		return s, isSuspect
	}
	sender := a.senders.get(c.Sender)
	if a.learn(sender, packet.IPv4Header, c.Header) {
		s, isSuspect = suspect{sender: c.Sender, checksum: packet.IPv4Header, outcome: c.Header}, true
	}
	if a.learn(sender, c.Protocol, c.Transport) {
		s, isSuspect = suspect{sender: c.Sender, checksum: c.Protocol, outcome: c.Transport}, true
	}
	return s, isSuspect
}

// learn counts one checksum, and reports whether it may be an exception.
func (a *Auditor) learn(sender *history, checksum packet.Checksum, outcome packet.Outcome) bool {
	if outcome == packet.Unchecked {
		return false
	}
	sender[checksum].add(outcome)
	if outcome == packet.Offloaded {
		return false
	}
	a.overall[checksum].add(outcome)
	return outcome != packet.Right && !sender[checksum].isNormallyWrong()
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

func (a *Auditor) isException(s suspect) bool {
	sender := a.senders.get(s.sender)
	switch {
	case sender[s.checksum].isNormallyRight():
		return true
	case s.outcome == packet.Zero, s.checksum == packet.Coalesced: // these have other causes, so they need that proof
		return false
	}
	// Little is known of the sender, whose address may itself be damaged. Then the capture as a whole must speak for it.
	return sender.hasOnlyOneFault() && a.overall.like(s.checksum).isNormallyRight()
}
