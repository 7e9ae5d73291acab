package carve

import (
	"bytes"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/peer"
	"example.com/pcapmend/internal/synth"
)

var codecs = []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4, compress.Bzip2}

// pack uses the codec's own program.
func pack(t *testing.T, codec compress.Codec, data []byte) []byte {
	return peer.Run(t, data, string(codec), "-1", "-c")
}

func TestCompressedCaptureEndsWithItsStream(t *testing.T) {
	for _, codec := range codecs {
		t.Run(string(codec), func(t *testing.T) {
			first, second := standard.Lay(traffic(1, 50)), ng.Lay(traffic(2, 50))
			a, b := pack(t, codec, first.Bytes), pack(t, codec, second.Bytes)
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
	members := slices.Concat(pack(t, compress.Gzip, file.Bytes[:3000]), pack(t, compress.Gzip, file.Bytes[3000:]))
	expect(t, imageOf(stored(members), stored(pack(t, compress.Zstd, members))), file.Packets, file.Packets)
}

func TestCutStreamGivesOnlyRealPackets(t *testing.T) {
	file, next := standard.Lay(large(1, 400)), standard.Lay(traffic(2, 9))
	for _, codec := range []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.Bzip2} {
		packed := pack(t, codec, file.Bytes)
		cut := packed[:len(packed)*3/4&^(usualCluster-1)]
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

func TestOtherCompressedFilesAreHardlyUnpacked(t *testing.T) {
	packed := pack(t, compress.Gzip, noise(1, 4<<20))
	image := imageOf(packed)
	counter := &faultyDisk{data: image.Data}
	image.Data = counter
	expect(t, image)
	if counter.bytes > len(packed)+1<<20 {
		t.Errorf("read %d bytes of an image of %d", counter.bytes, len(packed))
	}
}

func TestLookIntoZstdTakesNoLargeWindow(t *testing.T) {
	packed := peer.Run(t, noise(1, 300_000), "zstd", "--long=27", "-c")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	expect(t, imageOf(packed))
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; taken > 16<<20 {
		t.Errorf("took %d bytes", taken)
	}
}

func TestBombsEnd(t *testing.T) {
	file := standard.Lay(synth.Traffic(1, 5))
	terabyte := bytes.Repeat(pack(t, compress.Zstd, make([]byte, 64<<20)), 1<<14)
	expect(t, imageOf(pack(t, compress.Zstd, terabyte)))
	captures := expect(t, imageOf(pack(t, compress.Zstd, slices.Concat(pack(t, compress.Zstd, file.Bytes), terabyte))),
		file.Packets)
	if !captures[0].Cut {
		t.Error("not marked as cut")
	}
}
