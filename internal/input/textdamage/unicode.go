package textdamage

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/pcapmend/internal/wire"
)

// examinedSize is how much of a sample decides its encoding and its code page.
const examinedSize = 256 << 10

// codePages are those in which a console or a program may have read a capture, the more common first.
var codePages = []*charmap.Charmap{
	charmap.CodePage437, charmap.CodePage850, charmap.Windows1252, charmap.ISO8859_1, charmap.CodePage852,
	charmap.CodePage866, charmap.CodePage858, charmap.CodePage865, charmap.Windows1250, charmap.Windows1251,
	charmap.CodePage855, charmap.CodePage860, charmap.CodePage862, charmap.CodePage863, charmap.ISO8859_15,
	charmap.ISO8859_2, charmap.KOI8R, charmap.Macintosh,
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

// encodingOf tells by a byte order mark or, failing that, by the bytes themselves whether a sample is Unicode text.
func encodingOf(sample []byte) (encoding, bool) {
	for _, e := range encodings {
		if bytes.HasPrefix(sample, []byte(e.byteOrderMark)) {
			return e, true
		}
	}
	if isUnmarkedUTF8(sample[:min(len(sample), examinedSize)]) {
		return encoding{name: "UTF-8", next: nextUTF8}, true
	}
	return encoding{}, false
}

// isUnmarkedUTF8 recognises binary data that was encoded as text. It has zeros, which text has not, and its bytes
// above 127 all form valid characters, which those of a capture never do.
func isUnmarkedUTF8(b []byte) bool {
	hasWideCharacter := false
	for rest := b; utf8.FullRune(rest); {
		r, size := utf8.DecodeRune(rest)
		if r == utf8.RuneError && size == 1 {
			return false
		}
		hasWideCharacter = hasWideCharacter || size > 1
		rest = rest[size:]
	}
	return hasWideCharacter && bytes.IndexByte(b, 0) >= 0
}

// unicodeDecoders returns a decoder for each of the code pages that have most of a sample's characters.
// It returns none unless the sample is Unicode text.
func unicodeDecoders(sample []byte) []unicodeDecoder {
	e, ok := encodingOf(sample)
	if !ok {
		return nil
	}
	var best []unicodeDecoder
	var fewestUnmapped int64
	var results [][]byte
	for _, page := range codePages {
		d := unicodeDecoder{name: e.name + " from " + page.String(), encoding: e, table: reverse(page)}
		d.markLeft = len(e.byteOrderMark)
		scratch := d
		result, _ := scratch.filter(nil, sample[:min(len(sample), examinedSize)], false)
		if best == nil || scratch.unmapped < fewestUnmapped {
			best, results, fewestUnmapped = nil, nil, scratch.unmapped
		}
		isNew := !slices.ContainsFunc(results, func(other []byte) bool { return bytes.Equal(other, result) })
		if scratch.unmapped == fewestUnmapped && isNew {
			best = append(best, d)
			results = append(results, result)
		}
	}
	return best
}

// A reverseTable holds each character's byte plus one, or zero.
type reverseTable [1 << 16]uint16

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
