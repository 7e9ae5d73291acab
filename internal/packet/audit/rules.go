package audit

// This file decides whether a wrong checksum is an exception. It is one if its sender normally gets that checksum right.
// If the sender has hardly been seen, it is one if all senders together do.

import "example.com/pcapmend/internal/packet"

const (
	// A checksum is normally right if it was right at least leastRight times, and rightPerWrong times for each fault.
	leastRight, rightPerWrong = 4, 4
	// It is normally wrong, so that its faults need not be kept, if it was wrong leastWrong times and more often than not.
	leastWrong = 32
)

func isNormallyRight(right, wrong uint32) bool {
	return right >= leastRight && right/rightPerWrong >= wrong
}

func isNormallyWrong(t packet.Tally) bool {
	return t.NotRight() >= leastWrong && t.NotRight() > t.Right
}

// mayBeException reports whether a wrong checksum, which has been learned, is worth a decision later.
func (a *Auditor) mayBeException(sender uint64, checksum packet.Checksum) bool {
	return !isNormallyWrong(a.senders.Of(sender)[checksum])
}

func (a *Auditor) isException(s suspect) bool {
	sender := a.senders.Of(s.sender)
	switch {
	case isNormallyRight(sender[s.checksum].Right, sender[s.checksum].NotRight()):
		return true
	case s.outcome == packet.Zero, s.checksum == packet.Coalesced: // these have other causes, so they need that proof
		return false
	}
	// Little is known of the sender, whose address may itself be damaged. Then the capture as a whole must speak for it.
	// One packet's two checksums may both be wrong, as both cover the addresses.
	hasOnlyOneFault := sender.Transport().NotRight() <= 1 && sender[packet.IPv4Header].NotRight() <= 1
	all := a.overall(s.checksum)
	return hasOnlyOneFault && isNormallyRight(all.Right, all.Wrong)
}

// overall returns all senders' tally of a checksum or, if that is too short to go by, TCP's.
func (a *Auditor) overall(checksum packet.Checksum) packet.Tally {
	t := a.senders.All[checksum]
	if (checksum == packet.UDP || checksum == packet.ICMP) && t.Right < leastRight && t.Wrong <= 1 {
		return a.senders.All[packet.TCP]
	}
	return t
}
