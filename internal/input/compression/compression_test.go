package compression_test

import (
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/testkit/peer"
)

func TestTheToolsOutputsAreRecognised(t *testing.T) {
	text := []byte("BZh, and then some more text, text, text, text, text, text and text")
	for _, command := range [][]string{{"gzip"}, {"zstd"}, {"xz", "-0"}, {"bzip2", "-1"}, {"bzip2"}, {"lz4"}, {"lz4", "-l"}} {
		out := peer.Run(t, text, command[0], append(command[1:], "-c")...)
		if !compression.HasMagic(out) || compression.HasShortMagic(out) || compression.HasMagic(out[:3]) {
			t.Errorf("%v starts with % x", command, out[:4])
		}
	}
	for _, command := range [][]string{{"compress", "-f"}, {"xz", "-0", "-Flzma"}} {
		out := peer.Run(t, text, command[0], append(command[1:], "-c")...)
		if compression.HasMagic(out) || !compression.HasShortMagic(out) {
			t.Errorf("%v starts with % x", command, out[:4])
		}
	}
	if compression.HasMagic(text) {
		t.Error("text passes for bzip2")
	}
}

func TestWhichCodecsAreWritten(t *testing.T) {
	for codec, want := range map[compress.Codec]bool{
		"": true, compress.None: true, compress.Gzip: true, compress.Zstd: true, compress.Xz: true, compress.LZ4: true,
		compress.Bzip2: false, compress.Compress: false, compress.LZMA: false, "brotli": false,
	} {
		if err := compression.CheckWritable(codec); (err == nil) != want {
			t.Errorf("%q: %v", codec, err)
		}
	}
}
