package compress

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

// A .Z file is a magic number, a byte of flags, and LZW codes up to the file's end. It has no checksum.
// Codes come in groups of eight, lowest bit first. When their width changes, the rest of the group is padding.
// Nothing marks the end, so zeros that fill up a tape block or a pipe's last write look like more codes.
const (
	lzwHeaderSize = 3
	lzwGroup      = 8
	lzwNarrowest  = 9
	lzwWidest     = 16
	// lzwClear empties the table, if the flags allow it. The codes below it stand for single bytes.
	lzwClear = 256
)

// Bits of the flags.
const (
	lzwWidthBits = 0x1f
	lzwReserved  = 0x60
	lzwHasClear  = 0x80
)

var (
	errLZWCode = errors.New("a code that is not in the table")
	// errLZWPadding stops the decoding at zeros that are no codes.
	errLZWPadding = errors.New("zeros follow the last code")
)

// An lzwEntry is the string of an earlier code and one more byte.
type lzwEntry struct {
	prefix uint16
	// prefixLength is zero for a single byte.
	prefixLength uint16
	first, last  byte
}

type lzwDecoder struct {
	table         []lzwEntry
	width, widest int
	hasClear      bool
	// previous is the last code, or noCode at the start and after lzwClear.
	previous int
	// zerosToCheck is how many more codes of zero are checked for being padding, which takes a search of the table.
	zerosToCheck int
}

const noCode = -1

func areLZWFlags(flags byte) bool {
	widest := flags & lzwWidthBits
	return flags&lzwReserved == 0 && widest >= lzwNarrowest && widest <= lzwWidest
}

func (d *lzwDecoder) reset(flags byte) {
	d.widest = int(flags & lzwWidthBits)
	d.hasClear = flags&lzwHasClear != 0
	d.zerosToCheck = 0
	d.table = d.table[:0]
	for value := range lzwClear {
		d.table = append(d.table, lzwEntry{first: byte(value), last: byte(value)})
	}
	d.clear()
}

func (d *lzwDecoder) clear() {
	d.table = d.table[:lzwClear]
	if d.hasClear {
		d.table = append(d.table, lzwEntry{})
	}
	d.width = lzwNarrowest
	d.previous = noCode
}

// appendGroup appends the strings of a group, which is d.width bytes or the fewer that end the input.
func (d *lzwDecoder) appendGroup(out, group []byte) ([]byte, error) {
	var padded [lzwWidest + 4]byte
	copy(padded[:], group)
	for bit := 0; bit+d.width <= 8*len(group); bit += d.width {
		code := int(wire.Little.Uint32(padded[bit/8:])>>(bit%8)) & (1<<d.width - 1)
		if code == lzwClear && d.hasClear {
			d.clear()
			break
		}
		if code == 0 && d.isPadding() {
			return out, errLZWPadding
		}
		if !d.learn(code) {
			return out, errLZWCode
		}
		out = d.appendString(out, code)
		// The first widening takes place even if the flags allow only the narrowest codes.
		if len(d.table) == 1<<d.width && (d.width < d.widest || d.width == lzwNarrowest) {
			d.width++
			break
		}
	}
	return out, nil
}

// isPadding judges a code of zero. No compressor writes it after a string that is in the table with a zero added,
// since it would have used that entry. Before that shows, one or two codes of padding may pass for data, and give a
// zero byte each. They are kept, as the data may well end so.
func (d *lzwDecoder) isPadding() bool {
	if d.zerosToCheck == 0 || d.previous == noCode {
		return false
	}
	d.zerosToCheck--
	return slices.ContainsFunc(d.table, func(e lzwEntry) bool {
		return e.prefixLength > 0 && int(e.prefix) == d.previous && e.last == 0
	})
}

// learn adds the previous string with the first byte of this one, and reports whether the code is then known.
func (d *lzwDecoder) learn(code int) bool {
	if d.previous != noCode && len(d.table) < 1<<d.widest && code <= len(d.table) {
		before := d.table[d.previous]
		entry := lzwEntry{prefix: uint16(d.previous), prefixLength: before.prefixLength + 1, first: before.first}
		d.table = append(d.table, entry)
		d.table[len(d.table)-1].last = d.table[code].first // the code may be that of this very entry
	}
	d.previous = code
	return code < len(d.table)
}

func (d *lzwDecoder) appendString(out []byte, code int) []byte {
	from := len(out)
	length := int(d.table[code].prefixLength) + 1
	out = slices.Grow(out, length)[:from+length]
	for i := len(out) - 1; i >= from; i-- {
		out[i] = d.table[code].last
		code = int(d.table[code].prefix)
	}
	return out
}

// hasRepeatedEntry finds what no compressor writes, since it would have used the earlier entry. Zeros do just that.
func (d *lzwDecoder) hasRepeatedEntry() bool {
	seen := map[lzwEntry]bool{}
	for _, entry := range d.table[min(lzwClear+1, len(d.table)):] {
		if seen[entry] {
			return true
		}
		seen[entry] = true
	}
	return false
}

