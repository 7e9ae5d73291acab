package compress

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"math"
	"slices"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

// An xz stream is a header, blocks, an index of their sizes, and a footer. A block is a header, LZMA2 chunks,
// zeros up to a multiple of xzAlignment, and a check of its output. Sections are those of The .xz File Format.
const (
	xzFooterMagic = "YZ"
	xzHeaderSize  = 12
	xzFooterSize  = 12
	xzAlignment   = 4
	// xzIndexMark stands where a block's header has its size.
	xzIndexMark = 0
	xzLZMA2     = 0x21
)

// Bits of a block header's flags (3.1.2). The lowest two count the filters before LZMA2.
const (
	xzFilterCount       = 0x03
	xzReservedFlags     = 0x3c
	xzHasCompressedSize = 0x40
	xzHasUnpackedSize   = 0x80
)

var (
	errXzHeader      = errors.New("the stream's header is invalid")
	errXzBlockHeader = errors.New("a block's header is invalid")
	errXzBlockSize   = errors.New("a block's size is not the one that it states")
	errXzCheck       = errors.New("a block fails its check")
	errXzIndex       = errors.New("the index does not match the blocks")
	errXzFooter      = errors.New("the stream's footer is invalid")
)

// An xzCheck is the kind of checksum that each block of a stream has (2.1.1.2).
type xzCheck byte

const (
	xzNoCheck xzCheck = 0
	xzCRC32   xzCheck = 1
	xzCRC64   xzCheck = 4
	xzSHA256  xzCheck = 10
)

// newHash returns nil for xzNoCheck.
func (c xzCheck) newHash() hash.Hash {
	switch c {
	case xzCRC32:
		return crc32.NewIEEE()
	case xzCRC64:
		return crc64.New(crc64.MakeTable(crc64.ECMA))
	case xzSHA256:
		return sha256.New()
	}
	return nil
}

func (c xzCheck) size() int {
	if c == xzNoCheck {
		return 0
	}
	return 4 << ((c - 1) / 3)
}

func xzPadding(size int64) int { return int(-size & (xzAlignment - 1)) }

// appendTrailer appends what follows a block's chunks, which have some size. sum has seen their output.
func (c xzCheck) appendTrailer(dst []byte, compressed int64, sum hash.Hash) []byte {
	dst = append(dst, make([]byte, xzPadding(compressed))...)
	if c == xzNoCheck {
		return dst
	}
	dst = sum.Sum(dst)
	if c != xzSHA256 {
		slices.Reverse(dst[len(dst)-c.size():]) // a CRC is little-endian
	}
	return dst
}

// trailerOf is appendTrailer for output that is all in memory.
func (c xzCheck) trailerOf(compressed int, output []byte) []byte {
	sum := c.newHash()
	if sum != nil {
		sum.Write(output)
	}
	return c.appendTrailer(nil, int64(compressed), sum)
}

func appendCRC32(dst, of []byte) []byte { return wire.Little.AppendUint32(dst, crc32.ChecksumIEEE(of)) }

func endsWithCRC32(b []byte) bool {
	end := len(b) - crc32.Size
	return crc32.ChecksumIEEE(b[:end]) == wire.Little.Uint32(b[end:])
}

func (c xzCheck) streamHeader() []byte {
	flags := []byte{0, byte(c)}
	return appendCRC32(append([]byte(compression.XzMagic), flags...), flags)
}

func (c xzCheck) streamFooter(indexSize int64) []byte {
	fields := append(wire.Little.AppendUint32(nil, uint32(indexSize/xzAlignment-1)), 0, byte(c))
	return slices.Concat(appendCRC32(nil, fields), fields, []byte(xzFooterMagic))
}

func followsXzMagic(b []byte) bool {
	return b[len(compression.XzMagic)] == 0 && endsWithCRC32(b[len(compression.XzMagic):xzHeaderSize])
}

