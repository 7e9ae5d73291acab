package repair

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"example.com/pcapmend/internal/wire"
)

// codePages are those in which a Windows console may have read a program's output.
var codePages = []*charmap.Charmap{
	charmap.CodePage437, charmap.CodePage850, charmap.Windows1252, charmap.ISO8859_1, charmap.CodePage852,
	charmap.CodePage866, charmap.CodePage858, charmap.CodePage865, charmap.Windows1250, charmap.Windows1251,
}

// A decoder turns Unicode text back into the bytes that were taken for text.
type decoder struct {
	name                          string
	next                          func(b []byte) (r rune, size int) // size is 0 if b ends inside the character
	bytes                         *reverseTable
	skip                          int
	made, unmapped, firstUnmapped int64
}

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

// newDecoder returns nil unless the sample starts with a byte order mark. It
// takes the code page that has most of the sample's characters.
func newDecoder(sample []byte) *decoder {
	var d decoder
	switch {
	case bytes.HasPrefix(sample, []byte("\xff\xfe")):
		d = decoder{name: "UTF-16", next: nextUTF16(wire.Little), skip: 2}
	case bytes.HasPrefix(sample, []byte("\xfe\xff")):
		d = decoder{name: "UTF-16", next: nextUTF16(wire.Big), skip: 2}
	case bytes.HasPrefix(sample, []byte("\xef\xbb\xbf")):
		d = decoder{name: "UTF-8", next: nextUTF8, skip: 3}
	default:
		return nil
	}
	const enough = 1 << 18
	var best *decoder
	fewest := int64(0)
	for _, page := range codePages {
		candidate := d
		candidate.name, candidate.bytes = d.name+" from "+page.String(), reverse(page)
		tried := candidate
		if tried.filter(nil, sample[:min(len(sample), enough)], false); best == nil || tried.unmapped < fewest {
			best, fewest = &candidate, tried.unmapped
		}
		if fewest == 0 {
			break
		}
	}
	return best
}

// A reverseTable holds each character's byte plus one. The code pages end with the box-drawing characters.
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

func (d *decoder) filter(dst, src []byte, final bool) ([]byte, int) {
	start, at := len(dst), min(d.skip, len(src))
	d.skip -= at
	for at < len(src) {
		r, size := d.next(src[at:])
		if size == 0 && !final {
			break
		}
		if at += max(size, 1); size > 0 && int(r) < len(d.bytes) && d.bytes[r] != 0 {
			dst = append(dst, byte(d.bytes[r]-1))
			continue
		}
		if d.unmapped++; d.unmapped == 1 {
			d.firstUnmapped = d.made + int64(len(dst)-start)
		}
		dst = append(dst, '?')
	}
	d.made += int64(len(dst) - start)
	return dst, at
}
