package carve

import (
	"bytes"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/input/compression"
)

const (
	// mostLayers of compression are looked through.
	mostLayers = 3
	// mostPeeked is how much of a layer is read to see how it starts. It holds a block of any codec.
	mostPeeked = 5 << 20
)

// streamSignature implements resync.Signature for compressed streams.
type streamSignature struct{}

func (streamSignature) Magics() [][4]byte             { return compression.Starts }
func (streamSignature) IsHeader(b []byte) bool        { return compression.HasMagic(b) }
func (streamSignature) LeadsTo([]byte, int, int) bool { return false }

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

func (m *memberSource) memberEnded(offset int64, sound bool) bool {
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
	layer := compress.NewReader(compression.Source{Reader: source, OnMemberEnd: source.memberEnded}, ignoreFault)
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
		case len(found) == 0, !compression.HasMagic(head[:n]) && !compression.HasShortMagic(head[:n]):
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

// A compressedCapture reads the unpacked bytes of a compressed capture.
type compressedCapture struct {
	unpacker unpacker
	// members holds the source of each layer, the outermost first.
	members []*memberSource
	plain   io.Reader
}

// openCompressed unpacks a source, which reads the image from an offset on.
func (c *carver) openCompressed(source io.Reader, offset int64, layers int) *compressedCapture {
	p := &compressedCapture{plain: source}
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
	return compression.IsSkippableFrame(next) || compression.HasMagic(next) && c.captureCodecs(offset) == nil
}
