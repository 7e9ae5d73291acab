package audit

import (
	"slices"

	"example.com/pcapmend/internal/finding"
)

// A spanMarker holds the log's spans back until their packets are decided, and cuts the marked packets out of them.
// It does nothing if deliver is nil.
type spanMarker struct {
	log     *finding.Log
	deliver func(finding.Span) error
	err     error

	// held lists the spans that the log has finished.
	held []finding.Span
	// All before the offset cutAt, and up to the packet cutAfter, has been cut off.
	cutAt, cutAfter int64
	// marked is the latest run of marked packets, which the next packet may extend.
	marked finding.Span
}

func (m *spanMarker) hold(span finding.Span) error {
	m.held = append(m.held, span)
	return m.err
}

// releaseBefore delivers the finished spans that end at an offset or before.
func (m *spanMarker) releaseBefore(offset int64) {
	for len(m.held) > 0 && m.held[0].Offset+m.held[0].Length <= offset {
		m.send(m.rest(m.held[0]))
		m.held = m.held[1:]
	}
}

// rest returns what has not been cut off a span.
func (m *spanMarker) rest(span finding.Span) finding.Span {
	if m.cutAt <= span.Offset {
		return span
	}
	span.Length -= m.cutAt - span.Offset
	span.Offset = m.cutAt
	span.Packets -= m.cutAfter + 1 - span.FirstPacket
	span.FirstPacket = m.cutAfter + 1
	if span.Packets == 0 {
		span.FirstPacket = 0
	}
	return span
}

// mark gives a packet a span of its own. Packets must be marked in order.
func (m *spanMarker) mark(p place) {
	if m.deliver == nil {
		return
	}
	m.releaseBefore(p.offset)
	around := m.log.OpenSpan()
	if len(m.held) > 0 {
		around = m.held[0]
	}
	end := min(p.end, around.Offset+around.Length)
	before := m.rest(around)
	before.Length = p.offset - before.Offset
	before.Packets = p.number - before.FirstPacket
	m.send(before)

	findings := append(slices.Clone(around.Findings), finding.ChecksumWrong.Name())
	if m.marked.Length == 0 || !slices.Equal(m.marked.Findings, findings) {
		m.flush()
		m.marked = finding.Span{Kind: finding.Records, Offset: p.offset, FirstPacket: p.number, Findings: findings}
	}
	m.marked.Length = end - m.marked.Offset
	m.marked.Packets++
	m.cutAt = end
	m.cutAfter = p.number
}

// send delivers a span that is not empty, after the marked packets before it.
func (m *spanMarker) send(span finding.Span) {
	if span.Length > 0 {
		m.flush()
		m.deliverUnlessFailed(span)
	}
}

func (m *spanMarker) flush() {
	if m.marked.Length > 0 {
		m.deliverUnlessFailed(m.marked)
		m.marked = finding.Span{}
	}
}

func (m *spanMarker) deliverUnlessFailed(span finding.Span) {
	if m.err == nil {
		m.err = m.deliver(span)
	}
}
