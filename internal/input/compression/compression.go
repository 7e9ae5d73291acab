// Package compression holds what package compress shares with its callers in this module, and does not export:
// how compressed streams start, which codecs are written, and what a source or a destination can tell it.
package compression

import (
	"bytes"
	"fmt"
	"slices"

	"example.com/pcapmend/internal/wire"
)

// The magic numbers. A .lzma file has none.
const (
	GzipMagic      = "\x1f\x8b\x08"     // RFC 1952, 2.3.1, with deflate as the method
	ZstdMagic      = "\x28\xb5\x2f\xfd" // RFC 8878, 3.1.1
	XzMagic        = "\xfd7zXZ\x00"     // The .xz File Format, 2.1.1.1
	Bzip2Magic     = "BZh"
	LZ4Magic       = "\x04\x22\x4d\x18" // LZ4 Frame Format Description
	LZ4LegacyMagic = "\x02\x21\x4c\x18"
	LZWMagic       = "\x1f\x9d" // a .Z file
)

// Starts lists the first four bytes that a stream can have, but for those that HasShortMagic knows.
var Starts = func() (starts [][4]byte) {
	const gzipFlagCombinations = 32
	for _, magic := range []string{ZstdMagic, XzMagic, LZ4Magic, LZ4LegacyMagic} {
		starts = append(starts, [4]byte([]byte(magic)))
	}
	for level := byte('1'); level <= '9'; level++ {
		starts = append(starts, [4]byte(append([]byte(Bzip2Magic), level)))
	}
	for flags := range byte(gzipFlagCombinations) {
		starts = append(starts, [4]byte(append([]byte(GzipMagic), flags)))
	}
	return starts
}()

// HasMagic reports whether b begins with one of Starts.
func HasMagic(b []byte) bool { return len(b) >= 4 && slices.Contains(Starts, [4]byte(b)) }

// HasShortMagic recognises the start of a .Z file, and the usual one of a .lzma file. Both are too short to be
// sought at every offset.
func HasShortMagic(b []byte) bool {
	const usualLZMAStart = "\x5d\x00\x00"
	return bytes.HasPrefix(b, []byte(LZWMagic)) || bytes.HasPrefix(b, []byte(usualLZMAStart))
}

// SkippableMagic is the first of the 16 magic numbers of a skippable frame: RFC 8878, 3.1.2.
const SkippableMagic = 0x184d2a50

// IsSkippableFrame recognises what zstd and lz4 allow between members.
func IsSkippableFrame(b []byte) bool {
	return len(b) >= 4 && wire.Little.Uint32(b)&^0xf == SkippableMagic
}

// CheckWritable returns an error for a compress.Codec that is only read, or is unknown.
func CheckWritable[Codec ~string](codec Codec) error {
	switch codec {
	case "", "none", "gzip", "zstd", "xz", "lz4":
		return nil
	}
	return fmt.Errorf("cannot write %s: choose gzip, zstd, xz or lz4", codec)
}
