package netmon

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/encoding/charmap"
)

// What some control words of RTF stand for, and those that start a group that is no part of the text.
var (
	rtfCharacters = map[string]rune{
		"par": '\n', "line": '\n', "tab": '\t', "~": ' ', "\\": '\\', "{": '{', "}": '}', "bullet": '•',
		"lquote": '‘', "rquote": '’', "ldblquote": '“', "rdblquote": '”', "endash": '–', "emdash": '—',
	}
	rtfHidden = map[string]bool{"*": true, "fonttbl": true, "colortbl": true, "stylesheet": true, "info": true, "pict": true}
)

// plainText returns the text of a comment's body, which NetMon writes in the Rich Text Format.
func plainText(body []byte) string {
	body, _, _ = bytes.Cut(body, []byte{0})
	if !bytes.HasPrefix(body, []byte(`{\rtf`)) {
		return strings.ToValidUTF8(string(body), "\uFFFD")
	}
	r := rtfReader{rest: body}
	for len(r.rest) > 0 {
		r.step()
	}
	return string(utf16.Decode(r.text))
}

type rtfReader struct {
	rest []byte
	text []uint16
	// depth counts the open groups. From hiddenDepth on, if that is not zero, they are no part of the text.
	depth, hiddenDepth int
	// skipsNext says that the next character only stands in for the Unicode one before it.
	skipsNext bool
}

func (r *rtfReader) step() {
	c := r.rest[0]
	r.rest = r.rest[1:]
	switch c {
	case '{':
		r.depth++
	case '}':
		if r.depth == r.hiddenDepth {
			r.hiddenDepth = 0
		}
		r.depth--
	case '\\':
		r.control()
	case '\r', '\n':
	default:
		r.put(charmap.Windows1252.DecodeByte(c))
	}
}

func (r *rtfReader) control() {
	word, number := r.takeControl()
	character, isCharacter := rtfCharacters[word]
	switch {
	case isCharacter:
		r.put(character)
	case rtfHidden[word] && r.hiddenDepth == 0:
		r.hiddenDepth = r.depth
	case word == "u":
		r.put(rune(uint16(number)))
		r.skipsNext = true
	case word == "'" && len(r.rest) >= 2:
		value, _ := strconv.ParseUint(string(r.rest[:2]), 16, 8)
		r.rest = r.rest[2:]
		r.put(charmap.Windows1252.DecodeByte(byte(value)))
	}
}

// takeControl takes what follows a backslash: one symbol, or letters with an optional number and space.
func (r *rtfReader) takeControl() (word string, number int) {
	word = r.takeAny("abcdefghijklmnopqrstuvwxyz")
	if word == "" && len(r.rest) > 0 {
		word = string(r.rest[:1])
		r.rest = r.rest[1:]
		return word, 0
	}
	number, _ = strconv.Atoi(r.takeAny("-") + r.takeAny("0123456789"))
	r.rest = bytes.TrimPrefix(r.rest, []byte(" "))
	return word, number
}

func (r *rtfReader) takeAny(characters string) string {
	rest := bytes.TrimLeft(r.rest, characters)
	taken := string(r.rest[:len(r.rest)-len(rest)])
	r.rest = rest
	return taken
}

func (r *rtfReader) put(character rune) {
	if r.hiddenDepth == 0 && !r.skipsNext {
		r.text = append(r.text, uint16(character))
	}
	r.skipsNext = false
}
