package text

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestWording(t *testing.T) {
	for _, c := range [][2]string{
		{Number(-123), "-123"}, {Number(1234567), "1,234,567"},
		{Count(1, "byte"), "1 byte"}, {Count(1000, "byte"), "1,000 bytes"},
		{Size(999), "999 bytes"}, {Size(999_999), "1.0 MB"},
		{Safe("é \x1b[2J\u202e\xff"), `é \x1b[2J\u202e\xff`},
		{ShellWord("-a"), "./-a"}, {unixWord("it's"), `'it'\''s'`}, {unixWord("a\nb"), `$'a\nb'`},
		{windowsWord(`C:\a\b.pcap`), `C:\a\b.pcap`}, {windowsWord(`my files\a&b`), `"my files\a&b"`},
		{windowsWord("it's $(x)"), `'it''s $(x)'`},
		{Cell(" =1+1"), "' =1+1"},
	} {
		if c[0] != c[1] {
			t.Errorf("%q, want %q", c[0], c[1])
		}
	}
}

// FuzzName holds that any name survives JSON, and is harmless there, in a terminal and in a spreadsheet.
func FuzzName(f *testing.F) {
	for _, name := range []string{
		"plain", "a\nb", "\x1b[31m", "\xff\xfe", `"quoted"`, "\u009b\U000e0001", "=cmd|x", "\t@x",
	} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		data, err := json.Marshal(Name(name))
		var back Name
		if err != nil || json.Unmarshal(data, &back) != nil || back != Name(name) {
			t.Fatalf("%q went through %s to %q: %v", name, data, back, err)
		}
		if !printable(string(data)) || !printable(Safe(name)) || !printable(ShellWord(name)) ||
			strings.IndexAny(Cell(name), "=+-@\t\r") == 0 {
			t.Fatalf("%q is not harmless", name)
		}
	})
}
