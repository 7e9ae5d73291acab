package textdamage

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/pcapmend/internal/wire"
)

// codePages are those in which a Windows console may have read a program's output, the more common first.
var codePages = []*charmap.Charmap{
	charmap.CodePage437, charmap.CodePage850, charmap.Windows1252, charmap.ISO8859_1, charmap.CodePage852,
	charmap.CodePage866, charmap.CodePage858, charmap.CodePage865, charmap.Windows1250, charmap.Windows1251,
}

// An encoding is a way to store Unicode text.
type encoding struct {
	name, byteOrderMark string
	// next reads one character. The size is 0 if b ends inside it.
	next func(b []byte) (r rune, size int)
}

var encodings = []encoding{
	{name: "UTF-16", byteOrderMark: "\xff\xfe", next: nextUTF16(wire.Little)},
	{name: "UTF-16", byteOrderMark: "\xfe\xff", next: nextUTF16(wire.Big)},
	{name: "UTF-8", byteOrderMark: "\xef\xbb\xbf", next: nextUTF8},
}

// nextUTF16 needs no surrogate pairs, as no code page has a character that takes one.
func nextUTF16(order wire.Order) func([]byte) (rune, int) {
	return func(b []byte) (rune, int) {
		if len(b) < 2 {
			return 0, 0
		}
		return rune(order.Uint16(b)), 2
	}
}

func nextUTF8(b []byte) (rune, int) {
	if !utf8.FullRune(b) {
		return 0, 0
	}
	return utf8.DecodeRune(b)
}

// A unicodeDecoder turns Unicode text back into the bytes that were taken for text.
type unicodeDecoder struct {
	name     string
	encoding encoding
	table    *reverseTable
	// markLeft is how much of the byte order mark is still to be passed over.
	markLeft int
	written  int64
	// unmapped counts the characters that the code page lacks. The first was written at firstUnmapped.
	unmapped, firstUnmapped int64
}

// newUnicodeDecoder returns nil unless the sample starts with a byte order mark.
func newUnicodeDecoder(sample []byte) *unicodeDecoder {
	for _, e := range encodings {
		if bytes.HasPrefix(sample, []byte(e.byteOrderMark)) {
			return withBestCodePage(e, sample)
		}
	}
	return nil
}

// withBestCodePage takes the code page that has most of the sample's characters.
func withBestCodePage(e encoding, sample []byte) *unicodeDecoder {
	const enough = 256 << 10
	var best *unicodeDecoder
	var fewestUnmapped int64
	for _, page := range codePages {
		d := unicodeDecoder{name: e.name + " from " + page.String(), encoding: e, table: reverse(page), markLeft: len(e.byteOrderMark)}
		scratch := d
		scratch.filter(nil, sample[:min(len(sample), enough)], false)
		if best == nil || scratch.unmapped < fewestUnmapped {
			best, fewestUnmapped = &d, scratch.unmapped
		}
		if fewestUnmapped == 0 {
			break
		}
	}
	return best
}

// A reverseTable holds each character's byte plus one, or zero. No code page goes beyond the box-drawing characters.
type reverseTable [0x2600]uint16

func reverse(page *charmap.Charmap) *reverseTable {
	table := new(reverseTable)
	for b := range 256 {
		r := page.DecodeByte(byte(b))
		if r == utf8.RuneError { // Windows passes undefined bytes through
			r = rune(b)
		}
		table[r] = uint16(b) + 1
	}
	return table
}

func (t *reverseTable) byteFor(r rune) (byte, bool) {
	if int(r) >= len(t) || t[r] == 0 {
		return 0, false
	}
	return byte(t[r] - 1), true
}

// filter is a window.Filter.
func (d *unicodeDecoder) filter(dst, src []byte, final bool) ([]byte, int) {
	start := len(dst)
	at := min(d.markLeft, len(src))
	d.markLeft -= at
	for at < len(src) {
		r, size := d.encoding.next(src[at:])
		if size == 0 && !final {
			break
		}
		at += max(size, 1)
		b, mapped := d.table.byteFor(r)
		if size == 0 || !mapped {
			d.countUnmapped(d.written + int64(len(dst)-start))
			b = '?'
		}
		dst = append(dst, b)
	}
	d.written += int64(len(dst) - start)
	return dst, at
}

func (d *unicodeDecoder) countUnmapped(offset int64) {
	if d.unmapped == 0 {
		d.firstUnmapped = offset
	}
	d.unmapped++
}
