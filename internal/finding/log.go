package finding

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/pcapmend/internal/text"
)

// A Log sums up the findings about one input and accounts for its bytes, in memory that does not grow.
// The zero value is ready for use.
type Log struct {
	// Salvage allows the kinds that need it. Strict allows no repair at all.
	Salvage, Strict bool
	// OnSpan and OnSkip, if set, are given each finished span and all skipped bytes.
	OnSpan func(Span) error
	OnSkip func(offset int64, data []byte) error

	// tallies is nil until the first finding, since most logs of a batch stay empty.
	tallies []tally
	totals  Totals
	// pending holds the findings of the record that is being read.
	pending set
	// span is the unfinished one, and spanKinds its findings.
	span      Span
	spanKinds set
	// refused is the first finding that Salvage and Strict do not allow.
	refused *Kind
	// failure is the first error from OnSpan or OnSkip.
	failure error
}

type tally struct {
	count, bytes int64
	// offset and detail are those of the first occurrence. The detail says what was found, not how it was repaired.
	offset int64
	detail string
}

// A Summary sums up one kind of finding. A Summary[repair.Severity] converts to repair.Finding, which documents the
// fields. This package cannot import that one.
type Summary[S ~string] struct {
	Kind     string
	Severity S
	Guess    bool
	Count    int64
	Offset   int64
	Bytes    int64
	Message  string
}

// A Refusal is a finding that the log's policy does not allow.
type Refusal struct {
	Kind   Kind
	Offset int64
	detail string
}

func (r *Refusal) Error() string {
	if r.detail == "" {
		return fmt.Sprintf("at byte %s, the file needs a repair of the kind %q", text.Number(r.Offset), r.Kind.Name())
	}
	return fmt.Sprintf("at byte %s, %s", text.Number(r.Offset), r.detail)
}

// Note logs a finding of the record that is being read. The detail may be empty.
func (l *Log) Note(kind Kind, detail string) { l.NoteAt(kind, l.Offset(), detail) }

// NoteAt is Note for a finding that does not lie at the record's start.
func (l *Log) NoteAt(kind Kind, offset int64, detail string) {
	l.pending.add(kind)
	l.Add(kind, offset, 1)
	l.Describe(kind, detail)
}

// NoteLazily is Note for a finding that every packet may have. It calls detail only for the first.
func (l *Log) NoteLazily(kind Kind, detail func() string) {
	l.Note(kind, "")
	if l.Detail(kind) == "" {
		l.Describe(kind, detail())
	}
}

// Add logs occurrences of a finding at any offset. They mark no span.
func (l *Log) Add(kind Kind, offset, times int64) {
	t := l.tallyOf(kind)
	if t.count == 0 {
		t.offset = offset
		l.applyPolicy(kind)
	}
	t.count += times
}

func (l *Log) tallyOf(kind Kind) *tally {
	if l.tallies == nil {
		l.tallies = make([]tally, Count())
	}
	return &l.tallies[kind]
}

func (l *Log) applyPolicy(kind Kind) {
	needsRepair := kind.Severity() == Mended || kind.Severity() == Lost
	forbidden := kind.NeedsSalvage() && !l.Salvage || l.Strict && needsRepair
	if forbidden && l.refused == nil {
		l.refused = new(kind)
	}
}

// AddBytes counts bytes that a finding dropped.
func (l *Log) AddBytes(kind Kind, n int64) { l.tallyOf(kind).bytes += n }

// Describe gives a finding its detail, unless it has one.
func (l *Log) Describe(kind Kind, detail string) {
	t := l.tallyOf(kind)
	t.detail = cmp.Or(t.detail, detail)
}

// Has reports whether a finding has been logged.
func (l *Log) Has(kind Kind) bool { return l.tallies != nil && l.tallies[kind].count > 0 }

// Detail returns what was said of a finding's first occurrence.
func (l *Log) Detail(kind Kind) string {
	if l.tallies == nil {
		return ""
	}
	return l.tallies[kind].detail
}

// HasPending reports whether the record that is being read has any finding.
func (l *Log) HasPending() bool { return l.pending != set{} }

// ClearPending is for a record that turns out to be junk: its findings stay counted, but mark no span.
func (l *Log) ClearPending() { l.pending = set{} }

// Aside runs f with the pending findings set aside, to put another record before the one that is being read.
func (l *Log) Aside(f func()) {
	pending := l.pending
	l.ClearPending()
	f()
	l.pending = pending
}

// Err returns why reading must stop, if it must: a *Refusal, or an error from OnSpan or OnSkip.
func (l *Log) Err() error {
	if l.refused == nil {
		return l.failure
	}
	t := &l.tallies[*l.refused]
	return &Refusal{Kind: *l.refused, Offset: t.offset, detail: t.detail}
}

// CallbackErr returns the first error from OnSpan or OnSkip.
func (l *Log) CallbackErr() error { return l.failure }

// Export returns the findings about the input by their first offset, and then those about the output.
// S is the type for their severity.
func Export[S ~string](l *Log) []Summary[S] {
	var ofInput, ofOutput []Summary[S]
	for kind := range Count() {
		switch {
		case !l.Has(kind):
		case kind.has(output):
			ofOutput = append(ofOutput, summarise[S](kind, &l.tallies[kind]))
		default:
			ofInput = append(ofInput, summarise[S](kind, &l.tallies[kind]))
		}
	}
	slices.SortStableFunc(ofInput, func(a, b Summary[S]) int { return cmp.Compare(a.Offset, b.Offset) })
	return append(ofInput, ofOutput...)
}

func summarise[S ~string](kind Kind, t *tally) Summary[S] {
	return Summary[S]{
		Kind: kind.Name(), Severity: S(kind.Severity()), Guess: kind.IsGuess(),
		Count: t.count, Offset: t.offset, Bytes: t.bytes, Message: t.message(kind),
	}
}

func (t *tally) message(kind Kind) string {
	message := strings.ReplaceAll(table[kind].wording, "#", text.Count(t.count, table[kind].noun))
	message = strings.ReplaceAll(message, "@", text.Count(t.bytes, "byte"))
	switch {
	case kind.has(output):
	case t.count > 1:
		message += ", the first at byte " + text.Number(t.offset)
	default:
		message += ", at byte " + text.Number(t.offset)
	}
	if t.detail != "" {
		message += ": " + t.detail
	}
	return message
}
