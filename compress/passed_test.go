package compress_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

func skippable(content []byte) []byte {
	return slices.Concat([]byte("\x50\x2a\x4d\x18"), binary.LittleEndian.AppendUint32(nil, uint32(len(content))), content)
}

// account returns the output, and the bytes that each kind of fault dropped.
func account(t *testing.T, in []byte) ([]byte, map[compress.FaultKind]int64) {
	t.Helper()
	dropped := map[compress.FaultKind]int64{}
	r := compress.NewReader(bytes.NewReader(in), func(f compress.Fault) error {
		dropped[f.Kind] += f.Dropped
		return nil
	})
	defer r.Close()
	out, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return out, dropped
}

func TestEveryByteOfASkippableFrameIsCounted(t *testing.T) {
	data := sample(20)
	member := pack(t, compress.Zstd, data)
	for name, content := range map[string][]byte{
		"empty":              nil,
		"text":               []byte("case 4711"),
		"a frame of its own": pack(t, compress.Zstd, []byte("an index")),
		"too long to check":  make([]byte, 5<<20),
	} {
		frame := skippable(content)
		out, dropped := account(t, slices.Concat(frame, member, frame, []byte{0, 0}, frame, member, frame))
		if !bytes.Equal(out, slices.Concat(data, data)) || len(dropped) != 2 ||
			dropped[compress.Skipped] != int64(4*len(frame)) || dropped[compress.Padding] != 2 {
			t.Errorf("%s: %d bytes, and %v", name, len(out), dropped)
		}
	}
	frame := skippable([]byte("case 4711"))
	want(t, slices.Concat(frame, data), data, compress.Skipped)
	for size := 4; size < len(frame); size++ {
		want(t, slices.Concat(member, frame[:size]), data, compress.Skipped, compress.Cut)
	}
}

func TestASpoiledSkippableHeaderLosesNoFrame(t *testing.T) {
	data := sample(20)
	for _, codec := range []compress.Codec{compress.Zstd, compress.LZ4} {
		member := pack(t, codec, data)
		// This is how pzstd lays out a file.
		unit := slices.Concat(skippable(binary.LittleEndian.AppendUint32(nil, uint32(len(member)))), member)
		check := func(at int, spoil func(header []byte)) {
			in := bytes.Repeat(unit, 4)
			spoil(in[at*len(unit):])
			out, dropped := account(t, in)
			if !bytes.Equal(out, bytes.Repeat(data, 4)) || dropped[compress.Skipped]+dropped[compress.Damaged] != 4*12 {
				t.Errorf("%s with % x: %d bytes, and %v", codec, in[at*len(unit):][:8], len(out), dropped)
			}
		}
		for at := range 4 {
			for bit := range 64 {
				check(at, func(header []byte) { header[bit/8] ^= 1 << (bit % 8) })
			}
			check(at, func(header []byte) { binary.LittleEndian.PutUint32(header[4:], uint32(4+len(member))) })
		}
	}
}

func TestGzipAnnotationsAreCounted(t *testing.T) {
	for _, c := range []struct {
		header gzip.Header
		want   int64
	}{
		{gzip.Header{Name: "a.pcap"}, 0},
		{gzip.Header{Extra: []byte("BC\x02\x00\x10\x00")}, 0},
		{gzip.Header{Extra: []byte("XY\x03\x00abc"), Comment: "café"}, 11},
	} {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		w.Header = c.header
		fmt.Fprint(w, "data")
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		if out, dropped := account(t, packed.Bytes()); string(out) != "data" || dropped[compress.Skipped] != c.want {
			t.Errorf("%+v: %q, and %v", c.header, out, dropped)
		}
	}
}

func TestALegacyLZ4FrameEndsWhereAnythingElseBegins(t *testing.T) {
	data := sample(300)
	legacy := peer.Run(t, data, "lz4", "-l", "-c")
	twice := slices.Concat(data, data)
	for _, codec := range written {
		want(t, slices.Concat(legacy, pack(t, codec, data)), twice)
	}
	want(t, slices.Concat(legacy, legacy), twice)
	want(t, slices.Concat(legacy, skippable([]byte("note")), legacy), twice, compress.Skipped)
	want(t, slices.Concat(legacy, make([]byte, 100)), data, compress.Padding)
	want(t, binary.LittleEndian.AppendUint32(slices.Clone(legacy), uint32(len(data))), data)

	out, faults, _ := unpack(bytes.NewReader(legacy[:len(legacy)*3/4]))
	if !bytes.HasPrefix(data, out) || len(out) < len(data)/2 || !slices.Equal(faults, []compress.FaultKind{compress.Cut}) {
		t.Errorf("cut: %d of %d bytes, and %v", len(out), len(data), faults)
	}
	twoBlocks := slices.Concat(synth.Noise(synth.Rand(1), 1<<20), make([]byte, 8<<20))
	want(t, peer.Run(t, twoBlocks, "lz4", "-l", "-c"), twoBlocks)
}
