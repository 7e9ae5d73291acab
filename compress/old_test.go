package compress_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

// native packs with a command that reads its standard input.
func native(t testing.TB, data []byte, command ...string) []byte {
	t.Helper()
	return peer.Run(t, data, command[0], append(slices.Clone(command[1:]), "-c")...)
}

// nativePart returns what a command unpacks of a stream before it fails.
func nativePart(t *testing.T, packed []byte, command string) []byte {
	t.Helper()
	peer.Need(t, command)
	return peer.Run(t, packed, "sh", "-c", command+" -dc; true")
}

func codecsOf(in []byte) []compress.Codec {
	r := compress.NewReader(bytes.NewReader(in), func(compress.Fault) error { return nil })
	defer r.Close()
	codecs, _ := r.Codecs()
	return codecs
}

func TestOldCompressionIsRead(t *testing.T) {
	// The change to noise and back makes compress clear its table.
	mixed := slices.Concat(sample(500), synth.Noise(synth.Rand(1), 60_000), make([]byte, 100_000), sample(100))
	for codec, commands := range map[compress.Codec][][]string{
		compress.Compress: {{"compress", "-f"}, {"compress", "-f", "-b10"}, {"compress", "-f", "-b13"}},
		compress.LZMA: {
			{"xz", "-Flzma", "-0"}, {"xz", "-Flzma", "--lzma1=preset=0,lc=0,lp=0,pb=0,dict=4KiB"},
			{"xz", "-Flzma", "--lzma1=preset=0,lc=1,lp=3,pb=4,dict=48KiB"},
		},
	} {
		for _, command := range commands {
			for _, data := range [][]byte{mixed, sample(1), []byte("a"), nil} {
				packed := native(t, data, command...)
				want(t, packed, data)
				if got := codecsOf(packed); !slices.Equal(got, []compress.Codec{codec}) {
					t.Errorf("%v of %d bytes is taken for %v", command, len(data), got)
				}
			}
		}
		if got := compress.ByExtension("a.pcap" + codec.Extension()); got != codec {
			t.Errorf("the extension of %s stands for %s", codec, got)
		}
	}
}

func TestOldCompressionJoinedAndNested(t *testing.T) {
	data := sample(50)
	lzma := native(t, data, "xz", "-Flzma", "-0")
	lzw := native(t, data, "compress", "-f")
	gzip := pack(t, compress.Gzip, data)
	want(t, slices.Concat(lzma, lzma, gzip, lzw), bytes.Repeat(data, 4))
	want(t, slices.Concat(lzma, make([]byte, 512)), data, compress.Padding)
	want(t, pack(t, compress.Gzip, lzw), data)
	want(t, native(t, lzma, "compress", "-f"), data)
}

func TestLZMAWithAStatedSize(t *testing.T) {
	const sizeAt = 5
	data := sample(50)
	marked := native(t, data, "xz", "-Flzma", "-0")
	binary.LittleEndian.PutUint64(marked[sizeAt:], uint64(len(data)))
	want(t, marked, data)
	binary.LittleEndian.PutUint64(marked[sizeAt:], uint64(len(data)+1))
	want(t, marked, data, compress.Damaged)

	// The data of an xz file's only chunk is LZMA with no end marker, as the LZMA SDK writes it.
	raw := native(t, data, "xz", "-Fraw", "--lzma2=preset=0")
	binary.LittleEndian.PutUint64(marked[sizeAt:], uint64(len(data)))
	unmarked := slices.Concat(marked[:13], raw[6:len(raw)-1])
	if !bytes.Equal(peer.Run(t, unmarked, "xz", "-dc"), data) {
		t.Fatal("xz does not read the input of this test")
	}
	want(t, unmarked, data)
	want(t, slices.Concat(unmarked, unmarked), slices.Concat(data, data))
}

func TestACutStreamGivesAllThatItsToolGives(t *testing.T) {
	data := sample(30)
	for _, command := range [][]string{{"xz", "-0"}, {"xz", "-0", "-Flzma"}, {"compress", "-f"}} {
		packed := native(t, data, command...)
		for size := 40; size < len(packed); size += 1 + (len(packed)-size)/5 {
			out, _, err := unpack(bytes.NewReader(packed[:size]))
			if theirs := nativePart(t, packed[:size], command[0]); err != nil || !bytes.Equal(out, theirs) {
				t.Errorf("%v cut at %d of %d: %d bytes, want %d; %v", command, size, len(packed), len(out), len(theirs), err)
			}
		}
	}
}

func TestACutLZMAStreamIsAlwaysKnown(t *testing.T) {
	data := sample(4)
	packed := native(t, data, "xz", "-Flzma", "--lzma1=preset=0,dict=4KiB")
	for size := 13; size < len(packed); size++ {
		out, faults, err := unpack(bytes.NewReader(packed[:size]))
		if err != nil || !bytes.HasPrefix(data, out) || !slices.Equal(faults, []compress.FaultKind{compress.Cut}) {
			t.Fatalf("cut at %d of %d: %d bytes, %v, %v", size, len(packed), len(out), faults, err)
		}
	}
}

func TestACutZStreamPassesForWholeOnlyIfCompressCouldHaveEndedSo(t *testing.T) {
	data := sample(30)
	packed := native(t, data, "compress", "-f")
	cuts := 0
	for size := len(packed) - 100; size < len(packed); size++ {
		out, faults, err := unpack(bytes.NewReader(packed[:size]))
		isCut := slices.Equal(faults, []compress.FaultKind{compress.Cut})
		isPadded := packed[size-1] == 0 && slices.Equal(faults, []compress.FaultKind{compress.Padding})
		if err != nil || !bytes.HasPrefix(data, out) ||
			!isCut && !isPadded && !bytes.Equal(native(t, out, "compress", "-f"), packed[:size]) {
			t.Errorf("cut at %d of %d: %d bytes, %v, %v", size, len(packed), len(out), faults, err)
		}
		if isCut {
			cuts++
		}
	}
	if cuts < 50 {
		t.Errorf("only %d of 100 cuts are known", cuts)
	}
}

