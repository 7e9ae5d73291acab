package carve

import (
	"bytes"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

var codecs = []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4, compress.Bzip2}

// compressWith uses the codec's own program.
func compressWith(t *testing.T, codec compress.Codec, data []byte) []byte {
	return peer.Run(t, data, string(codec), "-1", "-c")
}

func TestCompressedCaptureEndsWithItsStream(t *testing.T) {
	for _, codec := range codecs {
		t.Run(string(codec), func(t *testing.T) {
			first, second := standard.Lay(traffic(1, 50)), ng.Lay(traffic(2, 50))
			a, b := compressWith(t, codec, first.Bytes), compressWith(t, codec, second.Bytes)
			for _, between := range [][]byte{nil, make([]byte, 999), noise(1, 999)} {
				captures := expect(t, imageOf(a, between, b, first.Bytes), first.Packets, second.Packets, first.Packets)
				c := captures[0]
				if c.Bytes != int64(len(a)) || c.Cut || !slices.Equal(c.Compression, []compress.Codec{codec}) {
					t.Errorf("the stream has %d bytes: %+v", len(a), c)
				}
			}
		})
	}
}

func TestMembersAndLayersMakeOneCapture(t *testing.T) {
	file := standard.Lay(traffic(1, 50))
	members := slices.Concat(synth.Gzip(file.Bytes[:3000]), synth.Gzip(file.Bytes[3000:]))
	expect(t, imageOf(stored(members), stored(compressWith(t, compress.Zstd, members))), file.Packets, file.Packets)
}

func TestCutStreamGivesOnlyRealPackets(t *testing.T) {
	file, next := standard.Lay(large(1, 400)), standard.Lay(traffic(2, 9))
	for _, codec := range []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.Bzip2} {
		stream := compressWith(t, codec, file.Bytes)
		cut := stream[:len(stream)*3/4&^(usualCluster-1)]
		captures, _, err := carveWith(t, imageOf(cut, noise(1, usualCluster), stored(next.Bytes)), Options{})
		if err != nil || len(captures) != 2 || !captures[0].Cut || captures[0].Packets < 100 {
			t.Fatalf("%s: %+v, %v", codec, captures, err)
		}
		got := packetsIn(t, string(captures[0].Path))
		if !reflect.DeepEqual(got, file.Packets[:len(got)]) {
			t.Errorf("%s: packets were made up", codec)
		}
		check(t, captures[1:], next.Packets)
	}
}

func TestSoundStreamThatEndsInsideARecordIsCut(t *testing.T) {
	for _, format := range both {
		file := format.Lay(large(1, 10))
		for _, kept := range []int{0, 2, 9, 20, 700, 1500} {
			stream := synth.Gzip(file.Bytes[:file.Starts[8]+kept])
			want := slices.Clone(file.Packets[:8])
			if start := bytes.Index(file.Bytes[file.Starts[8]:], file.Packets[8].Data); kept > start {
				cut := file.Packets[8]
				cut.Data = cut.Data[:kept-start]
				want = append(want, cut)
			}
			if c := expect(t, imageOf(stored(stream)), want)[0]; c.Cut != (kept > 0) {
				t.Errorf("%d bytes of the last record: %+v", kept, c)
			}
		}
	}
}

func TestOtherCompressedFilesAreHardlyUnpacked(t *testing.T) {
	stream := compressWith(t, compress.Gzip, noise(1, 4<<20))
	image := imageOf(stream)
	counter := &faultyDisk{data: image.Data}
	image.Data = counter
	expect(t, image)
	if counter.bytes > len(stream)+1<<20 {
		t.Errorf("read %d bytes of an image of %d", counter.bytes, len(stream))
	}
}

func TestLookIntoZstdTakesNoLargeWindow(t *testing.T) {
	stream := peer.Run(t, noise(1, 300_000), "zstd", "--long=27", "-c")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	expect(t, imageOf(stream))
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; taken > 16<<20 {
		t.Errorf("took %d bytes", taken)
	}
}

func TestBombsEnd(t *testing.T) {
	file := standard.Lay(synth.Traffic(1, 5))
	terabyte := bytes.Repeat(compressWith(t, compress.Zstd, make([]byte, 64<<20)), 1<<14)
	expect(t, imageOf(compressWith(t, compress.Zstd, terabyte)))
	inner := slices.Concat(compressWith(t, compress.Zstd, file.Bytes), terabyte)
	captures := expect(t, imageOf(compressWith(t, compress.Zstd, inner)), file.Packets)
	if !captures[0].Cut {
		t.Error("not marked as cut")
	}
}

func TestOldCompressionIsFoundWhereAFileStarts(t *testing.T) {
	file, next := standard.Lay(traffic(1, 300)), standard.Lay(traffic(2, 9))
	for _, codec := range []compress.Codec{compress.Compress, compress.LZMA} {
		stream := peer.Run(t, file.Bytes, string(codec), "-c", "-f")
		image := imageOf(noise(1, sectorSize), stored(stream), make([]byte, 1<<20), next.Bytes[next.Starts[0]:])
		c := expect(t, image, file.Packets, next.Packets)[0]
		excess := c.Bytes - int64(len(stream))
		if c.Cut || excess < 0 || excess >= sectorSize || !slices.Equal(c.Compression, []compress.Codec{codec}) {
			t.Errorf("%s: the stream has %d bytes: %+v", codec, len(stream), c)
		}
	}
}

func TestWhatFollowsADotZFileMakesNoPacket(t *testing.T) {
	file := standard.Lay(traffic(1, 300))
	stream := peer.Run(t, file.Bytes, "compress", "-c", "-f")
	for _, size := range []int{len(stream), len(stream) / 2} {
		for _, after := range [][]byte{make([]byte, 9999), noise(1, 9999), bytes.Repeat([]byte{0xff}, 9999)} {
			captures, _, err := carveWith(t, imageOf(stream[:size], after), Options{})
			if err != nil || len(captures) != 1 {
				t.Fatalf("%+v, %v", captures, err)
			}
			got := packetsIn(t, string(captures[0].Path))
			if len(got) < 100 || len(got) > len(file.Packets) || !reflect.DeepEqual(got, file.Packets[:len(got)]) {
				t.Errorf("%d bytes and then %x: wrong packets among %d", size, after[:4], len(got))
			}
		}
	}
}

func TestZerosAfterACutLZMAStreamRepeatNoPackets(t *testing.T) {
	// Packets that differ in little let a lost decoder make up whole records.
	packets := slices.Repeat(traffic(1, 1), 2000)
	for i := range packets {
		packets[i].Time += int64(i*i%977+i*1000) * 1000
	}
	file := standard.Lay(packets)
	for _, codec := range []compress.Codec{compress.Xz, compress.LZMA} {
		stream := compressWith(t, codec, file.Bytes)
		for size := sectorSize; size < len(stream); size += len(stream) / 8 {
			captures, _, err := carveWith(t, imageOf(stream[:size], make([]byte, 2*usualCluster)), Options{})
			if err != nil || len(captures) != 1 || !captures[0].Cut {
				t.Fatalf("%s: %+v, %v", codec, captures, err)
			}
			got := packetsIn(t, string(captures[0].Path))
			if len(got) > len(packets) || !reflect.DeepEqual(got, packets[:len(got)]) {
				t.Errorf("%s cut at %d: packets were made up", codec, size)
			}
		}
	}
}
