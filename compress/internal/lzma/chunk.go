package lzma

import (
	"context"
	"encoding/binary"
	"io"
	"sync/atomic"
)

// The first byte of an LZMA2 chunk. In a compressed one, its low five bits are the top of the unpacked size.
// Each kind of compressed chunk resets what the one before it does, and more.
const (
	endOfChunks         = 0x00
	storedNewDictionary = 0x01
	stored              = 0x02
	lzmaChunk           = 0x80
	lzmaNewState        = 0xa0
	lzmaNewProperties   = 0xc0
	lzmaNewDictionary   = 0xe0
	sizeBits            = 0x1f
)

const (
	storedHeaderSize = 3
	lzmaHeaderSize   = 5
	// LongestChunkHeader is that of a chunk with properties.
	LongestChunkHeader = lzmaHeaderSize + 1

	largestChunkData   = 64 << 10
	largestChunkOutput = 2 << 20
)

// A Chunk is the header of an LZMA2 chunk.
type Chunk struct {
	// Size counts the header and the data.
	Size, Unpacked int

	headerSize int
	control    byte
	properties Properties
}

// IsEnd reports whether this is the byte that follows the last chunk.
func (c Chunk) IsEnd() bool { return c.control == endOfChunks }

// ParseChunk reads the header that b starts with. The error is io.ErrUnexpectedEOF if b is too short.
func ParseChunk(b []byte) (Chunk, error) {
	if len(b) == 0 {
		return Chunk{}, io.ErrUnexpectedEOF
	}
	c := Chunk{control: b[0], headerSize: storedHeaderSize}
	switch {
	case c.IsEnd():
		return Chunk{Size: 1, headerSize: 1}, nil
	case c.control >= lzmaNewProperties:
		c.headerSize = LongestChunkHeader
	case c.control >= lzmaChunk:
		c.headerSize = lzmaHeaderSize
	case c.control > stored:
		return Chunk{}, ErrCorrupt
	}
	if len(b) < c.headerSize {
		return Chunk{}, io.ErrUnexpectedEOF
	}
	c.Unpacked = int(binary.BigEndian.Uint16(b[1:])) + 1
	c.Size = c.headerSize + c.Unpacked
	if c.control >= lzmaChunk {
		c.Unpacked += int(c.control&sizeBits) << 16
		c.Size = c.headerSize + int(binary.BigEndian.Uint16(b[3:])) + 1
	}
	if c.control >= lzmaNewProperties {
		c.properties = Properties(b[lzmaHeaderSize])
	}
	if !c.properties.Valid() {
		return Chunk{}, ErrCorrupt
	}
	return c, nil
}

// A ChunkDecoder unpacks LZMA2.
type ChunkDecoder struct {
	decoder                      decoder
	hasDictionary, hasProperties bool
}

// Reset starts a row of chunks, of whose output little more than the dictionary's size is kept.
func (d *ChunkDecoder) Reset(dictionary int) {
	d.decoder.window = window{bytes: d.decoder.window.bytes[:0], dictionary: dictionary}
	d.hasDictionary = false
	d.hasProperties = false
}

// UnpackAll unpacks a row of chunks, with its end, into buffer or a larger one.
// size is what their headers add up to. It gives up once cancelled is set.
func UnpackAll(buffer, src []byte, dictionary, size int, cancelled *atomic.Bool) ([]byte, error) {
	var d ChunkDecoder
	d.decoder.window = window{bytes: buffer[:0], dictionary: dictionary, whole: size + Slack}
	for !cancelled.Load() {
		c, err := ParseChunk(src)
		if err == nil && !c.IsEnd() {
			_, _, err = d.Unpack(c, src[:min(c.Size, len(src))])
		}
		if err != nil || c.IsEnd() {
			return d.decoder.window.bytes, err
		}
		src = src[c.Size:]
	}
	return d.decoder.window.bytes, context.Canceled
}

// Slack is how much larger than its output the buffer of UnpackAll must be.
const Slack = longestMatch + wordSize

// Unpack returns a chunk's output, which is valid until the next call. b is the chunk with its header.
// If b is cut short or corrupt, the output up to there comes with the error, and used says where that is.
func (d *ChunkDecoder) Unpack(c Chunk, b []byte) (out []byte, used int, err error) {
	if err := d.applyResets(c); err != nil {
		return nil, 0, err
	}
	w := &d.decoder.window
	w.reserve(c.Unpacked)
	from := len(w.bytes)
	used = len(b)
	if c.control < lzmaChunk {
		w.bytes = append(w.bytes, b[c.headerSize:]...)
	} else {
		err = d.unpackData(b[c.headerSize:], c.Unpacked)
		used = min(used, c.headerSize+d.decoder.coder.at)
	}
	out = w.bytes[from:]
	switch {
	case len(b) < c.Size && (err == nil || err == io.ErrUnexpectedEOF):
		used = len(b)
		err = io.ErrUnexpectedEOF
	case err != nil, len(out) != c.Unpacked:
		err = ErrCorrupt
	}
	return out[:min(len(out), c.Unpacked)], used, err
}

func (d *ChunkDecoder) applyResets(c Chunk) error {
	if c.control == storedNewDictionary || c.control >= lzmaNewDictionary {
		d.decoder.window.forget()
		d.hasDictionary = true
		d.hasProperties = false
	}
	m := &d.decoder.model
	switch {
	case !d.hasDictionary:
		return ErrCorrupt
	case c.control < lzmaChunk:
	case c.control >= lzmaNewProperties:
		m.reset(c.properties)
		d.hasProperties = true
	case !d.hasProperties:
		return ErrCorrupt
	case c.control >= lzmaNewState:
		m.reset(m.properties)
	}
	return nil
}

func (d *ChunkDecoder) unpackData(src []byte, size int) error {
	d.decoder.coder.at = 0
	if err := d.decoder.start(src); err != nil {
		return err
	}
	if err := d.decoder.decode(src, len(src), size); err != nil {
		return err
	}
	if err := d.decoder.finish(src); err != nil {
		return err
	}
	if d.decoder.coder.at != len(src) {
		return ErrCorrupt
	}
	return nil
}
