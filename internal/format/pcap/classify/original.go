package classify

// This file has the rules for an original length that is wrong, in a record that its captured length frames.

import (
	"math/bits"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

func (c *Classifier) isAbsurd(length uint32) bool {
	return length > max(resync.MaxWireLength, c.maxPacket)
}

// hasWildOriginal recognises an original length that no packet has. A reassembled message may be of any size, but is
// then cut only where readers demand it.
func (c *Classifier) hasWildOriginal(h layout.Header) bool {
	return c.isAbsurd(h.Original) && h.Captured < linktype.UsualMaxPacket
}

// hasCorruptOriginalLength tells a corrupt original length from that of a packet that was cut when it was captured.
func (c *Classifier) hasCorruptOriginalLength(b []byte, h layout.Header) bool {
	lengths := &c.writer.lengths
	switch {
	case h.Captured >= h.Original, lengths.Records() < leastToKnowLengths:
		return false
	case lengths.CutsAt(h.Captured), lengths.IsLoose():
		return false
	case !isOneBitApart(h):
		return false
	case c.measures(b, h, h.Captured) && !c.measures(b, h, h.Original): // the packet says that it is whole
		return true
	}
	return h.Original > linktype.UsualMaxPacket && c.Seeker.Damaged
}

// trueOriginal returns the likeliest length on the wire of a packet whose header has a wrong one.
func (c *Classifier) trueOriginal(b []byte, h layout.Header) uint32 {
	reversed, mayBeReversed := reversedOriginal(h)
	own, measured := packet.SizeByIP(c.file.Link.Type, c.packet(b, h))
	byIP := uint32(own + c.file.Link.Padding)
	switch {
	case mayBeReversed && (c.writer.garblesOriginal || !measured || c.measures(b, h, reversed)):
		return reversed
	case measured && byIP > h.Captured:
		return byIP
	}
	return h.Captured
}

// reversedOriginal reads the original length in the other byte order, and reports whether that is a better one.
func reversedOriginal(h layout.Header) (uint32, bool) {
	reversed := bits.ReverseBytes32(h.Original)
	return reversed, h.Captured <= reversed && reversed <= linktype.UsualMaxPacket && reversed < h.Original
}

// withTrueOriginal corrects an original length before the header is weighed, where the fault is the writer's and so
// does not speak against the header.
func (c *Classifier) withTrueOriginal(b []byte, h layout.Header) layout.Header {
	if h.Original <= h.Captured || h.Captured > c.maxPacket {
		return h
	}
	reversed, mayBeReversed := reversedOriginal(h)
	switch {
	case reversed == h.Captured && h.Original > resync.MaxWireLength:
		h.Original = reversed
	case !c.writer.garblesOriginal:
	case mayBeReversed, c.hasWildOriginal(h): // reversed, a multiple of 256 is not absurd: only the others tell
		h.Original = c.trueOriginal(b, h)
	}
	return h
}

// areOftenAbsurd reports whether absurd original lengths are the writer's fault rather than damage.
func (c *Classifier) areOftenAbsurd(samples []survey.Sample) bool {
	absurd := 0
	for _, s := range samples {
		if !s.Swapped && c.isAbsurd(s.Header.Original) {
			absurd++
		}
	}
	return absurd >= leastMisstated && absurd*commonOneIn > len(samples)
}
