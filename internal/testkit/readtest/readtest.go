// Package readtest reads captures for tests, and checks on the way what must hold for any input.
package readtest

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Result is all that a Reader gave.
type Result struct {
	// Packets and Marks have an element for each packet.
	Packets  []synth.Packet
	Marks    []variants.Marks
	Source   repair.Source
	Findings []repair.Finding
	Totals   repair.Totals
	Spans    []repair.Span
}

// Salvage reads an input as "pcapmend repair" does. An error fails the test.
func Salvage(t testing.TB, in []byte) Result {
	t.Helper()
	return Read(t, in, repair.Options{Salvage: true})
}

// Read reads an input. An error fails the test.
func Read(t testing.TB, in []byte, options repair.Options) Result {
	t.Helper()
	result, err := Try(t, in, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// Try reads an input. If that succeeds, the spans and the skipped bytes must account for all of it.
func Try(t testing.TB, in []byte, options repair.Options) (Result, error) {
	t.Helper()
	var result Result
	var rejected int64
	options.OnSpan = func(span repair.Span) error {
		result.Spans = append(result.Spans, span)
		return nil
	}
	options.OnSkip = func(_ int64, data []byte) error {
		rejected += int64(len(data))
		return nil
	}
	r, err := repair.NewReader(t.Context(), bytes.NewReader(in), options)
	if err != nil {
		return result, err
	}
	defer func() { _ = r.Close() }()
	for err == nil {
		var batch []variants.Record
		batch, err = r.Next()
		result.add(batch)
	}
	result.Source = r.Source()
	result.Findings = r.Findings()
	result.Totals = r.Totals()
	if err != io.EOF {
		return result, err
	}
	result.checkAccount(t, len(in), rejected)
	return result, nil
}

func (r *Result) add(batch []variants.Record) {
	for _, record := range batch {
		if record.Kind == variants.KindPacket {
			r.Packets = append(r.Packets, synth.Packet{Time: record.Time, Length: record.Length, Data: slices.Clone(record.Data)})
			r.Marks = append(r.Marks, record.Marks)
		}
	}
}

func (r *Result) checkAccount(t testing.TB, size int, rejected int64) {
	t.Helper()
	var end, packets, skipped int64
	for _, span := range r.Spans {
		if span.Offset != end || span.Length <= 0 || span.Packets > 0 && span.FirstPacket != packets+1 {
			t.Fatalf("span %+v follows byte %d and packet %d", span, end, packets)
		}
		end += span.Length
		packets += span.Packets
		if span.Kind == repair.Skipped {
			skipped += span.Length
		}
	}
	totals := r.Totals
	isPadded := slices.Contains(r.Kinds(), repair.KindCompressionPadding)
	switch {
	case totals.Headers+totals.Records+totals.Skipped != end, end+totals.Text != totals.Unpacked:
		t.Fatalf("totals %+v, but the spans end at %d", totals, end)
	case totals.Skipped != skipped, skipped != rejected:
		t.Fatalf("%d bytes were skipped, %d are in spans and %d were rejected", totals.Skipped, skipped, rejected)
	case totals.Packets != packets, packets != int64(len(r.Packets)):
		t.Fatalf("%d packets were counted, %d are in spans and %d were read", totals.Packets, packets, len(r.Packets))
	case r.Source.Compression == nil && totals.Unpacked != int64(size):
		t.Fatalf("%d of %d bytes are accounted for", totals.Unpacked, size)
	case skipped > 0 && !slices.ContainsFunc(r.Findings, repair.Finding.NeedsRepair) && !isPadded:
		t.Fatalf("%d bytes were skipped in silence", skipped)
	}
}

// Kinds lists the kinds of the findings.
func (r Result) Kinds() []string {
	var kinds []string
	for _, f := range r.Findings {
		kinds = append(kinds, f.Kind)
	}
	return kinds
}

// WantFinding returns the finding of some kind, or fails the test.
func (r Result) WantFinding(t testing.TB, kind string) repair.Finding {
	t.Helper()
	i := slices.Index(r.Kinds(), kind)
	if i < 0 {
		t.Fatalf("findings %q lack %s", r.Kinds(), kind)
	}
	return r.Findings[i]
}

// WantPackets fails the test unless just these packets were read.
func (r Result) WantPackets(t testing.TB, want []synth.Packet) {
	t.Helper()
	for i := range min(len(r.Packets), len(want)) {
		got := r.Packets[i]
		if !Same(got, want[i]) {
			t.Fatalf("packet %d is %d %d %.24x, want %d %d %.24x",
				i+1, got.Time, got.Length, got.Data, want[i].Time, want[i].Length, want[i].Data)
		}
	}
	if len(r.Packets) != len(want) {
		t.Fatalf("%d packets, want %d", len(r.Packets), len(want))
	}
}

// WantSalvaged fails the test unless every untouched packet of a case was read, and none was invented.
func (r Result) WantSalvaged(t testing.TB, c synth.Case) {
	t.Helper()
	score := c.Score(r.Packets)
	if score.Back != len(c.Untouched) || score.Invented > 0 {
		t.Fatalf("%d of %d untouched packets back, %d invented", score.Back, len(c.Untouched), score.Invented)
	}
}

// Same reports whether two packets have the same time, length and bytes.
func Same(a, b synth.Packet) bool {
	return a.Time == b.Time && a.Length == b.Length && bytes.Equal(a.Data, b.Data)
}
