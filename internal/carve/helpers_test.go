package carve

import (
	"bytes"
	"io"
	"os"
	"reflect"
	"slices"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

var (
	standard = synth.Standard(synth.Little)
	ng       = synth.Variant("pcapng", synth.Little)
	both     = map[string]synth.Format{"pcap": standard, "pcapng": ng}
)

// traffic returns packets that lie a month from those of the next seed.
func traffic(seed uint64, n int) []synth.Packet {
	return synth.Later(synth.Traffic(seed, n), int64(seed)*30*resync.Day)
}

// large returns full-sized packets, so that one crosses nearly every sector boundary.
func large(seed uint64, n int) []synth.Packet {
	return synth.Later(synth.NewSource(seed, synth.Large).Take(n), int64(seed)*30*resync.Day)
}

func noise(seed uint64, n int) []byte { return synth.Noise(synth.Rand(seed), n) }

// stored fills up a file's last cluster with zeros.
func stored(file []byte) []byte {
	return slices.Concat(file, make([]byte, -len(file)&(usualCluster-1)))
}

// within returns the packets whose records lie wholly in [from, to).
func within(f synth.File, from, to int) []synth.Packet {
	var packets []synth.Packet
	for i, p := range f.Packets {
		if f.Starts[i] >= from && f.Starts[i+1] <= to {
			packets = append(packets, p)
		}
	}
	return packets
}

func imageOf(parts ...[]byte) *Image {
	data := slices.Concat(parts...)
	return &Image{Data: bytes.NewReader(data), Size: int64(len(data))}
}

// carveWith returns the captures by their offsets.
func carveWith(t *testing.T, image *Image, options Options) ([]Capture, Result, error) {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	var captures []Capture
	options.OnCapture = func(c Capture) error {
		captures = append(captures, c)
		return nil
	}
	result, err := Run(t.Context(), image, options)
	slices.SortFunc(captures, func(a, b Capture) int { return int(a.Offset - b.Offset) })
	return captures, result, err
}

// expect carves an image, and checks that it gives one file for each list of packets, in that order.
func expect(t *testing.T, image *Image, want ...[]synth.Packet) []Capture {
	t.Helper()
	captures, _, err := carveWith(t, image, Options{})
	if err != nil {
		t.Fatal(err)
	}
	check(t, captures, want...)
	return captures
}

func check(t *testing.T, captures []Capture, want ...[]synth.Packet) {
	t.Helper()
	if len(captures) != len(want) {
		t.Fatalf("%d captures, want %d: %+v", len(captures), len(want), captures)
	}
	for i, c := range captures {
		if c.Status != Written {
			t.Fatalf("not written: %+v", c)
		}
		got := packetsIn(t, string(c.Path))
		if !reflect.DeepEqual(got, want[i]) || c.Packets != int64(len(got)) {
			t.Fatalf("capture %d has %d packets, which are not the %d wanted: %+v", i, len(got), len(want[i]), c)
		}
	}
}

// packetsIn fails for a file that needs any repair.
func packetsIn(t *testing.T, path string) []synth.Packet {
	t.Helper()
	var options convert.Options
	options.Read.Strict = true
	reader, err := convert.NewReader(t.Context(), bytes.NewReader(read(t, path)), options)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	var packets []synth.Packet
	for p, err := range reader.Packets() {
		if err != nil {
			t.Fatal(err)
		}
		packets = append(packets, synth.Packet{Time: p.Time, Length: p.Length, Data: slices.Clone(p.Data)})
	}
	return packets
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// A faultyDisk fails as a disk does: a read gives the bytes before the first bad sector, and an error.
type faultyDisk struct {
	data io.ReaderAt
	bad  Extent
	err  error
	// tries counts the reads that have failed, and bytes all that was asked for.
	tries, bytes int
}

func (d *faultyDisk) ReadAt(p []byte, offset int64) (int, error) {
	d.bytes += len(p)
	if offset >= d.bad.End() || offset+int64(len(p)) <= d.bad.Offset {
		return d.data.ReadAt(p, offset)
	}
	d.tries++
	n, _ := d.data.ReadAt(p[:max(0, d.bad.Offset-offset)], offset)
	return n, d.err
}
