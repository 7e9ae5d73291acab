package encode

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Inputs and expected outputs are laid out by synth, which shares no code with the encoders.
var (
	standard     = synth.Standard(synth.Little)
	ng           = synth.Variant("pcapng", synth.Little)
	endOfOptions = make([]byte, 4)
)

// A recording is an encoder that writes to memory.
type recording struct {
	t       testing.TB
	encoder Encoder
	outputs *output.Set
	out     *bytes.Buffer
	log     finding.Log
}

func start(t testing.TB, options Options) *recording {
	out := new(bytes.Buffer)
	r := startAt(t, output.ToStream(out), options)
	r.out = out
	return r
}

func startAt(t testing.TB, to output.Destination, options Options) *recording {
	r := &recording{t: t, out: new(bytes.Buffer)}
	r.outputs = output.NewSet(t.Context(), to, output.Options{Compression: compress.None})
	var err error
	r.encoder, err = New(r.outputs, options, &r.log)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *recording) write(records ...variants.Record) *recording {
	r.t.Helper()
	if err := r.encoder.Encode(records); err != nil {
		r.t.Fatal(err)
	}
	return r
}

func (r *recording) finish() []byte {
	r.t.Helper()
	if _, err := r.outputs.Finish(r.encoder.Finish()); err != nil {
		r.t.Fatal(err)
	}
	return r.out.Bytes()
}

func (r *recording) wantFinding(kind finding.Kind, count int64) {
	r.t.Helper()
	matches := func(s finding.Summary[finding.Severity]) bool { return s.Kind == kind.Name() && s.Count == count }
	if count == 0 && r.log.Has(kind) || count > 0 && !slices.ContainsFunc(finding.Export[finding.Severity](&r.log), matches) {
		r.t.Errorf("want %d of %s, have %+v", count, kind.Name(), finding.Export[finding.Severity](&r.log))
	}
}

func eachBatch(t testing.TB, in []byte, take func([]variants.Record)) {
	t.Helper()
	reader, err := repair.NewReader(t.Context(), bytes.NewReader(in), repair.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	for {
		batch, err := reader.Next()
		if err == io.EOF {
			return
		}
		if err != nil {
			t.Fatal(err)
		}
		take(batch)
	}
}

// recode encodes a file in the batches in which it is read.
func recode(t testing.TB, in []byte, options Options) ([]byte, *recording) {
	t.Helper()
	r := start(t, options)
	eachBatch(t, in, func(batch []variants.Record) { r.write(batch...) })
	return r.finish(), r
}

func recordsOf(t testing.TB, in []byte) (records []variants.Record) {
	t.Helper()
	eachBatch(t, in, func(batch []variants.Record) {
		for _, record := range batch {
			records = append(records, record.Clone())
		}
	})
	return records
}

func everyBlock(order synth.Order) []byte {
	blocks, _ := synth.EveryBlock(order)
	return bytes.Join(blocks, nil)
}

func with(f synth.Format, change func(*synth.Format)) synth.Format {
	change(&f)
	return f
}

func wantBytes(t testing.TB, got, want []byte) {
	t.Helper()
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	if at != len(got) || at != len(want) {
		t.Fatalf("%d bytes, want %d; at byte %d: %.24x, want %.24x", len(got), len(want), at, got[at:], want[at:])
	}
}
