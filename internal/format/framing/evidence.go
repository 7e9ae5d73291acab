package framing

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// IsConvincing tells records with no file header from a table in a program. The detector asks for less, as it
// is shown a file that someone takes for a capture. A disk offers millions of tables.
func (f *Framing) IsConvincing(chain []byte) bool {
	if f.blocks { // their lengths are repeated at their ends
		return true
	}
	// How many records it takes, if none has a checksum to show.
	const leastOfKnownLink, leastDated, leastUndated = 6, 12, 32
	headers, packets := splitChain(&f.layout, chain)
	link, isKnown := linkguess.Infer(packets)
	hasChecksum := func(p variants.Record) bool {
		measured := packet.Examine(link, p.Data, p.Length) == packet.Measured
		return measured && packet.Verify(link, p.Data) >= packet.HeaderProven
	}
	switch {
	case isKnown && slices.ContainsFunc(packets, hasChecksum):
		return true
	case len(headers) < leastOfKnownLink || !ticksLikeClock(headers):
		return false
	case !resync.IsDate(headers[0].Seconds):
		return len(headers) >= leastUndated
	}
	return isKnown || len(headers) >= leastDated
}

func splitChain(l *layout.Layout, chain []byte) (headers []layout.Header, packets []variants.Record) {
	for len(chain) > 0 {
		h := l.Read(chain)
		headers = append(headers, h)
		packets = append(packets, variants.Record{Data: chain[l.HeaderSize:][:h.Captured], Length: h.Original})
		chain = chain[l.RecordSize(h):]
	}
	return headers, packets
}

// ticksLikeClock reports whether most times go on from the one before, by ever different parts of a second.
func ticksLikeClock(headers []layout.Header) bool {
	steps := map[int64]bool{}
	forward := 0
	for i := 1; i < len(headers); i++ {
		step := headers[i].Time(layout.Nanosecond) - headers[i-1].Time(layout.Nanosecond)
		if 0 <= step && step < resync.Hour {
			forward++
			steps[step%resync.Second] = true
		}
	}
	return 4*forward >= 3*(len(headers)-1) && 4*(len(steps)-1) >= len(headers)
}

// FileHeaderFor makes a file header for a chain, if its link type can be told. A capture that the packets carry can
// outweigh them with the detector, but not when they follow a header.
func (s *Shape) FileHeaderFor(chain []byte) []byte {
	const major, minor = 2, 4
	if s.magic == 0 {
		return nil
	}
	_, packets := splitChain(&s.Framing.layout, chain)
	link, ok := linkguess.Infer(packets)
	if !ok {
		return nil
	}
	order := s.Framing.layout.Order
	header := order.AppendUint32(nil, s.magic)
	header = order.AppendUint16(order.AppendUint16(header, major), minor)
	return order.AppendUint32(header, 0, 0, linktype.UsualMaxPacket, uint32(link))
}
