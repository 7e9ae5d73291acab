package convert_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// tester is what testing.T and rapid.T have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

var (
	standard = synth.Standard(synth.Little)
	ng       = synth.Variant("pcapng", synth.Little)
	orders   = []synth.Order{synth.Little, synth.Big}

	plain   = convert.Options{}
	salvage = convert.Options{Read: repair.Options{Salvage: true}, Write: convert.Target{Format: convert.Pcap}}
	// salvageNG writes pcapng.
	salvageNG = convert.Options{Read: repair.Options{Salvage: true}, Write: convert.Target{Format: convert.Pcapng}}
)

func writing(target convert.Target) convert.Options { return convert.Options{Write: target} }

func eachVariant(t *testing.T, test func(t *testing.T, f synth.Format)) {
	for _, order := range orders {
		for _, f := range synth.Variants(order) {
			t.Run(fmt.Sprint(f.Name, "-", order), func(t *testing.T) { test(t, f) })
		}
	}
}

func try(in []byte, o convert.Options) ([]byte, convert.Result, error) {
	var out bytes.Buffer
	result, err := convert.Stream(context.Background(), &out, bytes.NewReader(in), o)
	return out.Bytes(), result, err
}

// run converts, and checks that the spans and the skipped bytes account for all of the input.
func run(t tester, in []byte, o convert.Options) ([]byte, convert.Result) {
	t.Helper()
	out, result, err := audited(t, in, o)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return out, result
}

func audited(t tester, in []byte, o convert.Options) ([]byte, convert.Result, error) {
	t.Helper()
	var end, packets, skipped, rejected int64
	o.Read.OnSpan = func(s repair.Span) error {
		if s.Offset != end || s.Length <= 0 || s.Packets > 0 && s.FirstPacket != packets+1 {
			t.Fatalf("span %+v follows byte %d and packet %d", s, end, packets)
		}
		end += s.Length
		packets += s.Packets
		if s.Kind == repair.Skipped {
			skipped += s.Length
		}
		return nil
	}
	o.Read.OnSkip = func(_ int64, data []byte) error { rejected += int64(len(data)); return nil }
	out, result, err := try(in, o)
	if err != nil {
		return out, result, err
	}
	switch n := result.Totals; {
	case n.Headers+n.Records+n.Skipped != end || end+n.Text != n.Unpacked || n.Skipped != skipped || skipped != rejected:
		t.Fatalf("totals %+v, but spans end at %d with %d skipped and %d rejected", n, end, skipped, rejected)
	case n.Packets != packets || result.Outputs[0].Packets != packets:
		t.Fatalf("%d packets read, %d in spans, %d written", n.Packets, packets, result.Outputs[0].Packets)
	case result.Input.Bytes != int64(len(in)) || result.Source.Compression == nil && n.Unpacked != int64(len(in)):
		t.Fatalf("read %d and accounted for %d of %d bytes", result.Input.Bytes, n.Unpacked, len(in))
	case n.Skipped > 0 && !result.NeedsRepair():
		t.Fatalf("%d bytes were skipped in silence", n.Skipped)
	}
	return out, result, nil
}

// runFile converts between files, where headers can be revised.
func runFile(t *testing.T, in []byte, name string, o convert.Options) ([]byte, convert.Result) {
	t.Helper()
	src := write(t, "in", in)
	dst := filepath.Join(filepath.Dir(src), name)
	result, err := convert.File(t.Context(), dst, src, o)
	if err != nil {
		t.Fatal(err)
	}
	return read(t, dst), result
}

func write(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// strictly reads standard pcap with a reader that is not the product's.
func strictly(t tester, out []byte) synth.Capture {
	t.Helper()
	c, err := synth.Read(out)
	if err != nil {
		t.Fatalf("the output is not strict: %v", err)
	}
	return c
}

func samePacket(a, b synth.Packet) bool {
	return a.Time == b.Time && a.Length == b.Length && bytes.Equal(a.Data, b.Data)
}

func wantPackets(t tester, got, want []synth.Packet) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !samePacket(got[i], want[i]) {
			t.Fatalf("packet %d is %d %d %.24x, want %d %d %.24x", i+1,
				got[i].Time, got[i].Length, got[i].Data, want[i].Time, want[i].Length, want[i].Data)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d packets, want %d", len(got), len(want))
	}
}

func wantBytes(t tester, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		at := 0
		for at < min(len(got), len(want)) && got[at] == want[at] {
			at++
		}
		t.Fatalf("%d bytes, want %d; at byte %d: %.24x, want %.24x", len(got), len(want), at, got[at:], want[at:])
	}
}

func kindsOf(r convert.Result) (kinds []string) {
	for _, f := range r.Findings {
		kinds = append(kinds, f.Kind)
	}
	return kinds
}

func wantFinding(t tester, r convert.Result, kind string) repair.Finding {
	t.Helper()
	i := slices.Index(kindsOf(r), kind)
	if i < 0 {
		t.Fatalf("findings %q lack %s", kindsOf(r), kind)
	}
	return r.Findings[i]
}

func wantSalvaged(t tester, c synth.Case, got []synth.Packet) {
	t.Helper()
	if s := c.Score(got); s.Back != len(c.Untouched) || s.Invented > 0 {
		t.Fatalf("%d of %d untouched packets back, %d invented", s.Back, len(c.Untouched), s.Invented)
	}
}

// packetsOf reads with the product's own reader, for formats that the strict one does not know.
func packetsOf(t tester, in []byte, o convert.Options) (packets []synth.Packet, records []variants.Record) {
	t.Helper()
	r, err := convert.NewReader(context.Background(), bytes.NewReader(in), o)
	if err != nil {
		t.Fatalf("%v", err)
	}
	defer r.Close()
	for record, err := range r.Records() {
		if err != nil {
			t.Fatalf("%v", err)
		}
		if record.Kind == variants.KindPacket {
			record = record.Clone()
			packets = append(packets, synth.Packet{Time: record.Time, Length: record.Length, Data: record.Data})
			records = append(records, record)
		}
	}
	return packets, records
}

func pack(t tester, codec compress.Codec, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := compress.NewWriter(&out, codec)
	if err != nil {
		t.Fatalf("%v", err)
	}
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatalf("packing: %v", err)
	}
	return out.Bytes()
}

func unpack(t tester, data []byte) []byte {
	t.Helper()
	out, err := io.ReadAll(compress.NewReader(bytes.NewReader(data), nil))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return out
}

// with returns a format as a function changes it.
func with(f synth.Format, change func(*synth.Format)) synth.Format {
	change(&f)
	return f
}

// poke returns a little-endian file with one 32-bit field changed.
func poke(file []byte, at int, value uint32) []byte {
	file = slices.Clone(file)
	synth.Little.PutUint32(file[at:], value)
	return file
}

func salvaged(t tester, in []byte) ([]synth.Packet, convert.Result) {
	t.Helper()
	out, result := run(t, in, salvage)
	return strictly(t, out).Packets, result
}

func replace(b []byte, old, new string) []byte { return bytes.ReplaceAll(b, []byte(old), []byte(new)) }
