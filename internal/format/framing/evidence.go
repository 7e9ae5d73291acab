package framing

import (
	"slices"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// EnoughRecords tell a capture's variant and link type.
const EnoughRecords = 64

// A Sample is what the first records of a chain say of it.
type Sample struct {
	// Bytes are those of the records.
	Bytes []byte
	Unit  Unit
	// Link is set if the packets tell it.
	Link *variants.LinkType

	shape *Shape
	// packets have their fractions of a second read as nanoseconds, so that none overflows.
	packets []variants.Record
}

// Sample reads the records that b starts with.
func (s *Shape) Sample(b []byte) Sample {
	sample := Sample{shape: s, Unit: Microseconds}
	for len(sample.packets) < EnoughRecords {
		rest := b[len(sample.Bytes):]
		record, size, ok := s.Framing.Read(rest, Nanoseconds)
		if !ok {
			break
		}
		sample.Bytes = b[:len(sample.Bytes)+size]
		if record.Kind != variants.KindPacket {
			continue
		}
		sample.packets = append(sample.packets, record)
		if s.Framing.blocks {
			sample.Unit = s.Framing.BlockUnit(rest)
		}
	}
	if !s.Framing.blocks && needNanoseconds(sample.packets) {
		sample.Unit = Nanoseconds
	}
	if link, ok := linkguess.Infer(sample.packets); ok {
		sample.Link = &link
	}
	return sample
}

// needNanoseconds reports whether too many fractions overflow as microseconds for junk at a chain's ends to explain it.
func needNanoseconds(packets []variants.Record) bool {
	const microsecondsInSecond, mostJunk = 1_000_000, 2
	overflows := 0
	for _, p := range packets {
		if p.Time%resync.Second >= microsecondsInSecond {
			overflows++
		}
	}
	return overflows > min(mostJunk, len(packets)/2)
}

// IsConvincing tells records with no file header from a table in a program. The detector asks for less, as it
// is shown a file that someone takes for a capture. A disk offers millions of tables.
func (s Sample) IsConvincing() bool {
	// How many records it takes, if none has a checksum to show.
	const leastBlocks, leastOfKnownLink, leastDated, leastUndated = 2, 6, 12, 32
	switch {
	case s.shape.Framing.blocks: // their lengths are repeated at their ends
		return len(s.packets) >= leastBlocks
	case s.Link != nil && slices.ContainsFunc(s.packets, s.hasChecksum):
		return true
	case len(s.packets) < leastOfKnownLink || !ticksLikeClock(s.packets):
		return false
	case !resync.IsDated(s.FirstTime()):
		return len(s.packets) >= leastUndated
	}
	return s.Link != nil || len(s.packets) >= leastDated
}

// FirstTime returns the time of the first packet, to a second. It is zero if there is none.
func (s Sample) FirstTime() int64 {
	if len(s.packets) == 0 {
		return 0
	}
	return s.packets[0].Time
}

func (s Sample) hasChecksum(p variants.Record) bool {
	measured := packet.Examine(*s.Link, p.Data, p.Length) == packet.Measured
	return measured && packet.Verify(*s.Link, p.Data) >= packet.HeaderProven
}

// ticksLikeClock reports whether most times go on from the one before, by ever different parts of a second.
func ticksLikeClock(packets []variants.Record) bool {
	steps := map[int64]bool{}
	forward := 0
	for i := 1; i < len(packets); i++ {
		step := packets[i].Time - packets[i-1].Time
		if 0 <= step && step < resync.Hour {
			forward++
			steps[step%resync.Second] = true
		}
	}
	return 4*forward >= 3*(len(packets)-1) && 4*(len(steps)-1) >= len(packets)
}

// FileHeader makes a pcap file header for the records, if their link type can be told. A capture that the packets
// carry can outweigh them with the detector, but not when they follow a header.
func (s Sample) FileHeader() []byte {
	const major, minor = 2, 4
	if s.shape.magic == 0 || s.Link == nil {
		return nil
	}
	order := s.shape.Framing.layout.Order
	header := order.AppendUint32(nil, s.shape.magic)
	header = order.AppendUint16(order.AppendUint16(header, major), minor)
	return order.AppendUint32(header, 0, 0, linktype.UsualMaxPacket, uint32(*s.Link))
}
