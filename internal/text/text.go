// Package text words numbers for people, and keeps names from outside harmless
// in terminals, JSON and CSV.
package text

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Integer is any type that counts are kept in.
type Integer interface {
	~int | ~int64 | ~uint32 | ~uint64
}

// Number writes n with thousands separators.
func Number[N Integer](n N) string {
	digits := fmt.Sprint(n)
	for at := len(digits) - 3; at > 0 && digits[at-1] != '-'; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Count writes n and a noun whose plural takes an s.
func Count[N Integer](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Number(n) + " " + noun + "s"
}

// Size writes a number of bytes in decimal units.
func Size(bytes int64) string {
	if bytes < 1000 {
		return Count(bytes, "byte")
	}
	const roundsToThousand = 999.95
	value := float64(bytes) / 1000
	unit := 0
	for value >= roundsToThousand {
		unit++
		value /= 1000
	}
	return fmt.Sprintf("%.1f %cB", value, "kMGTPE"[unit])
}

func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsGraphic(r) })
}

// Safe returns s with whatever a terminal would act on written as an escape.
func Safe(s string) string {
	if printable(s) {
		return s
	}
	quoted := strconv.QuoteToGraphic(s)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

// ShellWord returns s as it must be typed in a shell to name a file.
func ShellWord(s string) string {
	if strings.HasPrefix(s, "-") && s != "-" {
		s = "./" + s
	}
	if runtime.GOOS == "windows" {
		return windowsWord(s)
	}
	return unixWord(s)
}

// windowsWord quotes for both cmd.exe and PowerShell if it can, and otherwise for PowerShell.
func windowsWord(s string) string {
	s = Safe(s)
	switch {
	case strings.ContainsAny(s, "$`\"%"):
		return "'" + strings.ReplaceAll(s, "'", "''") + "'"
	case strings.ContainsAny(s, " '!^[](){}<>|&;,=@#"):
		return `"` + s + `"`
	}
	return s
}

func unixWord(s string) string {
	switch {
	case !printable(s):
		return "$'" + strings.ReplaceAll(Safe(s), "'", `\'`) + "'"
	case strings.ContainsAny(s, " \"'\\$`!*?[](){}<>|&;#~"):
		return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
	}
	return s
}

// Cell returns s as a CSV field that no spreadsheet takes for a formula.
func Cell(s string) string {
	s = Safe(s)
	trimmed := strings.TrimSpace(s)
	if trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return "'" + s
	}
	return s
}

// A Name is a file name, or a message that holds one, that survives JSON. One
// that is not UTF-8, or starts with a double quote, is stored as a quoted
// string with backslash escapes, as Git shows such names.
type Name string

// String returns the name made safe for a terminal.
func (n Name) String() string { return Safe(string(n)) }

// MarshalJSON also escapes the control characters that JSON would let pass.
func (n Name) MarshalJSON() ([]byte, error) {
	s := string(n)
	if !utf8.ValidString(s) || strings.HasPrefix(s, `"`) {
		s = strconv.QuoteToGraphic(s)
	}
	out := append(make([]byte, 0, len(s)+2), '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			out = append(out, '\\', byte(r))
		case r >= ' ' && r <= '~':
			out = append(out, byte(r))
		case strconv.IsGraphic(r):
			out = utf8.AppendRune(out, r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				out = fmt.Appendf(out, `\u%04x`, unit)
			}
		}
	}
	return append(out, '"'), nil
}

// UnmarshalText undoes MarshalJSON, once JSON's own escapes are undone.
func (n *Name) UnmarshalText(b []byte) (err error) {
	s := string(b)
	if strings.HasPrefix(s, `"`) {
		s, err = strconv.Unquote(s)
	}
	*n = Name(s)
	return err
}

// LeadingText counts the bytes of ASCII text that b starts with.
func LeadingText(b []byte) int {
	for i, c := range b {
		if c > '~' || c < ' ' && c != '\n' && c != '\r' && c != '\t' {
			return i
		}
	}
	return len(b)
}

// IsText reports whether b is all ASCII text.
func IsText(b []byte) bool { return LeadingText(b) == len(b) }