// peekLZWStart returns the header and the first codes, without the zeros that may follow those of a tiny file.
func peekLZWStart(in *input) []byte {
	const size, least = lzwHeaderSize + 16*lzwNarrowest, lzwHeaderSize + 2*lzwNarrowest
	b := in.peekUpTo(size)
	if trimmed := bytes.TrimRight(b, "\x00"); len(trimmed) >= least {
		return trimmed
	}
	return b
}

// probeLZW asks for valid first codes. Nearly half of the values that those could have are not yet in the table.
func probeLZW(in *input) bool {
	b := peekLZWStart(in)
	if len(b) < lzwHeaderSize || !areLZWFlags(b[len(compression.LZWMagic)]) {
		return false
	}
	var d lzwDecoder
	d.reset(b[len(compression.LZWMagic)])
	for group := range slices.Chunk(b[lzwHeaderSize:], lzwNarrowest) {
		if _, err := d.appendGroup(nil, group); err != nil || d.previous == noCode && len(group) > 1 {
			return false
		}
	}
	return !d.hasRepeatedEntry()
}

func followsLZWMagic(head []byte) bool {
	flags := head[len(compression.LZWMagic)]
	return areLZWFlags(flags) && flags&lzwHasClear != 0
}

// hasManyLZWCodes is probeLZW for when there is no magic number to help.
func hasManyLZWCodes(in *input, _ *format) bool {
	const least = 64
	return len(peekLZWStart(in)) >= least && probeLZW(in)
}

type lzwMember struct {
	pieceReader
	in      *input
	decoder lzwDecoder
	out     []byte
	// hasCodes is false for the compressed form of an empty file.
	hasCodes bool
}

func (m *lzwMember) begin(in *input) error {
	header, err := in.take(lzwHeaderSize)
	if err != nil {
		return err
	}
	m.in = in
	m.hasCodes = false
	m.decoder.reset(header[len(compression.LZWMagic)])
	m.pieceReader = pieceReader{next: m.nextPiece}
	return nil
}

func (m *lzwMember) nextPiece() (piece []byte, err error) {
	d := &m.decoder
	m.out = m.out[:0]
	b, zerosAt := m.peekCodes()
	if zerosAt >= d.width {
		return m.unpackGroups(b[:zerosAt])
	}
	paddingAt := m.in.position() + int64(zerosAt)
	d.zerosToCheck = 2 * lzwGroup
	if len(b) >= d.width {
		piece, err = m.unpackGroups(b)
	} else {
		piece, err = m.lastPiece(b)
	}
	d.zerosToCheck = 0
	if err == errLZWPadding {
		m.in.seek(paddingAt)
		err = io.EOF
	}
	return piece, err
}

// peekCodes returns the next bytes, and where the zeros at their end start. That is in the first group only if the
// zeros reach to the input's end, or very far.
func (m *lzwMember) peekCodes() (b []byte, zerosAt int) {
	const veryFar = 1 << 20
	for b = m.in.peek(m.decoder.width); ; b = m.in.peek(2 * len(b)) {
		zerosAt = len(bytes.TrimRight(b, "\x00"))
		if zerosAt >= m.decoder.width || m.in.err != nil || len(b) >= veryFar {
			return b, zerosAt
		}
	}
}

// unpackGroups consumes some of the whole groups in the input's next bytes.
func (m *lzwMember) unpackGroups(b []byte) (_ []byte, err error) {
	const pieceSize = 64 << 10
	d := &m.decoder
	m.hasCodes = true
	for len(b) >= d.width && len(m.out) < pieceSize && err == nil {
		group := b[:d.width]
		b = b[d.width:]
		m.in.at += len(group)
		m.out, err = d.appendGroup(m.out, group)
	}
	return m.out, err
}

// lastPiece unpacks the bytes after the last whole group. A compressor ends after a code that is not lzwClear, and
// fills up that byte with zeros. Any other end is a cut, but a cut can also look like that.
func (m *lzwMember) lastPiece(rest []byte) ([]byte, error) {
	spareBits := 8 * len(rest) % m.decoder.width
	if spareBits >= 8 && rest[len(rest)-1] == 0 { // that byte is padding
		rest = rest[:len(rest)-1]
		spareBits -= 8
	}
	isFilledUp := len(rest) == 0 || spareBits < 8 && rest[len(rest)-1]>>(8-spareBits) == 0
	m.in.at += len(rest)
	out, err := m.decoder.appendGroup(m.out, rest)
	awaitsCode := m.decoder.previous == noCode && (m.hasCodes || len(rest) > 0)
	switch {
	case err != nil:
		return out, err
	case !isFilledUp, awaitsCode, m.in.failure() != nil:
		m.in.starved = true
		return out, io.ErrUnexpectedEOF
	}
	return out, io.EOF
}
