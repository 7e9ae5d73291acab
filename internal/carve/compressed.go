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

// A layer takes one layer of compression off a source.
type layer struct {
	source io.Reader
	plain  *compress.Reader
	// size is how much of the source has been read, and is made exact when a member ends.
	size int64
	// sound says that the last member to end had no fault.
	sound bool
}

// Read is what the decoder reads the source with.
func (l *layer) Read(p []byte) (int, error) {
	n, err := l.source.Read(p)
	l.size += int64(n)
	return n, err
}

// A stream reads through some layers of compression, the outermost first.
type stream struct {
	layers []*layer
	plain  io.Reader
}

// addLayer unpacks what the stream has given so far. After each sound member, goesOn says whether another follows.
func (s *stream) addLayer(goesOn func(offset int64) bool) *layer {
	l := &layer{source: s.plain}
	onEnd := func(offset int64, sound bool) bool {
		l.size = offset
		l.sound = sound
		return sound && goesOn(offset)
	}
	ignoreFault := func(compress.Fault) error { return nil }
	l.plain = compress.NewReader(compression.Source{Reader: l, OnMemberEnd: onEnd}, ignoreFault)
	s.layers = append(s.layers, l)
	s.plain = l.plain
	return l
}

func (s *stream) close() {
	for _, l := range s.layers {
		_ = l.plain.Close() // it was only read
	}
}

// captureCodecs returns the layers of compression at an offset, if a capture's file header is inside them.
// It unpacks no more than it takes to see that.
func (c *carver) captureCodecs(offset int64) []compress.Codec {
	s := &stream{plain: c.disk.from(offset)}
	defer s.close()
	var codecs []compress.Codec
	for range mostLayers {
		s.plain = withSmallWindow(io.LimitReader(s.plain, mostPeeked))
		l := s.addLayer(func(int64) bool { return false })
		head := make([]byte, sectorSize)
		n, _ := io.ReadFull(l.plain, head) // a failure only leaves less to go by
		found, _ := l.plain.Codecs()
		codecs = append(codecs, found...)
		switch {
		case len(found) > 0 && c.formats.Catalog.IsHeader(head[:n]):
			return codecs
		case len(found) == 0, !compression.HasMagic(head[:n]) && !compression.HasShortMagic(head[:n]):
			return nil
		}
		s.plain = io.MultiReader(bytes.NewReader(head[:n]), l.plain)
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

// openCompressed unpacks a source, which reads the image from an offset on.
func (c *carver) openCompressed(source io.Reader, offset int64, layers int) *stream {
	s := &stream{plain: source}
	s.addLayer(func(size int64) bool { return c.isNextMember(offset + size) })
	for range layers - 1 {
		s.addLayer(func(int64) bool { return true }) // an inner layer ends with the one around it
	}
	return s
}

// isNextMember reports whether a member starts at an offset that is more of a capture, and not another file.
func (c *carver) isNextMember(offset int64) bool {
	next := c.disk.peek(Extent{Offset: offset, Length: 4})
	return compression.IsSkippableFrame(next) || compression.HasMagic(next) && c.captureCodecs(offset) == nil
}
