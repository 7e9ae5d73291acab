package carve

import (
	"bytes"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/wire"
)

const (
	// mostLayers of compression are looked through.
	mostLayers = 3
	// mostPeeked is how much of a layer is read to see how it starts. It holds a block of any codec.
	mostPeeked = 5 << 20
)

// packedMagics holds the first four bytes of each kind of compressed stream, but for those of mayBeOldPacked.
var packedMagics = func() [][4]byte {
	const gzipFlagCombinations = 32
	magics := [][4]byte{
		{0x28, 0xb5, 0x2f, 0xfd}, // zstd
		{0xfd, '7', 'z', 'X'},
		{0x04, 0x22, 0x4d, 0x18}, // lz4
		{0x02, 0x21, 0x4c, 0x18}, // lz4's legacy format
	}
	for level := byte('1'); level <= '9'; level++ {
		magics = append(magics, [4]byte{'B', 'Z', 'h', level})
	}
	for flags := range byte(gzipFlagCombinations) {
		magics = append(magics, [4]byte{0x1f, 0x8b, 0x08, flags})
	}
	return magics
}()

func isPacked(b []byte) bool { return len(b) >= 4 && slices.Contains(packedMagics, [4]byte(b)) }

// mayBeOldPacked recognises the start of a .Z file, and the usual one of a .lzma file. Both are too short to be
// sought at every offset.
func mayBeOldPacked(b []byte) bool {
	const lzwMagic, usualLZMAStart = "\x1f\x9d", "\x5d\x00\x00"
	return bytes.HasPrefix(b, []byte(lzwMagic)) || bytes.HasPrefix(b, []byte(usualLZMAStart))
}

// isSkippableFrame recognises what zstd and lz4 allow between members.
func isSkippableFrame(b []byte) bool { return len(b) >= 4 && wire.Little.Uint32(b)&^0xf == 0x184d2a50 }

// packedSignature implements resync.Signature for compressed streams.
type packedSignature struct{}

func (packedSignature) Magics() [][4]byte             { return packedMagics }
func (packedSignature) IsHeader(b []byte) bool        { return isPacked(b) }
func (packedSignature) LeadsTo([]byte, int, int) bool { return false }

// A memberSource is the source of a compress.Reader. It makes that unpack one layer, and stop where it is told.
type memberSource struct {
	source io.Reader
	// goesOn, if set, says whether the stream has more after a sound member that ends at an offset.
	goesOn func(offset int64) bool
	// size is how much has been read, and is made exact when a member ends.
	size int64
	// sound says that the last member to end had no fault.
	sound bool
}

func (m *memberSource) Read(p []byte) (int, error) {
	n, err := m.source.Read(p)
	m.size += int64(n)
	return n, err
}

// MemberEnded is what package compress looks for in a source.
func (m *memberSource) MemberEnded(offset int64, sound bool) bool {
	m.size = offset
	m.sound = sound
	return sound && m.goesOn != nil && m.goesOn(offset)
}

func ignoreFault(compress.Fault) error { return nil }

// An unpacker reads through some layers of compression.
type unpacker struct {
	layers []*compress.Reader
}

// unpack takes a layer off a source that holds one member, or off one that says where its members end.
func (u *unpacker) unpack(source *memberSource) io.Reader {
	layer := compress.NewReader(source, ignoreFault)
	u.layers = append(u.layers, layer)
	return layer
}

func (u *unpacker) close() {
	for _, layer := range u.layers {
		layer.Close()
	}
}

// captureCodecs returns the layers of compression at an offset, if a capture's file header is inside them.
// It unpacks no more than it takes to see that.
func (c *carver) captureCodecs(offset int64) []compress.Codec {
	var u unpacker
	defer u.close()
	var codecs []compress.Codec
	var source io.Reader = c.disk.from(offset)
	for range mostLayers {
		layer := u.unpack(&memberSource{source: withSmallWindow(io.LimitReader(source, mostPeeked))})
		head := make([]byte, sectorSize)
		n, _ := io.ReadFull(layer, head) // a failure only leaves less to go by
		found, _ := u.layers[len(u.layers)-1].Codecs()
		codecs = append(codecs, found...)
		switch {
		case len(found) > 0 && c.formats.Catalog.IsHeader(head[:n]):
			return codecs
		case len(found) == 0, !isPacked(head[:n]) && !mayBeOldPacked(head[:n]):
			return nil
		}
		source = io.MultiReader(bytes.NewReader(head[:n]), layer)
	}
	return nil
}

// withSmallWindow changes the header of a zstd frame to ask for a window of 1 MiB, which does for its first block.
// The decoder would take all that it is asked for, and packages ask for up to 128 MiB.
func withSmallWindow(source io.Reader) io.Reader {
	const magicSize, oneMebibyte, checksumFlag = 4, 10 << 3, 1 << 2
	start := make([]byte, magicSize+zstd.HeaderMaxSize)
	n, _ := io.ReadFull(source, start) // a failure only leaves less to go by
	start = start[:n]
	var header zstd.Header
	if header.Decode(start) == nil && !header.Skippable {
		fields := []byte{start[magicSize] & checksumFlag, oneMebibyte}
		start = slices.Concat(start[:magicSize], fields, start[header.HeaderSize:])
	}
	return io.MultiReader(bytes.NewReader(start), source)
}

// A packedCapture reads the unpacked bytes of a compressed capture.
type packedCapture struct {
	unpacker unpacker
	// members holds the source of each layer, the outermost first.
	members []*memberSource
	plain   io.Reader
}

// openPacked unpacks a source, which reads the image from an offset on.
func (c *carver) openPacked(source io.Reader, offset int64, layers int) *packedCapture {
	p := &packedCapture{plain: source}
	goesOn := func(size int64) bool { return c.isNextMember(offset + size) }
	for range layers {
		member := &memberSource{source: p.plain, goesOn: goesOn}
		p.members = append(p.members, member)
		p.plain = p.unpacker.unpack(member)
		goesOn = func(int64) bool { return true } // an inner layer ends with the one around it
	}
	return p
}

// isNextMember reports whether a member starts at an offset that is more of a capture, and not another file.
func (c *carver) isNextMember(offset int64) bool {
	next := c.disk.peek(Extent{Offset: offset, Length: 4})
	return isSkippableFrame(next) || isPacked(next) && c.captureCodecs(offset) == nil
}
