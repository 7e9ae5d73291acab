package classify

import (
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// A file that is cut inside a packet, with another appended, can look sound: the bytes that the packet lacks may be just
// the other's file header and first records. A capture that was sent over the captured link looks the same, so only the
// packet itself can tell.

// mayHideFile reports whether a record in a damaged file holds a file header, and leads to nothing better than
// well-formed headers. A joined file's records are such when they are read a few bytes off.
func (c *Classifier) mayHideFile(v resync.View, h layout.Header) bool {
	if !c.Seeker.Damaged || c.isConfirmedByNext(v, h) {
		return false
	}
	size := min(len(v.Data), c.layout.RecordSize(h))
	return c.catalog.FindHeader(v.Data, 1, size) < size
}

// findJoinedFile returns where a file starts inside a record, if the record's packet is spoiled by it.
func (c *Classifier) findJoinedFile(record []byte, h layout.Header) (int, bool) {
	const shortestHeaders = 28 // of IPv4 and UDP; no payload starts earlier
	at, found := c.findFileAtEnd(record)
	if !found {
		return 0, false
	}
	coversHeaders := at < c.packetAt()+shortestHeaders && c.writer.fitsItsLink()
	return at, coversHeaders || c.writer.blamesDamage(packet.Check(c.file.Link.Type, c.packet(record, h)))
}

// findFileAtEnd looks for a file header, and any number of its records, that end exactly where a record does.
// It returns the offset of the first file header, as more stubs may lie before that file.
func (c *Classifier) findFileAtEnd(record []byte) (int, bool) {
	const mostStubs = 4
	first := c.catalog.FindHeader(record, c.layout.HeaderSize, len(record))
	for at, stubs := first, 0; at < len(record) && stubs < mostStubs; stubs++ {
		rest := record[at:]
		if c.catalog.LeadsTo(rest, len(rest), len(rest)) {
			return first, true
		}
		at = c.catalog.FindHeader(record, at+1, len(record))
	}
	return 0, false
}

// hideJoinedFile reports whether one of the first samples of a file that seems sound has another file starting in it.
func (c *Classifier) hideJoinedFile(v resync.View, samples []survey.Sample) bool {
	recordOf := func(s survey.Sample) []byte { return v.Data[s.At:][:c.layout.RecordSize(s.Header)] }
	suspect := slices.IndexFunc(samples, func(s survey.Sample) bool {
		if s.At+c.layout.RecordSize(s.Header) > min(len(v.Data), searchedForFiles) {
			return false
		}
		_, found := c.findFileAtEnd(recordOf(s))
		return found
	})
	if suspect < 0 {
		return false
	}
	for i, s := range samples {
		if i != suspect {
			c.writer.senders.Learn(packet.Check(c.file.Link.Type, c.packet(v.Data[s.At:], s.Header)))
		}
	}
	_, found := c.findJoinedFile(recordOf(samples[suspect]), samples[suspect].Header)
	return found
}
