package repair

import (
	"regexp"
	"slices"
	"sync"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
)

const (
	shortestMessage, longestMessage = 6, 1024
	// mostTrials bounds the work on a record that is full of lines.
	mostTrials = 64
)

var tcpdumpMessages = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(\^C)?\r*\n?((tcpdump: .*|listening on .*|dropped privs to .*|` +
		`\d+ packets? (captured|received by filter|dropped by kernel|dropped by interface))\r*\n|Got \d+\r)+$`)
})

// liftMessage takes lines of text out of the record that v starts with. A
// capture program's messages land there when they share its output, as it
// writes them between two buffers of packets. It needs proof: the packet's
// checksum, or tcpdump's own words.
func (p *pcap) liftMessage(v evidence.View) bool {
	b := v.Data
	size, _, _, sound := p.Weigh(b, 0)
	if sound && size+shortestMessage <= len(b) && text.IsText(b[size:size+shortestMessage]) && p.Verify(b, p.Head(b)) == packet.Proven {
		return false
	}
	starts := size
	if !sound {
		size, starts = p.Largest(), p.HeadSize
	}
	lines := findLines(b[:min(len(b), starts+longestMessage)], starts)
	if len(lines) == 0 {
		return false
	}
	next, found := p.Seek(v, 1, min(size+longestMessage, evidence.Reach/2))
	if !found && !(v.Edge == evidence.End && next == len(b)) {
		return false
	}
	var lifted []line
	for _, l := range lines {
		for _, start := range l.starts(next-size, p.HeadSize) {
			if l.end >= next || l.end-start < shortestMessage { // text that follows the record is a gap like any other
				continue
			}
			record := slices.Concat(b[:start], b[l.end:next])
			if size, _, _, ok := p.Weigh(record, 0); ok && size == len(record) &&
				(tcpdumpMessages().Match(b[start:l.end]) || p.Verify(record, p.Head(record)) == packet.Proven && start >= p.HeadSize) {
				lifted = append(lifted, line{start, l.end})
			}
		}
	}
	if len(lifted) != 1 {
		return false
	}
	l := lifted[0]
	whole := p.keep(func(dst []byte) []byte { return append(append(dst, b[:l.start]...), b[l.end:next]...) })
	verdict := p.Rule(evidence.View{Data: whole, Edge: evidence.End}, false)
	if verdict.Ruling != evidence.Sound && verdict.Ruling != evidence.Swapped || verdict.Size != len(whole) {
		return false
	}
	p.emit(p.mend(whole, verdict), l.start)
	p.describe(messageLifted, "text stands inside a record")
	p.skip(messageLifted, b[l.start:l.end])
	p.place(Records, next-l.end, 0)
	p.advance(next - l.start)
	return true
}

// A line is text that ends with a line end. It may start earlier than the message in it.
type line struct{ start, end int }

// findLines lists the lines in those stretches of text that start before an offset.
func findLines(b []byte, before int) (lines []line) {
	for at := 1; at < min(len(b), before) && len(lines) < mostTrials; at++ {
		start := at
		for end := at + text.LeadingText(b[at:]); at < end; at++ {
			if (b[at] == '\n' || b[at] == '\r') && at+1-start >= shortestMessage && len(lines) < mostTrials {
				lines = append(lines, line{start, at + 1})
			}
		}
	}
	return lines
}

// starts lists where a message that ends with the line can start: in the header
// anywhere, and after it where the record's excess length says.
func (l line) starts(excess, headSize int) (starts []int) {
	for start := l.start; start < headSize; start++ {
		starts = append(starts, start)
	}
	if start := l.end - excess; start >= max(l.start, headSize) && excess > 0 {
		starts = append(starts, start)
	}
	return starts
}
