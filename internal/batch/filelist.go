package batch

import (
	"bytes"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// ParseList reads file names that are separated by NULs, or are lines as any
// editor saves them: in UTF-8, UTF-16 or UTF-32, with any line end.
func ParseList(data []byte) (paths []string) {
	list := string(decodeList(data))
	if strings.Contains(list, "\x00") {
		return strings.FieldsFunc(list, func(r rune) bool { return r == 0 })
	}
	list = strings.TrimSuffix(list, "\x1a") // DOS's end of file
	for line := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = strings.TrimPrefix(line, "\ufeff"); strings.TrimSpace(line) != "" {
			paths = append(paths, meant(line))
		}
	}
	return paths
}

func decodeList(data []byte) []byte {
	var zeros [2]int
	for i, c := range data {
		if c == 0 {
			zeros[i%2]++
		}
	}
	// Without a byte order mark, UTF-16 has a zero in most characters, always on the same side.
	mostly := func(side int) bool {
		return len(data) > 4 && len(data)%2 == 0 && zeros[side]*5 > len(data)*2 && zeros[1-side] == 0
	}
	decoded := data
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		decoded, _ = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Bytes(data)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.HasPrefix(data, []byte("\xfe\xff")), mostly(1):
		decoded, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case mostly(0):
		decoded, _ = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(data)
	}
	return bytes.TrimPrefix(decoded, []byte("\ufeff"))
}

// meant returns the line itself if there is such a file. Otherwise it tries the
// line without stray spaces and quotes, and in other encodings, and takes a file that exists.
func meant(line string) string {
	bare := strings.TrimSpace(line)
	if len(bare) > 2 && bare[0] == bare[len(bare)-1] && strings.ContainsRune(`"'`, rune(bare[0])) {
		bare = bare[1 : len(bare)-1]
	}
	if exists(line) {
		return line
	}
	spellings := []string{bare, norm.NFC.String(bare), norm.NFD.String(bare), strings.ReplaceAll(bare, `\`, "/")}
	if !utf8.ValidString(bare) {
		western, _ := charmap.Windows1252.NewDecoder().String(bare)
		spellings = append(spellings, western)
	}
	for _, spelling := range spellings {
		if exists(spelling) {
			return spelling
		}
	}
	return line
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
