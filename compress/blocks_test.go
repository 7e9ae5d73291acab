package compress_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

var severalBlocks = [][]string{
	{"bzip2", "-1"}, {"lbzip2", "-1"}, {"xz", "-0", "-T2", "--block-size=32KiB"}, {"xz", "-0", "-T1", "--block-size=32KiB"},
}

func useCores(t *testing.T, cores int) {
	before := runtime.GOMAXPROCS(cores)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func unpackWithFaults(t *testing.T, src io.Reader) (out []byte, faults []compress.Fault) {
	t.Helper()
	r := compress.NewReader(src, func(f compress.Fault) error {
		faults = append(faults, f)
		return nil
	})
	defer r.Close()
	out, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return out, faults
}

func TestReadingAheadChangesNoOutputAndNoFault(t *testing.T) {
	useCores(t, 4)
	data := sample(1000)
	for _, command := range severalBlocks {
		packed := native(t, data, command...)
		third := len(packed) / 3
		flipped := slices.Clone(packed)
		flipped[third] ^= 1
		want(t, slices.Concat(packed, packed), slices.Concat(data, data))
		for name, in := range map[string][]byte{
			"flipped":        flipped,
			"lost bytes":     slices.Concat(packed[:third], packed[third+1001:]),
			"cut":            packed[:2*third],
			"cut and joined": slices.Concat(packed[:third], packed),
		} {
			out, faults := unpackWithFaults(t, bytes.NewReader(in))
			serialOut, serialFaults := unpackWithFaults(t, bytes.NewBuffer(in)) // it cannot seek
			if !bytes.Equal(out, serialOut) || !reflect.DeepEqual(faults, serialFaults) || len(faults) == 0 {
				t.Errorf("%v, %s: %d bytes and %v, but block by block %d and %v",
					command, name, len(out), faults, len(serialOut), serialFaults)
			}
			if name == "cut and joined" && !bytes.HasSuffix(out, data) {
				t.Errorf("%v: the member after a cut one is not whole", command)
			}
		}
	}
}

func TestABzip2StreamOutlivesItsFirstBlock(t *testing.T) {
	data := sample(600)
	packed := native(t, data, "bzip2", "-1")
	clear(packed[4:][:100])
	out, faults, _ := unpack(bytes.NewReader(packed))
	if len(out) == 0 || !bytes.HasSuffix(data, out) || !slices.Equal(faults, []compress.FaultKind{compress.Damaged}) {
		t.Errorf("%d of %d bytes, and %v", len(out), len(data), faults)
	}
	want(t, []byte("BZh9 starts a bzip2 file.\n"), []byte("BZh9 starts a bzip2 file.\n"))
}

func TestXzChecksAndFilters(t *testing.T) {
	data := slices.Concat(sample(100), synth.Noise(synth.Rand(1), 70_000))
	for _, options := range [][]string{
		{"-0", "-Cnone"}, {"-0", "-Ccrc32"}, {"-0", "-Csha256"}, {"--lzma2=dict=4KiB,lc=0,lp=2,pb=0"},
		{"--x86", "--lzma2=preset=0"}, {"--delta=dist=4", "--arm", "--lzma2=preset=0"},
	} {
		t.Run(fmt.Sprint(options), func(t *testing.T) {
			packed := native(t, data, append([]string{"xz", "-T2", "--block-size=40KiB"}, options...)...)
			want(t, slices.Concat(packed, packed), slices.Concat(data, data))
			out, faults, _ := unpack(bytes.NewReader(packed[:len(packed)*3/4]))
			isCut := slices.Equal(faults, []compress.FaultKind{compress.Cut})
			if !bytes.HasPrefix(data, out) || len(out) < len(data)/2 || !isCut {
				t.Errorf("cut: %d of %d bytes, and %v", len(out), len(data), faults)
			}
		})
	}
}

func TestNoByteOfAnXzStreamChangesUnnoticed(t *testing.T) {
	data := sample(3)
	const block = 200
	packed := native(t, data, "xz", "-T2", "--lzma2=dict=4KiB", fmt.Sprint("--block-size=", block))
	lastBlock := data[(len(data)-1)/block*block:]
	for at := range packed {
		in := slices.Clone(packed)
		in[at] ^= 4
		out, faults, err := unpack(bytes.NewReader(in))
		if err != nil || len(faults) == 0 || at < len(packed)/4 && !bytes.HasSuffix(out, lastBlock) {
			t.Errorf("byte %d of %d: %d of %d bytes, %v, %v", at, len(packed), len(out), len(data), faults, err)
		}
	}
}

func TestBytesLostFromTheLastXzChunkAreDamageAndNoCut(t *testing.T) {
	for _, filter := range []string{"-0", "--x86"} {
		packed := native(t, sample(100), "xz", filter, "--lzma2=preset=0")
		_, faults := unpackWithFaults(t, bytes.NewReader(slices.Concat(packed[:1000], packed[1200:])))
		if len(faults) != 1 || faults[0].Kind != compress.Damaged {
			t.Errorf("%s: %+v", filter, faults)
		} else if filter != "--x86" && faults[0].Dropped < int64(len(packed)/2) {
			t.Errorf("%d of %d bytes are counted as dropped", faults[0].Dropped, len(packed))
		}
	}
}

func TestAMemberStoredInADamagedXzBlockIsPassedOver(t *testing.T) {
	r := synth.Rand(1)
	first := slices.Concat(synth.Noise(r, 9000), pack(t, compress.Gzip, synth.Noise(r, 300)), synth.Noise(r, 9000))
	second := sample(20)
	packed := native(t, slices.Concat(first, second), "xz", "-0", "-T2", fmt.Sprint("--block-size=", len(first)))
	packed[100] ^= 1
	if out, _, _ := unpack(bytes.NewReader(packed)); len(out) != len(first)+len(second) || !bytes.HasSuffix(out, second) {
		t.Errorf("%d of %d bytes", len(out), len(first)+len(second))
	}
}

// longSample has several blocks of the largest kind, and yet packs quickly.
func longSample() []byte {
	return slices.Concat(sample(100), make([]byte, 8<<20), sample(100))
}

func TestTheSameBytesAreWrittenOnAnyNumberOfCores(t *testing.T) {
	data := longSample()
	for _, codec := range []compress.Codec{compress.Xz, compress.LZ4} {
		useCores(t, 1)
		alone := pack(t, codec, data)
		useCores(t, 5)
		var packed bytes.Buffer
		w, _ := compress.NewWriter(&packed, codec)
		for piece := range slices.Chunk(data, 100_003) {
			_, _ = w.Write(piece) // Close returns any error
		}
		if w.Close() != nil || !bytes.Equal(packed.Bytes(), alone) {
			t.Errorf("%s: %d bytes on five cores, and %d on one", codec, packed.Len(), len(alone))
		}
		if !bytes.Equal(peer.Run(t, alone, string(codec), "-dc"), data) {
			t.Errorf("%s unpacks ours to something else", codec)
		}
	}
}

func TestLZ4ReadsAcrossOurFlushes(t *testing.T) {
	data := sample(10)
	var packed bytes.Buffer
	w, _ := compress.NewWriter(&packed, compress.LZ4)
	rest := data
	for size := 0; len(rest) > 0; size++ {
		n, _ := w.Write(rest[:min(size, len(rest))])
		_ = w.Flush() // Close returns any error
		rest = rest[n:]
	}
	if w.Close() != nil || !bytes.Equal(peer.Run(t, packed.Bytes(), "lz4", "-dc"), data) {
		t.Error("lz4 unpacks ours to something else")
	}
}

func TestAFlushDeliversAllOfOneLZ4Frame(t *testing.T) {
	const blockSize, magic = 256 << 10, "\x04\x22\x4d\x18"
	data := sample(9000)
	var packed bytes.Buffer
	w, _ := compress.NewWriter(&packed, compress.LZ4)
	sent := 0
	for _, size := range []int{0, 1, blockSize, 0, 2*blockSize + 1, blockSize - 1} {
		_, err := w.Write(data[sent:][:size])
		sent += size
		err = errors.Join(err, w.Flush())
		if out, _, _ := unpack(bytes.NewReader(packed.Bytes())); err != nil || !bytes.Equal(out, data[:sent]) {
			t.Fatalf("%d of %d bytes, %v", len(out), sent, err)
		}
	}
	err := w.Close()
	if frames := bytes.Count(packed.Bytes(), []byte(magic)); err != nil || frames != 1 {
		t.Errorf("%d frames, %v", frames, err)
	}
}

func TestManyStreamsAtOnce(t *testing.T) {
	useCores(t, 2)
	data := sample(900)
	inputs := [][]byte{native(t, data, severalBlocks[0]...), native(t, data, severalBlocks[2]...)}
	var streams sync.WaitGroup
	for i := range 6 {
		streams.Go(func() {
			var packed bytes.Buffer
			w, _ := compress.NewWriter(&packed, compress.LZ4)
			_, err := io.Copy(w, compress.NewReader(bytes.NewReader(inputs[i%2]), nil))
			err = errors.Join(err, w.Close())
			if out, _, _ := unpack(&packed); err != nil || !bytes.Equal(out, data) {
				t.Errorf("%d of %d bytes, %v", len(out), len(data), err)
			}
		})
	}
	streams.Wait()
	wantIdle(t)
}

func wantIdle(t *testing.T) {
	t.Helper()
	for start := time.Now(); !compress.IsIdle(); time.Sleep(time.Millisecond) {
		if time.Since(start) > 10*time.Second {
			t.Fatal("workers still run, or memory is still reserved")
		}
	}
}

// A smallDisk is full after some bytes.
type smallDisk struct{ free int }

func (d *smallDisk) Write(p []byte) (int, error) {
	if len(p) > d.free {
		return 0, io.ErrShortWrite
	}
	d.free -= len(p)
	return len(p), nil
}

func TestClosingEarlyLeavesNothingBehind(t *testing.T) {
	useCores(t, 2)
	data := sample(1000)
	for _, command := range severalBlocks {
		r := compress.NewReader(bytes.NewReader(native(t, data, command...)), nil)
		if _, err := io.CopyN(io.Discard, r, 70_000); err != nil || compress.IsIdle() {
			t.Errorf("%v: no block is unpacked ahead; %v", command, err)
		}
		r.Close()
		wantIdle(t)
	}
}

func TestAFullDiskStopsTheWriterBeforeTheEnd(t *testing.T) {
	useCores(t, 1)
	for _, codec := range []compress.Codec{compress.Xz, compress.LZ4} {
		for _, free := range []int{0, 100} {
			w, _ := compress.NewWriter(&smallDisk{free: free}, codec)
			if _, err := w.Write(longSample()); err != io.ErrShortWrite || w.Close() != io.ErrShortWrite {
				t.Errorf("%s with %d bytes free: %v", codec, free, err)
			}
			wantIdle(t)
		}
	}
}

func TestTheXzBacklogFallsInStepsToZero(t *testing.T) {
	data := slices.Concat(sample(100), synth.Noise(synth.Rand(1), 200_000), sample(100))
	var backlog, falls atomic.Int64
	var packed bytes.Buffer
	w, _ := compress.NewWriter(compression.Destination{Writer: &packed, OnBacklog: func(change int) {
		backlog.Add(int64(change))
		if change < 0 {
			falls.Add(1)
		}
	}}, compress.Xz)
	if _, err := w.Write(data); err != nil || backlog.Load() != int64(len(data)) {
		t.Errorf("a backlog of %d after %d bytes; %v", backlog.Load(), len(data), err)
	}
	if err := w.Close(); err != nil || backlog.Load() != 0 || falls.Load() < 4 {
		t.Errorf("a backlog of %d is left after %d steps; %v", backlog.Load(), falls.Load(), err)
	}
	if !bytes.Equal(peer.Run(t, packed.Bytes(), "xz", "-dc"), data) {
		t.Error("xz unpacks ours to something else")
	}
}

// A stalledSource has sent some bytes, and notes a read that would wait for more.
type stalledSource struct {
	sent   *bytes.Buffer
	waited bool
}

func (s *stalledSource) Read(p []byte) (int, error) {
	s.waited = s.waited || s.sent.Len() == 0
	return s.sent.Read(p)
}

func TestALiveStreamGivesEachBlockWithoutWaitingForTheNext(t *testing.T) {
	useCores(t, 4)
	data := sample(1000)
	for _, command := range append(severalBlocks, []string{"compress"}, []string{"xz", "-0", "-Flzma"}) {
		packed := native(t, data, command...)
		source := &stalledSource{sent: bytes.NewBuffer(packed[:len(packed)*3/4])}
		r := compress.NewReader(source, nil)
		if _, err := io.CopyN(io.Discard, r, int64(len(data)/2)); err != nil || source.waited {
			t.Errorf("%v: waited is %v; %v", command, source.waited, err)
		}
		r.Close()
	}
}

func TestAnEmbeddedSourceLearnsWhereAMemberEnds(t *testing.T) {
	data := sample(600)
	others := [][]string{{"xz", "-0", "-Flzma"}, {"xz", "--x86", "--lzma2=preset=0"}}
	for _, command := range slices.Concat(severalBlocks, others) {
		packed := native(t, data, command...)
		var end int64
		var isSound bool
		source := compression.Source{Reader: bytes.NewReader(slices.Concat(packed, packed))}
		source.OnMemberEnd = func(offset int64, sound bool) bool {
			end, isSound = offset, sound
			return false
		}
		out, _, err := unpack(source)
		if err != nil || !bytes.Equal(out, data) || end != int64(len(packed)) || !isSound {
			t.Errorf("%v: %d bytes, ending at %d of %d; %v", command, len(out), end, len(packed), err)
		}
	}
}

func TestClaimedSizesAllocateNothing(t *testing.T) {
	useCores(t, 2)
	// The real header of a block that states no size, with a dictionary of 64 MiB.
	start := native(t, []byte("a"), "xz", "-T1", "--lzma2=preset=0,dict=64MiB")
	claims := bytes.Repeat([]byte("\xff\xff\xff\x00\x04\x5d\x00\xff\xff\xff\xff"), 40) // each chunk claims 2 MiB
	block := slices.Concat(start[12:24], claims, make([]byte, 4+8))
	for name, in := range map[string][]byte{
		"xz":   slices.Concat(start[:40], block, block, block),
		"lzma": []byte("\x5d\x00\x00\x00\x10\xff\xff\xff\xff\xff\xff\xff\xff\x00\x30\xc1\xfb\xff\xff\xff\xe0\x00\x00\x00"),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		out, _, err := unpack(bytes.NewReader(in))
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || string(out) != "a" || allocated > 16<<20 {
			t.Errorf("%s: %d bytes allocated for %q; %v", name, allocated, out, err)
		}
	}
}
