package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func clonedRecords(t *testing.T, in []byte) (records []variants.Record) {
	t.Helper()
	r, err := convert.NewReader(t.Context(), bytes.NewReader(in), convert.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for record, err := range r.Records() {
		if err != nil {
			t.Fatal(err)
		}
		records = append(records, record.Clone())
	}
	return records
}

func writeAll(t *testing.T, target convert.Target, records []variants.Record) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := convert.NewWriter(&out, target)
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records {
		borrowed := record.Clone()
		if err := w.Write(borrowed); err != nil {
			t.Fatal(err)
		}
		wantBytes(t, slices.Concat(borrowed.Data, borrowed.Block), slices.Concat(record.Data, record.Block))
		clear(borrowed.Data)
		clear(borrowed.Block)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestAWriterCopiesASoundFile(t *testing.T) {
	for format, name := range map[convert.Format]string{"": "standard", convert.Pcapng: "pcapng"} {
		f := synth.Variant(name, synth.Big)
		f.SnapLen = 96
		in := f.Lay(golden()).Bytes
		for _, codec := range []compress.Codec{"", compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4} {
			out := writeAll(t, convert.Target{Format: format, Compression: codec}, clonedRecords(t, in))
			if bytes.Equal(out, in) != (codec == "") {
				t.Errorf("%s with %q is %d bytes", name, codec, len(out))
			}
			wantBytes(t, unpack(t, out), in)
		}
	}
}

func TestPeersReadWhatAWriterWrites(t *testing.T) {
	short := synth.Variant("pcapng", synth.Big)
	short.SnapLen = 96
	fine := synth.Variant("pcapng", synth.Little)
	fine.Nano = true
	a := clonedRecords(t, short.Lay(golden()).Bytes)
	b := clonedRecords(t, fine.Lay(synth.Refine(synth.Traffic(2, 12))).Bytes)
	c := clonedRecords(t, synth.Variant("modified", synth.Big).Lay(synth.Traffic(3, 13)).Bytes)
	var own, interleaved []variants.Record
	for _, p := range synth.Refine(synth.Traffic(4, 5)) {
		own = append(own, variants.Record{Time: p.Time, Data: p.Data})
	}
	for i := range a {
		interleaved = append(interleaved, a[i], b[i], c[i])
	}
	backwards := slices.Concat(a[2:], b[2:])
	slices.Reverse(backwards)

	for name, records := range map[string][]variants.Record{
		"none": nil, "own": own, "in turn": slices.Concat(a, own, b, c), "interleaved": interleaved,
		"packets alone": backwards,
	} {
		var want []synth.Packet
		for _, r := range records {
			if r.Kind == variants.KindPacket {
				want = append(want, synth.Packet{Time: r.Time, Length: max(r.Length, uint32(len(r.Data))), Data: r.Data})
			}
		}
		for _, format := range []convert.Format{convert.Pcap, convert.Pcapng} {
			t.Run(fmt.Sprint(name, "/", format), func(t *testing.T) {
				out := writeAll(t, convert.Target{Format: format}, records)
				wantPackets(t, gopacketRead(t, gopacketSource(t, out, format)), want)
				wantPackets(t, strictly(t, tcpdump(t, out)).Packets, want)
				if format == convert.Pcapng && want != nil {
					wantTsharkToRead(t, out, want)
				}
			})
		}
	}
}

func wantTsharkToRead(t *testing.T, in []byte, packets []synth.Packet) {
	t.Helper()
	var want []string
	for _, p := range packets {
		want = append(want, fmt.Sprintf("%d.%09d\t%d", p.Time/1e9, p.Time%1e9, len(p.Data)))
	}
	if got := tshark(t, in, "frame.time_epoch", "frame.cap_len"); !slices.Equal(got, want) {
		t.Errorf("tshark reads %q, want %q", got, want)
	}
}

func TestAWritersFailureIsFinal(t *testing.T) {
	full := writerFunc(func([]byte) (int, error) { return 0, errInjected })
	w, err := convert.NewWriter(full, convert.Target{})
	record := variants.Record{Data: make([]byte, 100_000)}
	for err == nil {
		err = w.Write(record)
	}
	for _, err := range []error{err, w.Write(variants.Record{}), w.Close(), w.Close()} {
		if !errors.Is(err, errInjected) {
			t.Error(err)
		}
	}
	if err := w.Write(record); !errors.Is(err, fs.ErrClosed) {
		t.Error(err)
	}
}

func TestAWriterSaysWhatItLeftOut(t *testing.T) {
	w, _ := convert.NewWriter(io.Discard, convert.Target{Resolution: variants.Micro})
	err := errors.Join(w.Write(variants.Record{Time: 1}), w.Close())
	if err != nil || len(w.Findings()) != 1 || w.Findings()[0].Kind != "digits-lost" {
		t.Errorf("%v, %+v", err, w.Findings())
	}
}

func TestErrorsCanBeToldApart(t *testing.T) {
	capture := standard.Lay(golden()).Bytes
	path := write(t, "in.pcap", capture)
	reading := func(in []byte, options convert.Options) error {
		_, _, err := try(in, options)
		return err
	}
	_, split := convert.NewWriter(io.Discard, convert.Target{Split: true})
	_, bzip2 := convert.NewWriter(io.Discard, convert.Target{Compression: compress.Bzip2})
	_, same := convert.File(t.Context(), path, path, writing(convert.Target{Force: true}))
	var unknownVariant convert.Options
	unknownVariant.Read.Hints.Variant = "no such"
	kinds := []error{convert.ErrBadOption, convert.ErrIsInput, repair.ErrUnsupported, repair.ErrNotCapture}
	for _, c := range []struct {
		err  error
		want []error
	}{
		{split, kinds[:1]},
		{bzip2, kinds[:1]},
		{reading(capture, writing(convert.Target{Format: "erf"})), kinds[:1]},
		{reading(capture, unknownVariant), kinds[:1]},
		{same, kinds[1:2]},
		{reading([]byte("PK\x03\x04 and more of a zip archive"), plain), kinds[2:]},
		{reading(nil, plain), kinds[3:]},
	} {
		for _, kind := range kinds {
			if errors.Is(c.err, kind) != slices.Contains(c.want, kind) {
				t.Errorf("%v: is %q: %v", c.err, kind, errors.Is(c.err, kind))
			}
		}
	}
}

func TestTheReadmeShowsAnExampleThatRuns(t *testing.T) {
	shown := regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(read(t, filepath.Join("..", "README.md")))
	examples, err := os.ReadFile("example_test.go")
	if err != nil || shown == nil {
		t.Fatal("no example", err)
	}
	if !strings.Contains(strings.ReplaceAll(string(examples), "\n\t", "\n"), string(shown[1])) {
		t.Errorf("example_test.go lacks:\n%s", shown[1])
	}
}

func TestATimeJustBefore1970IsNamedByItsYear(t *testing.T) {
	before := ng.Interface(ng.Option(14, int64Value(-1)))
	in := slices.Concat(ng.Section(), before, ng.Enhanced(0, 999_999, synth.Traffic(1, 1)[0]))
	_, _, err := try(in, plain)
	if !errors.Is(err, convert.ErrTimeRange) || !strings.Contains(err.Error(), "in 1969") {
		t.Error(err)
	}
}
