package repair

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// SpanKind says what a Span holds.
type SpanKind string

// The kinds of span.
const (
	Header  SpanKind = "header"  // file headers, and pcapng blocks that are no packets
	Records SpanKind = "records" // packets with their record headers
	Skipped SpanKind = "skipped"
)

// A Span is a stretch of the unpacked input. In order, the spans cover all of it.
type Span struct {
	Kind   SpanKind `json:"kind"`
	Offset int64    `json:"offset"`
	Length int64    `json:"length"`
	// FirstPacket counts from 1. Packets is how many start in the span.
	FirstPacket int64 `json:"first_packet,omitempty"`
	Packets     int64 `json:"packets,omitempty"`
	// Findings names the kinds that apply to every record of the span.
	Findings []string `json:"findings,omitempty"`
	// Content is "zeros" or "text" if a skipped span is nothing else.
	Content string `json:"content,omitempty"`
}

// Totals account for the bytes read so far. Once all is read,
// Unpacked = Headers + Records + Skipped + Text.
type Totals struct {
	Packets  int64 `json:"packets"`
	Unpacked int64 `json:"unpacked_bytes"`
	Headers  int64 `json:"header_bytes"`
	Records  int64 `json:"record_bytes"`
	Skipped  int64 `json:"skipped_bytes"`
	// Text is how many more bytes the input had for having passed as text. It may be negative.
	Text int64 `json:"text_bytes"`
}

type faultSet uint64

// A ledger keeps the findings and the account of bytes, in memory that does not grow.
type ledger struct {
	options *Options
	tallies [faultCount]tally
	totals  Totals
	// pending holds the faults of the record at hand.
	pending faultSet
	span    Span
	spanOf  faultSet
	// refused is the first fault that the options do not allow.
	refused *fault
	failure error
}

// note counts a fault of the record at hand. It reports whether it is the first of its kind, to be described.
func (l *ledger) note(f fault, offset int64) bool {
	l.pending |= 1 << f
	return l.count(f, offset, 1)
}

// count is note for faults that belong to no one record.
func (l *ledger) count(f fault, offset, times int64) bool {
	t := &l.tallies[f]
	if t.count += times; t.count > times {
		return false
	}
	t.offset = offset
	about := &faults[f]
	forbidden := about.traits&salvage != 0 && !l.options.Salvage || l.options.Strict && about.severity != Note
	if forbidden && l.refused == nil {
		l.refused = new(f)
	}
	return true
}

// describe gives a fault its detail, unless it has one.
func (l *ledger) describe(f fault, detail string) {
	l.tallies[f].detail = cmp.Or(l.tallies[f].detail, detail)
}

// noteAs is note with a detail that costs nothing to make.
func (l *ledger) noteAs(f fault, offset int64, detail string) {
	l.note(f, offset)
	l.describe(f, detail)
}

// nextPacket names the packet at hand.
func (l *ledger) nextPacket() string { return "packet " + text.Number(l.totals.Packets+1) }

func (l *ledger) err() error {
	if l.refused != nil {
		return l.tallies[*l.refused].refusal(*l.refused)
	}
	return l.failure
}

// place accounts for the next bytes as headers or records.
func (l *ledger) place(kind SpanKind, size, packets int) {
	if l.span.Kind != kind || l.spanOf != l.pending {
		l.open(kind)
	}
	if l.span.Packets == 0 && packets > 0 {
		l.span.FirstPacket = l.totals.Packets + 1
	}
	l.span.Length += int64(size)
	l.span.Packets += int64(packets)
	l.totals.Packets += int64(packets)
	if l.pending = 0; kind == Header {
		l.totals.Headers += int64(size)
	} else {
		l.totals.Records += int64(size)
	}
}

// skip accounts for the next bytes as dropped.
func (l *ledger) skip(f fault, b []byte) {
	if len(b) == 0 {
		return
	}
	offset := l.span.Offset + l.span.Length
	if l.pending = 1 << f; l.span.Kind != Skipped || l.spanOf != l.pending {
		l.open(Skipped)
		l.count(f, offset, 1)
		l.span.Content = content(b)
	} else if l.span.Content != "" && l.span.Content != content(b) {
		l.span.Content = ""
	}
	l.pending = 0
	l.span.Length += int64(len(b))
	l.totals.Skipped += int64(len(b))
	l.tallies[f].bytes += int64(len(b))
	if l.options.OnSkip != nil && l.failure == nil {
		l.failure = l.options.OnSkip(offset, b)
	}
}

func content(b []byte) string {
	switch {
	case wire.IsZero(b):
		return "zeros"
	case text.IsText(b):
		return "text"
	}
	return ""
}

// open ends the current span and starts one with the pending faults.
func (l *ledger) open(kind SpanKind) {
	if l.span.Length > 0 && l.options.OnSpan != nil && l.failure == nil {
		for f := range faultCount {
			if l.spanOf&(1<<f) != 0 {
				l.span.Findings = append(l.span.Findings, faults[f].kind)
			}
		}
		l.failure = l.options.OnSpan(l.span)
	}
	l.span, l.spanOf = Span{Kind: kind, Offset: l.span.Offset + l.span.Length}, l.pending
}

func (l *ledger) findings() []Finding {
	findings := []Finding{}
	for f := range faultCount {
		if l.tallies[f].count > 0 {
			findings = append(findings, l.tallies[f].finding(f))
		}
	}
	slices.SortStableFunc(findings, func(a, b Finding) int { return cmp.Compare(a.Offset, b.Offset) })
	return findings
}

// remains words how much of a packet there is.
func (l *ledger) remains(kept int, claimed uint32) string {
	return fmt.Sprintf("%s has %s of its %s", l.nextPacket(), text.Number(kept), text.Count(claimed, "byte"))
}
