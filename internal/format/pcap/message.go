package pcap

// A capture program whose messages share its output writes them between two buffers of packets, which is usually in
// the middle of a record. This file takes such text out again.

import (
	"regexp"
	"slices"
	"sync"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
)

// mostLines bounds the work on a record that is full of text.
const mostLines = 64

var tcpdumpMessages = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\^C)?\r*\n?((tcpdump: .*|listening on .*|dropped privs to .*|` +
		`\d+ packets? (captured|received by filter|dropped by kernel|dropped by interface))\r*\n|Got \d+\r)+$`)
})

// A textRange places text that ends with a line end.
type textRange struct{ start, end int }

// A message is text inside a record.
type message struct {
	text textRange
	// record is the record without the text, and framing what that is.
	record  []byte
	framing classify.Framing
}

// findMessage looks for text inside the record that v starts with. It must be the only text whose removal gives a
// sound record.
func (d *decoder) findMessage(v resync.View) (message, bool) {
	if !d.in.Salvages() {
		return message{}, false
	}
	places, end := d.possibleMessages(v)
	places = slices.DeleteFunc(places, func(place textRange) bool { return !d.isProvenMessage(v.Data[:end], place) })
	if len(places) != 1 {
		return message{}, false
	}
	m := message{text: places[0]}
	m.record = d.in.Store(func(dst []byte) []byte {
		dst = append(dst, v.Data[:m.text.start]...)
		return append(dst, v.Data[m.text.end:end]...)
	})
	m.framing = d.classifier.Classify(resync.View{Data: m.record, Edge: resync.End}, false)
	sound := m.framing.Status == resync.Sound || m.framing.Status == resync.Swapped
	return m, sound && m.framing.Size == len(m.record)
}

// possibleMessages lists where a message can lie in the record that v starts with, and says where that record ends.
func (d *decoder) possibleMessages(v resync.View) (places []textRange, end int) {
	b, headerSize := v.Data, d.file.Layout.HeaderSize
	candidate, soundHeader := d.classifier.WeighAfter(b, 0)
	size, startsBefore := candidate.Size, candidate.Size
	switch {
	case !soundHeader: // then the text starts inside the header
		size, startsBefore = d.LargestRecord(), headerSize
	case d.isWholeBeforeText(b, size):
		return nil, 0
	}
	lines := findLines(b[:min(len(b), startsBefore+format.LongestMessage)], startsBefore)
	if len(lines) == 0 {
		return nil, 0
	}
	end, found := d.classifier.Seeker.Seek(v, 1, min(size+format.LongestMessage, resync.Reach/2))
	if !found && (v.Edge != resync.End || end != len(b)) {
		return nil, 0
	}
	for _, line := range lines {
		if line.end < end { // text after the record is a gap like any other
			places = append(places, line.suffixes(headerSize, end-size)...)
		}
	}
	return places, end
}

// isWholeBeforeText reports whether a record of some size passes its checksums, and text only follows it.
func (d *decoder) isWholeBeforeText(b []byte, size int) bool {
	return size+format.ShortestMessage <= len(b) && text.IsText(b[size:size+format.ShortestMessage]) &&
		d.classifier.Verify(b, d.file.Layout.Read(b)) == packet.Proven
}

// isProvenMessage asks for a record of the right size without the text, and for tcpdump's own words or a checksum.
func (d *decoder) isProvenMessage(damaged []byte, place textRange) bool {
	if place.end-place.start < format.ShortestMessage {
		return false
	}
	record := slices.Concat(damaged[:place.start], damaged[place.end:])
	candidate, ok := d.classifier.WeighAfter(record, 0)
	switch {
	case !ok || candidate.Size != len(record):
		return false
	case tcpdumpMessages().Match(damaged[place.start:place.end]):
		return true
	}
	inHeader := place.start < d.file.Layout.HeaderSize // no checksum covers that
	return !inHeader && d.classifier.Verify(record, d.file.Layout.Read(record)) == packet.Proven
}

func (d *decoder) emitWithoutMessage(m message) {
	d.in.Emit(d.makeRecord(m.record, m.framing), m.text.start)
	d.in.SkipBecause(finding.MessageLifted, m.text.end-m.text.start, "text stands inside a record")
	d.in.ConsumeRest(len(m.record) - m.text.start)
}

// findLines lists, for each stretch of text that starts before an offset, the text up to each of its line ends.
func findLines(b []byte, before int) []textRange {
	var lines []textRange
	for start := 1; start < min(len(b), before); {
		length := text.LeadingText(b[start:])
		for end := start + format.ShortestMessage; end <= start+length; end++ {
			if b[end-1] != '\n' && b[end-1] != '\r' {
				continue
			}
			lines = append(lines, textRange{start: start, end: end})
			if len(lines) == mostLines {
				return lines
			}
		}
		start += length + 1
	}
	return lines
}

// suffixes lists the parts of a line that can be the message, as the record's own bytes before it may look like text
// too. A message can start anywhere in the header. After the header, it is as long as the record's excess.
func (line textRange) suffixes(headerSize, excess int) []textRange {
	var suffixes []textRange
	for start := line.start; start < headerSize; start++ {
		suffixes = append(suffixes, textRange{start: start, end: line.end})
	}
	if excess > 0 && line.end-excess >= max(line.start, headerSize) {
		suffixes = append(suffixes, textRange{start: line.end - excess, end: line.end})
	}
	return suffixes
}
