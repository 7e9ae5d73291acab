package finding

import (
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// SpanKind says what a Span holds.
type SpanKind string

// The kinds of span.
const (
	Header  SpanKind = "header"
	Records SpanKind = "records"
	Skipped SpanKind = "skipped"
)

// A Span is a stretch of the input whose records have the same findings.
// repair.Span documents the fields.
type Span struct {
	Kind        SpanKind
	Offset      int64
	Length      int64
	FirstPacket int64
	Packets     int64
	Findings    []string
	Content     string
}

// Totals count the packets, and the bytes in each kind of span.
type Totals struct {
	Packets                   int64
	Headers, Records, Skipped int64
}

// Totals returns the account so far.
func (l *Log) Totals() Totals { return l.totals }

// Offset returns where the first byte lies that is not accounted for.
func (l *Log) Offset() int64 { return l.span.Offset + l.span.Length }

// NextPacket names the packet that is being read, for messages.
func (l *Log) NextPacket() string { return "packet " + text.Number(l.totals.Packets+1) }

// AccountHeader accounts for the next bytes as a header, or another record that is no packet.
// They take the pending findings.
func (l *Log) AccountHeader(size int) {
	l.extendSpan(Header, size)
	l.totals.Headers += int64(size)
}

// AccountPackets accounts for the next bytes as the records of some packets. They take the pending findings.
func (l *Log) AccountPackets(size, packets int) {
	l.extendSpan(Records, size)
	if l.span.Packets == 0 && packets > 0 {
		l.span.FirstPacket = l.totals.Packets + 1
	}
	l.span.Packets += int64(packets)
	l.totals.Packets += int64(packets)
	l.totals.Records += int64(size)
}

// AccountSkipped accounts for the next bytes as dropped. Pieces that adjoin count as one occurrence.
func (l *Log) AccountSkipped(kind Kind, data []byte) {
	if len(data) == 0 {
		return
	}
	offset := l.Offset()
	l.ClearPending()
	l.pending.add(kind)
	if !l.continuesSpan(Skipped) {
		l.startSpan(Skipped)
		l.Add(kind, offset, 1)
		l.span.Content = contentOf(data)
	} else if l.span.Content != "" && l.span.Content != contentOf(data) {
		l.span.Content = ""
	}
	l.extendSpan(Skipped, len(data))
	l.totals.Skipped += int64(len(data))
	l.AddBytes(kind, int64(len(data)))
	if l.OnSkip != nil && l.failure == nil {
		l.failure = l.OnSkip(offset, data)
	}
}

// OpenSpan returns the span that has not been given to OnSpan yet, as far as it has come.
func (l *Log) OpenSpan() Span {
	span := l.span
	span.Findings = l.spanKinds.names()
	return span
}

// Finish ends the last span.
func (l *Log) Finish() { l.startSpan("") }

func (l *Log) continuesSpan(kind SpanKind) bool {
	return l.span.Kind == kind && l.spanKinds == l.pending
}

func (l *Log) extendSpan(kind SpanKind, size int) {
	if !l.continuesSpan(kind) {
		l.startSpan(kind)
	}
	l.span.Length += int64(size)
	l.ClearPending()
}

func (l *Log) startSpan(kind SpanKind) {
	if l.span.Length > 0 && l.OnSpan != nil && l.failure == nil {
		l.failure = l.OnSpan(l.OpenSpan())
	}
	l.span = Span{Kind: kind, Offset: l.Offset()}
	l.spanKinds = l.pending
}

func contentOf(data []byte) string {
	switch {
	case wire.IsZero(data):
		return "zeros"
	case text.IsText(data):
		return "text"
	}
	return ""
}
