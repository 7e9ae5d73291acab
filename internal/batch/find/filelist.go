package find

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"

	"example.com/pcapmend/internal/fsys/paths"
)

const byteOrderMark = "\ufeff"

// ParseList reads file names that are separated by NULs, or are lines as any editor saves them: in UTF-8, UTF-16 or
// UTF-32, with any line end.
func ParseList(data []byte) []string {
	decoded, _ := encodingOf(data).NewDecoder().Bytes(data) // these decoders replace what they cannot read
	list := strings.TrimPrefix(string(decoded), byteOrderMark)
	if strings.Contains(list, "\x00") {
		return strings.FieldsFunc(list, func(r rune) bool { return r == 0 })
	}
	list = strings.TrimSuffix(list, "\x1a") // DOS's end of file
	var names []string
	for line := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimPrefix(line, byteOrderMark)
		if strings.TrimSpace(line) != "" {
			names = append(names, findSpelling(line))
		}
	}
	return names
}

func encodingOf(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), looksLikeUTF16(data, 1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case looksLikeUTF16(data, 0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}

// looksLikeUTF16 reports whether most pairs of bytes have a zero on one side, 0 or 1, and none has on the other.
func looksLikeUTF16(data []byte, side int) bool {
	const shortest, leastShare = 6, 0.8
	if len(data) < shortest || len(data)%2 != 0 {
		return false
	}
	var zeros [2]int
	for i, c := range data {
		if c == 0 {
			zeros[i%2]++
		}
	}
	return float64(zeros[side]) > leastShare*float64(len(data)/2) && zeros[1-side] == 0
}

// findSpelling returns the line itself if there is such a file. Otherwise it tries the line without stray spaces and
// quotes, and in other encodings, and takes a file that exists.
func findSpelling(line string) string {
	if paths.Exists(line) {
		return line
	}
	bare := strings.TrimSpace(line)
	if len(bare) > 2 && bare[0] == bare[len(bare)-1] && strings.ContainsRune(`"'`, rune(bare[0])) {
		bare = bare[1 : len(bare)-1]
	}
	spellings := []string{bare, norm.NFC.String(bare), norm.NFD.String(bare), strings.ReplaceAll(bare, `\`, "/")}
	if !utf8.ValidString(bare) {
		western, _ := charmap.Windows1252.NewDecoder().String(bare)
		spellings = append(spellings, western)
	}
	for _, spelling := range spellings {
		if paths.Exists(spelling) {
			return spelling
		}
	}
	return line
}
