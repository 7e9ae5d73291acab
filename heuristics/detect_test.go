package heuristics_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestDetectionSurvivesDamageInTheFirstRecords(t *testing.T) {
	for _, f := range slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big)) {
		file := f.Lay(synth.Traffic(1, 100))
		for _, harm := range []synth.Harm{synth.Zeroed, synth.Overwritten, synth.Lost} {
			damaged := file.Apply(harm(synth.Rand(1), file.Starts[0]+3, 3000))
			r, ok := heuristics.Detect(damaged.Bytes, true, heuristics.Hints{})
			name := "pcapng"
			if r.Dialect != nil {
				name = r.Dialect.Name
			}
			if !ok || name != f.Name || r.Basis != heuristics.Stated || r.Records < 70 || r.Breaks == 0 {
				t.Errorf("%s, %v: read as %s, %+v", f.Name, f.Order, name, r)
			}
		}
	}
}

func TestHintsAreChecked(t *testing.T) {
	for _, name := range []string{"", "IXIA", "Old-Lengths", "pcapng"} {
		if err := (heuristics.Hints{Variant: name}).Validate(); err != nil {
			t.Error(err)
		}
	}
	for _, hints := range []heuristics.Hints{
		{Variant: "nokio"},
		{Dialects: []variants.Dialect{{RecordHeaderSize: 16}}},
		{Dialects: []variants.Dialect{{Name: "short", RecordHeaderSize: 12}}},
		{Dialects: []variants.Dialect{
			{Name: "overlapping", RecordHeaderSize: 16, Fields: variants.Fields{Fraction: 2, Captured: 8, Original: 12}},
		}},
		{Dialects: []variants.Dialect{{Name: "small header", RecordHeaderSize: 16, FileHeaderSize: 8}}},
		{Dialects: []variants.Dialect{
			{Name: "negative", RecordHeaderSize: 16, Links: map[variants.LinkType]variants.Link{1: {Padding: -1}}},
		}},
	} {
		if hints.Validate() == nil {
			t.Errorf("%+v passes", hints)
		}
	}
}

// FuzzDetect holds that a reading lies within its sample and is complete, and that a stated header is really there.
func FuzzDetect(f *testing.F) {
	paths, _ := filepath.Glob("../testdata/variants/*")
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		f.Add(data[:500], true)
		f.Add(data[30:700], false)
	}
	f.Fuzz(func(t *testing.T, sample []byte, complete bool) {
		before := slices.Clone(sample)
		what, _ := heuristics.Foreign(sample)
		r, ok := heuristics.Detect(sample, complete, heuristics.Hints{})
		switch {
		case what == "" || !slices.Equal(sample, before):
			t.Fatal("the sample was changed, or has no name")
		case !ok:
		case r.Start < 0 || r.Start+r.HeaderSize > len(sample),
			r.ByteOrder == "" || r.Evidence == "" || r.Records*12 > len(sample):
			t.Fatalf("%+v", r)
		case r.Dialect != nil && r.Basis == heuristics.Stated && r.Dialect.ParseFileHeader == nil:
			order := map[variants.ByteOrder]synth.Order{
				variants.LittleEndian: synth.Little, variants.BigEndian: synth.Big,
			}[r.ByteOrder]
			if order.Uint32(sample[r.Start:]) != r.Dialect.Magic || r.Resolution == "" {
				t.Fatalf("%+v", r)
			}
		}
	})
}

func ExampleDetect() {
	sample, _ := os.ReadFile("../testdata/variants/nokia-big.cap")
	if r, ok := heuristics.Detect(sample, true, heuristics.Hints{}); ok {
		fmt.Println(r.Dialect.Name, r.ByteOrder, r.Link.Type)
		fmt.Println(r.Evidence)
	}
	// Output:
	// nokia big Ethernet
	// magic number and version; 12 records with 20-byte headers in a chain
}