// parseXzHeader returns a stream's check. Of a damaged header, it goes by whichever field is left.
func parseXzHeader(b []byte) (xzCheck, error) {
	const checkAt, sumAt = 7, 8
	known := []xzCheck{xzCRC64, xzCRC32, xzSHA256, xzNoCheck}
	for _, check := range known {
		header := check.streamHeader()
		switch {
		case string(header) == string(b):
			return check, nil
		case string(header[sumAt:]) == string(b[sumAt:]):
			return check, errXzHeader
		}
	}
	if stated := xzCheck(b[checkAt]); stated != xzNoCheck && slices.Contains(known, stated) {
		return stated, errXzHeader
	}
	return xzCRC64, errXzHeader
}

// notStated is a size that a block's header leaves out.
const notStated = -1

type xzBlockHeader struct {
	size                 int
	compressed, unpacked int64
	dictionary           int64
	// isFiltered says that the output of LZMA2 goes through other filters.
	isFiltered bool
}

func xzBlockHeaderSize(first byte) int { return (int(first) + 1) * xzAlignment }

// parseXzBlockHeader reads a header that is all of b. It fails soon on other bytes, so it serves for searching.
func parseXzBlockHeader(b []byte) (xzBlockHeader, bool) {
	if b[0] == xzIndexMark || b[1]&xzReservedFlags != 0 {
		return xzBlockHeader{}, false
	}
	flags := b[1]
	fields := xzFields{rest: b[2 : len(b)-crc32.Size]}
	h := xzBlockHeader{size: len(b), compressed: notStated, unpacked: notStated, isFiltered: flags&xzFilterCount != 0}
	if flags&xzHasCompressedSize != 0 {
		h.compressed = fields.number()
	}
	if flags&xzHasUnpackedSize != 0 {
		h.unpacked = fields.number()
	}
	for range flags & xzFilterCount {
		fields.number() // the filter's id
		fields.skip(fields.number())
	}
	const largestDictionaryCode = 40
	last := fields.rest
	if len(last) < 3 || last[0] != xzLZMA2 || last[1] != 1 || last[2] > largestDictionaryCode {
		return xzBlockHeader{}, false
	}
	h.dictionary = xzDictionarySize(last[2])
	return h, wire.IsZero(last[3:]) && endsWithCRC32(b)
}

// xzDictionarySize decodes the one property of LZMA2 (5.3.1).
func xzDictionarySize(code byte) int64 { return int64(2|code&1) << (code/2 + 11) }

// allows reports whether a block's sizes are those that the header states, if it does.
func (h xzBlockHeader) allows(compressed, unpacked int64) bool {
	fits := func(stated, size int64) bool { return stated == notStated || stated == size }
	return fits(h.compressed, compressed) && fits(h.unpacked, unpacked)
}

// xzFields reads the fields of a block's header. After one that is invalid, nothing is left.
type xzFields struct{ rest []byte }

func (f *xzFields) number() int64 {
	value, size := binary.Uvarint(f.rest)
	if size <= 0 || value > math.MaxInt64/2 {
		f.rest = nil
		return 0
	}
	f.rest = f.rest[size:]
	return int64(value)
}

func (f *xzFields) skip(size int64) { f.rest = f.rest[min(size, int64(len(f.rest))):] }

// appendXzRecord appends a block's record in the index (4.3). Its first size leaves out the padding.
func appendXzRecord(dst []byte, h xzBlockHeader, check xzCheck) []byte {
	dst = binary.AppendUvarint(dst, uint64(int64(h.size+check.size())+h.compressed))
	return binary.AppendUvarint(dst, uint64(h.unpacked))
}

// xzStreamEnd returns the index and the footer for the records of some blocks.
func xzStreamEnd(blocks int, records []byte, check xzCheck) []byte {
	index := append(binary.AppendUvarint([]byte{xzIndexMark}, uint64(blocks)), records...)
	index = append(index, make([]byte, xzPadding(int64(len(index))))...)
	index = appendCRC32(index, index)
	return append(index, check.streamFooter(int64(len(index)))...)
}
