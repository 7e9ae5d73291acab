// Package compress recognises, reads and writes compressed streams. It knows nothing of what they hold.
//
// A [Reader] goes by content: it unpacks gzip, zstd, xz, bzip2, lz4, .Z and .lzma,
// joined or nested, and passes anything else through. It gives all that it can of a
// stream that is cut short or damaged, and reports each [Fault].
//
// A stream is a row of members, such as gzip's members or zstd's frames. Each layer of compression identifies the
// next member and unpacks it. When one fails, the layer steps back, since a member that was cut runs on into the next,
// and searches for a later block that can be unpacked by itself, or else for the next member's magic number.
//
// A [Writer] leaves the coding to libraries, and compresses blocks side by side. The blocks of xz and bzip2 are
// unpacked side by side if the source is a stored file or can seek. For xz and bzip2, all streams of the process
// share one worker for each core, and 96 MiB for each core, up to 1 GiB.
// The number of cores changes no output and no fault.
//
// The structs of this package may gain fields: write their literals with keys.
package compress

import (
	"bytes"
	"io"
	"path/filepath"
	"strings"

	"example.com/pcapmend/internal/input/compression"
)

// Codec names a compression format. The zero value means "not specified".
type Codec string

// The codecs. Bzip2, Compress and LZMA are only read.
const (
	None  Codec = "none"
	Gzip  Codec = "gzip"
	Zstd  Codec = "zstd"
	Xz    Codec = "xz"
	Bzip2 Codec = "bzip2"
	LZ4   Codec = "lz4"
	// Compress is the .Z format of the Unix command of that name.
	Compress Codec = "compress"
	// LZMA is the .lzma format, which came before xz.
	LZMA Codec = "lzma"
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

type format struct {
	codec      Codec
	extensions []string
	magic      string
	// likely, if set, tells a member's start from its magic turning up by chance.
	likely func(signature []byte) bool
	// probe is set if the magic number is too short to go by, or missing. It tells whether a member comes next.
	// Such members are not searched for after damage.
	probe func(in *input) bool
	// follows, if set, knows a member whose magic number is spoiled by its first headSize bytes.
	follows func(head []byte) bool
	// confirm, if set, is needed too, because those bytes could come about by chance.
	confirm func(*input, *format) bool
	open    func() unpacker
}

// formats is in the order in which a member with a spoiled magic number is tried, the surest signs first.
var formats = []*format{
	{
		codec: Xz, extensions: []string{".xz"}, magic: compression.XzMagic,
		follows: followsXzMagic,
		open:    func() unpacker { return new(xzMember) },
	},
	{
		codec: Bzip2, extensions: []string{".bz2", ".bzip2"}, magic: compression.Bzip2Magic, likely: likelyBzip2,
		follows: followsBzip2Magic,
		open:    func() unpacker { return new(bzip2Member) },
	},
	{
		codec: Gzip, extensions: []string{".gz", ".gzip"}, magic: compression.GzipMagic, likely: likelyGzip,
		follows: likelyGzip, confirm: unpacksAs,
		open: func() unpacker { return new(gzipMember) },
	},
	{
		codec: Zstd, extensions: []string{".zst", ".zstd"}, magic: compression.ZstdMagic,
		follows: followsZstdMagic, confirm: unpacksAndGrowsAs,
		open: func() unpacker { return new(zstdMember) },
	},
	{
		codec: LZ4, extensions: []string{".lz4"}, magic: compression.LZ4Magic,
		follows: followsLZ4Magic, confirm: unpacksAs,
		open: func() unpacker { return new(lz4Member) },
	},
	{
		codec: LZ4, magic: compression.LZ4LegacyMagic,
		follows: hasHalfOfLZ4LegacyMagic, confirm: unpacksAs,
		open: func() unpacker { return new(lz4LegacyMember) },
	},
	{
		codec: Compress, extensions: []string{".Z"}, magic: compression.LZWMagic, probe: probeLZW,
		follows: followsLZWMagic, confirm: hasManyLZWCodes,
		open: func() unpacker { return new(lzwMember) },
	},
	{
		codec: LZMA, extensions: []string{".lzma"}, probe: probeLZMA,
		open: func() unpacker { return new(lzmaMember) },
	},
}

// recognise returns the format whose magic number b starts with, if that is enough to go by, or nil.
func recognise(b []byte) *format {
	for _, f := range formats {
		if f.probe == nil && bytes.HasPrefix(b, []byte(f.magic)) {
			return f
		}
	}
	return nil
}

var startsMagic = func() (starts [256]bool) {
	for _, f := range formats {
		if f.probe == nil {
			starts[f.magic[0]] = true
		}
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
	own := filepath.Ext(name)
	for _, f := range formats {
		for _, extension := range f.extensions {
			if strings.EqualFold(own, extension) {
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