func TestAReadErrorDoesNotEndAZStream(t *testing.T) {
	packed := native(t, sample(30), "compress", "-f")
	_, _, err := unpack(io.MultiReader(bytes.NewReader(packed), iotest.ErrReader(io.ErrClosedPipe)))
	if err != io.ErrClosedPipe {
		t.Error(err)
	}
}

func TestPlainBytesAreNotTakenForCompressedOnes(t *testing.T) {
	r := synth.Rand(1)
	starts := []string{
		"", "\x1f\x9d\x90", "\x1f\x9d\x0c", "\x00\x00\x90", "\x5d\x00\x00\x80\x00\x00\x10\x00\x00\x00\x00\x00\x00\x00",
		"\x00\x00\x00\x00", string(make([]byte, 512)), "\x00\x00\x00\x00\x64\x40\xa7",
	}
	bodies := [][]byte{make([]byte, 4096), bytes.Repeat([]byte("some text\n"), 400), sample(20)[24:]}
	for _, variant := range []string{"standard", "modified", "pcapng"} {
		bodies = append(bodies, synth.Variant(variant, synth.Little).Lay(synth.Traffic(1, 20)).Bytes)
		bodies = append(bodies, synth.Variant(variant, synth.Big).Lay(synth.Traffic(1, 20)).Bytes)
	}
	for range 100 {
		bodies = append(bodies, synth.Noise(r, 4096))
	}
	for i, body := range bodies {
		for _, start := range starts {
			in := slices.Concat([]byte(start), body[len(start):])
			if codecs := codecsOf(in); len(codecs) > 0 {
				t.Errorf("body %d after %.20q is taken for %v", i, start, codecs)
			}
		}
	}
}

func TestRecordsWithNoFileHeaderAreNotTakenForCompressedBytes(t *testing.T) {
	const fileHeaderSize, perSecond = 24, 1_000_000
	r := synth.Rand(1)
	for _, order := range []synth.Order{synth.Little, synth.Big} {
		packets := synth.Traffic(1, 20)
		for first := range packets {
			records := synth.Standard(order).Lay(packets[first:]).Bytes[fileHeaderSize:]
			for range 250 {
				// A clock that counts from power-on fills the first bytes with small numbers.
				order.PutUint32(records, r.Uint32N(10_000))
				order.PutUint32(records[4:], r.Uint32N(perSecond))
				if codecs := codecsOf(records); len(codecs) > 0 {
					t.Fatalf("% x is taken for %v", records[:16], codecs)
				}
			}
		}
	}
}

func TestASpoiledMagicNumberIsAFaultAndLosesNothing(t *testing.T) {
	data := sample(100)
	first := pack(t, compress.Gzip, []byte("first"))
	for _, c := range []struct {
		command   []string
		magicSize int
	}{
		{[]string{"gzip"}, 3}, {[]string{"zstd"}, 4}, {[]string{"xz", "-0"}, 6}, {[]string{"bzip2"}, 4},
		{[]string{"lz4", "-B4"}, 4}, {[]string{"lz4", "-l"}, 2}, {[]string{"compress", "-f"}, 2},
	} {
		t.Run(fmt.Sprint(c.command), func(t *testing.T) {
			packed := native(t, data, c.command...)
			spoiled := [][]byte{slices.Concat(make([]byte, c.magicSize), packed[c.magicSize:])}
			for at := range c.magicSize {
				flipped := slices.Clone(packed)
				flipped[at] ^= 0x40
				spoiled = append(spoiled, flipped)
			}
			for _, in := range spoiled {
				want(t, in, data, compress.Magic)
				want(t, slices.Concat(first, in), slices.Concat([]byte("first"), data), compress.Magic)
			}
		})
	}
}

func TestZerosAfterAZStreamArePadding(t *testing.T) {
	for packets := 1; packets < 300; packets *= 3 {
		for _, end := range []string{"", "\xf7\x00", string(make([]byte, 1024))} {
			data := append(sample(packets), end...)
			packed := native(t, data, "compress", "-f", fmt.Sprint("-b", 12+packets%5))
			for _, zeros := range []int{1, 2, 3, 5, 16, 10240, 1<<20 + 99} {
				out, faults, err := unpack(bytes.NewReader(slices.Concat(packed, make([]byte, zeros))))
				extra, hasData := bytes.CutPrefix(out, data)
				isPadding := slices.Equal(faults, []compress.FaultKind{compress.Padding}) || zeros < 5 && len(faults) == 0
				if err != nil || !hasData || !strings.HasPrefix("\x00\x00", string(extra)) || !isPadding {
					t.Errorf("%d bytes and %d zeros give %d bytes, %v, %v", len(data), zeros, len(out), faults, err)
				}
			}
		}
	}
}

func TestZerosInsideAZStreamDoNotEndIt(t *testing.T) {
	packed := native(t, sample(300), "compress", "-f")
	clear(packed[len(packed)-3000:][:512])
	out, _, _ := unpack(iotest.OneByteReader(bytes.NewReader(packed)))
	if theirs := nativePart(t, packed, "compress"); !bytes.Equal(out, theirs) {
		t.Errorf("%d bytes, where compress gives %d", len(out), len(theirs))
	}
}

func TestAFewZerosAfterALegacyLZ4FrameArePadding(t *testing.T) {
	data := sample(5)
	want(t, append(native(t, data, "lz4", "-l"), 0), data, compress.Padding)
}
