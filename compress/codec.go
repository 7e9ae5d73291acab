// Package compress recognises, unpacks and packs compressed streams. It knows
// nothing of what they hold.
//
// A [Reader] goes by content: it unpacks gzip, zstd, xz, bzip2 and lz4, joined
// or nested, and passes anything else through. It gives all that it can of a
// stream that is cut short or damaged, and reports each [Fault].
//
// The structs of this package may gain fields: write their literals with keys.
package compress

import (
	"bytes"
	"io"
	"path/filepath"
	"strings"
)

// Codec names a compression format. The zero value means "not specified".
type Codec string

// The codecs. Bzip2 is only read.
const (
	None  Codec = "none"
	Gzip  Codec = "gzip"
	Zstd  Codec = "zstd"
	Xz    Codec = "xz"
	Bzip2 Codec = "bzip2"
	LZ4   Codec = "lz4"
)

// maxWindow is twice what zstd --long or --ultra asks for, and four times xz -9.
const maxWindow = 256 << 20

// signatureSize is enough to recognise a member of any format.
const signatureSize = 10

// An unpacker reads one member after another. After each it leaves the input
// at the member's end, and Read returns io.EOF only if the member was sound.
type unpacker interface {
	io.Reader
	begin(in *input) error
}

// A resumer is an unpacker whose members hold blocks that can be unpacked by themselves.
type resumer interface {
	unpacker
	// remains returns, once, what can be had of the block that failed.
	remains() []byte
	// resume moves the input to a later block, from which Read goes on, if it finds one before the next member.
	resume() bool
}

// An annotated unpacker's members can start with more than is needed to unpack them.
type annotated interface {
	// annotation counts such bytes in the member that has just begun.
	annotation() int64
}

type format struct {
	codec      Codec
	extensions []string
	magic      string
	// likely, if set, tells a member's start from its magic turning up by chance.
	likely func(signature []byte) bool
	open   func() unpacker
}

var formats = []format{
	{Gzip, []string{".gz", ".gzip"}, "\x1f\x8b\x08", likelyGzip, func() unpacker { return new(gzipMember) }},
	{Zstd, []string{".zst", ".zstd"}, zstdMagic, nil, func() unpacker { return new(zstdMember) }},
	{Xz, []string{".xz"}, "\xfd7zXZ\x00", nil, func() unpacker { return new(xzMember) }},
	{Bzip2, []string{".bz2", ".bzip2"}, "BZh", likelyBzip2, func() unpacker { return new(bzip2Member) }},
	{LZ4, []string{".lz4"}, lz4Magic, nil, func() unpacker { return new(lz4Member) }},
	{LZ4, nil, lz4LegacyMagic, nil, func() unpacker { return new(lz4LegacyMember) }},
}

// recognise returns the format of the member that b starts with, or nil.
func recognise(b []byte) *format {
	for i := range formats {
		if bytes.HasPrefix(b, []byte(formats[i].magic)) {
			return &formats[i]
		}
	}
	return nil
}

var startsMagic = func() (starts [256]bool) {
	for _, f := range formats {
		starts[f.magic[0]] = true
	}
	return starts
}()

// isLikelyMember is recognise for searching. b holds a signature's worth of bytes.
func isLikelyMember(b []byte) bool { return startsMagic[b[0]] && hasSignature(b) }

// hasSignature stands apart so that the test of the first byte is inlined in the searches.
func hasSignature(b []byte) bool {
	f := recognise(b)
	return f != nil && (f.likely == nil || f.likely(b))
}

// ByExtension returns the codec that a file name's extension stands for, or None.
func ByExtension(name string) Codec {
	for _, f := range formats {
		for _, extension := range f.extensions {
			if strings.EqualFold(filepath.Ext(name), extension) {
				return f.codec
			}
		}
	}
	return None
}

// Extension returns the usual extension of such files with its dot, or "" for None.
func (c Codec) Extension() string {
	for _, f := range formats {
		if f.codec == c {
			return f.extensions[0]
		}
	}
	return ""
}
