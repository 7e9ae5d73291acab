package compress_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"testing"
	"testing/iotest"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

var written = []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4}

// bzip2Hello is "hello, hello\n" as bzip2 packs it.
const bzip2Hello = "\x42\x5a\x68\x31\x31\x41\x59\x26\x53\x59\x9f\x3c\x11\xf3\x00\x00\x03\x51\x00\x00\x10\x40\x04\x02\x44" +
	"\xa0\x00\x21\x29\xa3\x10\x86\x02\xf2\x83\x70\xa1\xe2\xee\x48\xa7\x0a\x12\x13\xe7\x82\x3e\x60"

func sample(packets int) []byte {
	return synth.Standard(synth.Little).Lay(synth.Traffic(1, packets)).Bytes
}

func pack(t testing.TB, codec compress.Codec, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := compress.NewWriter(&out, codec)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func unpack(src io.Reader) (out []byte, faults []compress.FaultKind, err error) {
	r := compress.NewReader(src, func(f compress.Fault) error {
		faults = append(faults, f.Kind)
		return nil
	})
	defer r.Close()
	out, err = io.ReadAll(io.LimitReader(r, 32<<20))
	return out, faults, err
}

func want(t *testing.T, in, data []byte, faults ...compress.FaultKind) {
	t.Helper()
	for _, src := range []io.Reader{bytes.NewReader(in), iotest.HalfReader(iotest.DataErrReader(bytes.NewReader(in)))} {
		if out, got, err := unpack(src); err != nil || !bytes.Equal(out, data) || !slices.Equal(got, faults) {
			t.Fatalf("%d bytes with %v and %v, want %d with %v", len(out), got, err, len(data), faults)
		}
	}
}

func TestJoinedAndNested(t *testing.T) {
	data := sample(300)
	members := map[string][]byte{"": pack(t, compress.Xz, nil), "hello, hello\n": []byte(bzip2Hello)}
	for i, codec := range written {
		members[string(data[i:])] = pack(t, codec, data[i:])
	}
	for first, a := range members {
		for second, b := range members {
			want(t, slices.Concat(a, b), []byte(first+second))
		}
		for _, codec := range written {
			want(t, pack(t, codec, a), []byte(first))
		}
		want(t, slices.Concat([]byte("\x5a\x2a\x4d\x18\x03\x00\x00\x00abc"), a), []byte(first), compress.Skipped)
		want(t, slices.Concat(a, []byte("12 packets captured\n")), []byte(first+"12 packets captured\n"), compress.Trailing)
		want(t, slices.Concat(a, data), []byte(first+string(data)), compress.Trailing)
		out, _, err := unpack(bytes.NewReader(slices.Concat(a, make([]byte, 20_001), a)))
		if err != nil || string(out) != first+first {
			t.Errorf("with zeros between: %d bytes and %v", len(out), err)
		}
	}
	want(t, data, data)
	want(t, nil, nil)
}

func TestTheFormatsOwnTools(t *testing.T) {
	data := sample(3000)
	for _, command := range [][]string{
		{"gzip"}, {"zstd"}, {"zstd", "--long=27", "--no-check"}, {"xz", "-1"}, {"bzip2", "-1"},
		{"lz4"}, {"lz4", "-B4", "-BD", "-BX"}, {"lz4", "-l"},
	} {
		t.Run(fmt.Sprint(command), func(t *testing.T) {
			want(t, peer.Run(t, data, command[0], append(command[1:], "-c")...), data)
			if codec := compress.Codec(command[0]); codec != compress.Bzip2 &&
				!bytes.Equal(peer.Run(t, pack(t, codec, data), command[0], "-dc"), data) {
				t.Error("it unpacks ours to something else")
			}
		})
	}
}

func TestCutAtEveryLength(t *testing.T) {
	data := sample(12)
	for _, codec := range written {
		packed, before := pack(t, codec, data), 0
		for size := 6; size < len(packed); size++ {
			out, faults, err := unpack(bytes.NewReader(packed[:size]))
			if err != nil || !bytes.HasPrefix(data, out) || len(out) < before ||
				!slices.Equal(faults, []compress.FaultKind{compress.Cut}) {
				t.Fatalf("%s cut at %d of %d: %d bytes after %d, %v, %v",
					codec, size, len(packed), len(out), before, faults, err)
			}
			// zstd cannot unpack part of a block.
			before = len(out)
			lacksEnd := size == len(packed)-1 && before != len(data)
			lacksHalf := size == len(packed)*3/4 && before < len(data)/2
			if lacksEnd || lacksHalf && codec != compress.Zstd {
				t.Fatalf("%s cut at %d of %d gives only %d of %d bytes", codec, size, len(packed), before, len(data))
			}
		}
	}
}

func TestABadChecksumWithholdsNothing(t *testing.T) {
	data := sample(300)
	for codec, fromEnd := range map[compress.Codec]int{compress.Gzip: 6, compress.Zstd: 2, compress.LZ4: 2} {
		packed := pack(t, codec, data)
		packed[len(packed)-fromEnd] ^= 1
		want(t, packed, data, compress.Damaged)
		if _, err := io.ReadAll(compress.NewReader(bytes.NewReader(packed), nil)); err == nil {
			t.Errorf("%s: no error by default", codec)
		}
	}
}

func TestBlocksAfterDamageAreUnpacked(t *testing.T) {
	data, r := sample(2500), synth.Rand(1)
	next := pack(t, compress.Gzip, []byte("the next member"))
	for _, c := range []struct {
		command []string
		block   int
	}{
		{[]string{"bzip2", "-1"}, 110_000},
		{[]string{"xz", "-0", "-T2", "--block-size=32KiB"}, 32 << 10},
		{[]string{"xz", "-0", "-T1", "--block-size=32KiB"}, 32 << 10},
		{[]string{"lz4", "-B4"}, 64 << 10},
		{[]string{"lz4", "-B4", "-BX", "--no-frame-crc"}, 64 << 10},
	} {
		t.Run(fmt.Sprint(c.command), func(t *testing.T) {
			data := data[:min(len(data), 6*c.block)]
			packed := native(t, data, c.command...)
			// Each place puts the later blocks of bzip2 at other bits.
			for at := 100; at < len(packed)*3/4; at += len(packed) / 9 {
				damages := map[string][]byte{"zeroed": make([]byte, 512), "overwritten": synth.Noise(r, 512), "lost": nil}
				for name, with := range damages {
					out, faults, err := unpack(bytes.NewReader(slices.Concat(packed[:at], with, packed[at+512:], next)))
					out, ends := bytes.CutSuffix(out, []byte("the next member"))
					before, after := 0, 0
					for before < len(out) && out[before] == data[before] {
						before++
					}
					for after < min(len(out), len(data)) && out[len(out)-1-after] == data[len(data)-1-after] {
						after++
					}
					if err != nil || !ends || before+after < len(data)-2*c.block ||
						!slices.Contains(faults, compress.Damaged) {
						t.Errorf("%s at %d: the first %d and the last %d of %d bytes, %v, %v; next member: %v",
							name, at, before, after, len(data), faults, err, ends)
					}
				}
			}
		})
	}
}

func TestADamagedLZ4BlockIsAnnouncedAndUnpackedUpToTheDamage(t *testing.T) {
	data := sample(300)
	packed := pack(t, compress.LZ4, data)
	clear(packed[len(packed)/2:][:4096])
	var out bytes.Buffer
	var faults []compress.Fault
	_, err := io.Copy(&out, iotest.OneByteReader(compress.NewReader(bytes.NewReader(packed), func(f compress.Fault) error {
		faults = append(faults, f)
		if !f.Early || f.Start < int64(out.Len()) {
			t.Errorf("%+v after %d bytes", f, out.Len())
		}
		return nil
	})))
	if err != nil || len(faults) != 1 || faults[0].End != int64(out.Len()) ||
		!bytes.HasPrefix(out.Bytes(), data[:len(data)*4/10]) {
		t.Errorf("%d of %d bytes, %+v, %v", out.Len(), len(data), faults, err)
	}
}

func TestACutLZ4BlockTakesNothingFromTheNextFrame(t *testing.T) {
	data := sample(40)
	packed := pack(t, compress.LZ4, data)
	for size := len(packed) / 2; size < len(packed)/2+600; size++ {
		out, _, err := unpack(bytes.NewReader(slices.Concat(packed[:size], packed)))
		if first, isWhole := bytes.CutSuffix(out, data); err != nil || !isWhole || !bytes.HasPrefix(data, first) {
			t.Errorf("cut at %d: %d bytes, %v", size, len(out), err)
		}
	}
}

func TestAStoredMemberIsNotTakenForTheNext(t *testing.T) {
	r := synth.Rand(1)
	data := slices.Concat(synth.Noise(r, 9000), pack(t, compress.Gzip, synth.Noise(r, 300)), synth.Noise(r, 9000))
	packed := pack(t, compress.LZ4, data)
	out, faults, _ := unpack(bytes.NewReader(packed[:len(packed)-100]))
	if !bytes.HasPrefix(data, out) || !slices.Equal(faults, []compress.FaultKind{compress.Cut}) {
		t.Errorf("%d bytes and %v", len(out), faults)
	}
}

func TestLimits(t *testing.T) {
	nested := []byte("deep")
	for range 9 {
		nested = pack(t, compress.Gzip, nested)
	}
	for name, in := range map[string][]byte{
		"layers":      nested,
		"zstd window": []byte("\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00"),
		"xz dictionary": []byte("\xfd\x37\x7a\x58\x5a\x00\x00\x01\x69\x22\xde\x36" +
			"\x02\x00\x21\x01\x26\x00\x00\x00\xd5\xd7\xce\x53\x01\x00\x00\x61\x00"),
	} {
		if _, _, err := unpack(bytes.NewReader(in)); !errors.Is(err, compress.ErrLimit) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := compress.NewWriter(io.Discard, compress.Bzip2); err == nil {
		t.Error("bzip2 is written")
	}
}

func TestFlushDeliversAllSoFar(t *testing.T) {
	for _, codec := range written {
		var packed bytes.Buffer
		w, _ := compress.NewWriter(&packed, codec)
		for _, sent := range []string{"one", "onetwo"} {
			_, err := io.WriteString(w, sent[len(sent)-3:])
			if err := errors.Join(err, w.Flush(), w.Flush()); err != nil {
				t.Fatal(err)
			}
			if out, _, _ := unpack(bytes.NewReader(packed.Bytes())); string(out) != sent {
				t.Errorf("%s gives %q, want %q", codec, out, sent)
			}
		}
		if err := w.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestAStreamOwesNothingToEarlierOnes(t *testing.T) {
	long := sample(3600) // several blocks of gzip and lz4
	for _, codec := range written {
		first := pack(t, codec, long[:3000])
		var other bytes.Buffer
		closed, _ := compress.NewWriter(&other, codec)
		_, startErr := closed.Write(long[:1000])
		_, restErr := closed.Write(long[1000:])
		if err := errors.Join(startErr, restErr, closed.Close()); err != nil {
			t.Fatal(err)
		}
		if _, err := closed.Write(long); err == nil || closed.Close() != nil {
			t.Errorf("%s: after Close, Write succeeds or Close fails", codec)
		}
		want(t, other.Bytes(), long)
		if !bytes.Equal(pack(t, codec, long[:3000]), first) {
			t.Errorf("%s packs the same bytes differently", codec)
		}
	}
}

// FuzzReader holds that how the bytes arrive has no say, that no fault of a
// stream is an error, and that what is no compressed stream passes unchanged.
func FuzzReader(f *testing.F) {
	for _, codec := range written {
		f.Add(bytes.Repeat(pack(f, codec, sample(2)[:150]), 2))
	}
	f.Add([]byte(bzip2Hello))
	f.Add([]byte(bzip2Hello[:20] + bzip2Hello[4:]))
	for _, command := range [][]string{
		{"compress", "-f"}, {"compress", "-f", "-b10"}, {"xz", "-0", "-Flzma"}, {"bzip2"},
		{"xz", "-0", "-T2", "--block-size=200"}, {"xz", "--x86", "--lzma2=dict=4KiB"},
	} {
		if _, err := exec.LookPath(command[0]); err == nil {
			packed := native(f, sample(3), command...)
			f.Add(slices.Concat(packed, packed))
			f.Add(slices.Concat([]byte{0}, packed[1:]))
		}
	}
	block := pack(f, compress.LZ4, sample(4))
	f.Add(slices.Concat(block[:40], block[7:]))
	f.Fuzz(func(t *testing.T, in []byte) {
		out, faults, err := unpack(bytes.NewReader(in))
		if err != nil && !errors.Is(err, compress.ErrLimit) {
			t.Fatal(err)
		}
		again, _, _ := unpack(iotest.OneByteReader(bytes.NewReader(in)))
		if !slices.Contains(faults, compress.Damaged) && !slices.Contains(faults, compress.Cut) &&
			!bytes.Equal(out, again) {
			t.Fatalf("%d bytes at once and %d one by one", len(out), len(again))
		}
		inTurn, faultsInTurn, _ := unpack(bytes.NewBuffer(in)) // it cannot seek, and so is not read ahead
		if !bytes.Equal(out, inTurn) || !slices.Equal(faults, faultsInTurn) {
			t.Fatalf("%d bytes and %v with reading ahead, %d and %v without", len(out), faults, len(inTurn), faultsInTurn)
		}
		if len(codecsOf(in)) == 0 && len(faults) == 0 && !bytes.Equal(out, in) {
			t.Fatal("plain bytes were changed")
		}
	})
}

// FuzzWriter holds that the packers of this package's own lose nothing.
func FuzzWriter(f *testing.F) {
	f.Add(sample(3), uint8(1))
	f.Add([]byte("abcabd"), uint8(200))
	f.Fuzz(func(t *testing.T, piece []byte, repeats uint8) {
		data := slices.Concat([]byte("plain text, and not another layer\n"), bytes.Repeat(piece, int(repeats)), piece)
		want(t, pack(t, compress.Xz, data), data)
		want(t, pack(t, compress.LZ4, data), data)
	})
}

func Example() {
	var packed bytes.Buffer
	w, err := compress.NewWriter(&packed, compress.ByExtension("notes.gz"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "all but the checksum")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	packed.Truncate(packed.Len() - 6)

	var faults []compress.FaultKind
	r := compress.NewReader(&packed, func(f compress.Fault) error {
		faults = append(faults, f.Kind)
		return nil
	})
	defer r.Close()
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	fmt.Println(faults)
	// Output:
	// all but the checksum
	// [cut]
}
