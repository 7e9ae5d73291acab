package formattest

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Fuzz holds whatever is read as a variant to the promises that need no knowledge of the right result.
func Fuzz(f *testing.F, variant string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, in []byte) {
		options := repair.Options{Salvage: true, Hints: heuristics.Hints{Variant: variant}}
		salvaged, err := readtest.Try(t, in, options) // this checks the account
		if errors.Is(err, repair.ErrNotCapture) || errors.Is(err, repair.ErrLinkType) {
			return
		}
		if err != nil {
			t.Fatal(err)
		}
		checkNothingInvented(t, in, salvaged)
		checkNothingSilent(t, in, options, salvaged)
		checkOutput(t, in, options, salvaged)
	})
}

func checkNothingInvented(t *testing.T, in []byte, result readtest.Result) {
	const mostPrefix = 16
	// Packets are not as the input has them if it is compressed, or if they are joined from events.
	mayBeRebuilt := result.Source.Compression != nil || result.Totals.Text != 0 || result.Source.Variant == "etl" ||
		bytes.Contains(in, []byte(NDIS))
	for i, p := range result.Packets {
		if int(p.Length) < len(p.Data) {
			t.Fatalf("packet %d holds %d of %d bytes", i+1, len(p.Data), p.Length)
		}
		if !mayBeRebuilt && !bytes.Contains(in, p.Data[min(len(p.Data), mostPrefix):]) {
			t.Fatalf("packet %d has bytes that the input does not", i+1)
		}
	}
}

// checkNothingSilent reads again without salvage. That must stop at a finding, or give the same packets.
func checkNothingSilent(t *testing.T, in []byte, options repair.Options, salvaged readtest.Result) {
	isMarked := func(marks variants.Marks) bool { return marks != 0 }
	if slices.ContainsFunc(salvaged.Marks, isMarked) && len(salvaged.Findings) == 0 {
		t.Fatal("a packet is marked, but there is no finding")
	}
	options.Salvage = false
	plain, err := readtest.Try(t, in, options)
	_, isDamage := errors.AsType[*repair.DamageError](err)
	mayStop := isDamage || errors.Is(err, repair.ErrUnsupported) // salvage skips a lone record of another medium
	switch {
	case mayStop && slices.ContainsFunc(salvaged.Findings, repair.Finding.NeedsRepair):
	case err != nil:
		t.Fatalf("without salvage: %v; with it: %q", err, salvaged.Kinds())
	default:
		plain.WantPackets(t, salvaged.Packets)
	}
}

// checkOutput converts the input, and reads that back.
func checkOutput(t *testing.T, in []byte, options repair.Options, want readtest.Result) {
	var out bytes.Buffer
	target := convert.Target{Format: convert.Pcapng}
	_, err := convert.Stream(t.Context(), &out, bytes.NewReader(in), convert.Options{Read: options, Write: target})
	if err != nil {
		t.Fatal(err)
	}
	back := readtest.Read(t, out.Bytes(), repair.Options{})
	back.WantPackets(t, want.Packets)
	if slices.ContainsFunc(back.Findings, repair.Finding.NeedsRepair) {
		t.Fatalf("the output needs repair: %+v", back.Findings)
	}
}
