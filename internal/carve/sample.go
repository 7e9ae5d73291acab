package carve

// This file says how alike the packets of two chains are. The packets of one capture repeat their addresses, ports and
// protocol numbers at the same offsets, whatever the link type, so it counts the bytes that their starts share.

import (
	"slices"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

const (
	// sampledPackets are kept of each end of a chain. Their first sampledBytes reach the ports of IPv4 in Ethernet.
	sampledPackets, sampledBytes = 6, 40
	// byChance is how many bytes unrelated packets may share.
	byChance likeness = 1.5
)

// A likeness is the number of bytes that a packet shares with the one most like it, on average.
type likeness float64

// rivals reports whether a likeness is not clearly less than another.
func (l likeness) rivals(other likeness) bool { return l+byChance >= 0.85*other }

type packetStart struct {
	bytes            [sampledBytes]byte
	captured, length uint32
	sender           uint64
	time             int64
}

func startOf(p *placedRecord) packetStart {
	start := packetStart{time: p.record.Time, length: p.record.Length, sender: p.sums.Sender}
	start.captured = uint32(copy(start.bytes[:], p.record.Data))
	return start
}

// A sample holds the starts of the last few packets that were added to it, in that order.
type sample struct {
	starts [sampledPackets]packetStart
	added  int64
}

func (s *sample) add(starts ...packetStart) {
	for _, start := range starts {
		if s.added >= sampledPackets {
			copy(s.starts[:], s.starts[1:])
		}
		s.starts[min(s.added, sampledPackets-1)] = start
		s.added++
	}
}

func (s *sample) last(count int) []packetStart { return s.all()[len(s.all())-count:] }

func (s *sample) all() []packetStart { return s.starts[:min(s.added, sampledPackets)] }

// likenessOf returns the most bytes that a packet shares with another of the sample. Zeros are too common to count.
func (s *sample) likenessOf(p *packetStart) likeness {
	most := 0
	for i := range s.all() {
		other := &s.starts[i]
		shared := 0
		for at, b := range &p.bytes {
			if b != 0 && b == other.bytes[at] {
				shared++
			}
		}
		if other != p {
			most = max(most, shared)
		}
	}
	return likeness(most)
}

// likenessTo compares with another sample. Given the same one, it says how alike its own packets are.
func (s *sample) likenessTo(other *sample) likeness {
	var sum likeness
	for i := range other.all() {
		sum += s.likenessOf(&other.starts[i])
	}
	return sum / likeness(max(1, len(other.all())))
}

// The shares for resembles. Other flows on the same link are loosely alike, and the same flows closely.
const loosely, closely likeness = 0.35, 0.7

// resembles reports whether the likeness of two samples reaches a share of that within the less uniform one.
func (s *sample) resembles(other *sample, share likeness) bool {
	const ofSinglePacket likeness = 24 // about what the packets of one flow share
	within := likeness(sampledBytes)
	for _, each := range [...]*sample{s, other} {
		if each.added > 1 {
			within = min(within, each.likenessTo(each))
		} else {
			within = min(within, ofSinglePacket)
		}
	}
	return s.likenessTo(other)+byChance >= share*within
}

// sharesSender reports whether the samples have IP packets from the same address. Known says that either has any.
func (s *sample) sharesSender(other *sample) (shares, known bool) {
	for _, a := range s.all() {
		for _, b := range other.all() {
			known = known || a.sender != 0 || b.sender != 0
			shares = shares || a.sender != 0 && a.sender == b.sender
		}
	}
	return shares, known
}

// fit returns the best that half of the packets achieve with a link type.
func (s *sample) fit(link variants.LinkType) packet.Fit {
	var fits []packet.Fit
	for _, p := range s.all() {
		fits = append(fits, packet.Examine(link, p.bytes[:p.captured], p.length))
	}
	if len(fits) == 0 {
		return packet.Unknown
	}
	slices.Sort(fits)
	return fits[len(fits)/2]
}
