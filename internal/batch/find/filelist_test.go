package find

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestListsAsEditorsSaveThem(t *testing.T) {
	t.Chdir(t.TempDir())
	want := []string{"a b.pcap", "café.pcap"}
	for _, name := range append(want, " spaced ") {
		if err := os.WriteFile(name, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	wide := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		s, _ := unicode.UTF16(order, bom).NewEncoder().String("a b.pcap\r\ncafé.pcap\r\n")
		return s
	}
	for _, list := range []string{
		"a b.pcap\ncafé.pcap", "a b.pcap\r\n\r\ncafé.pcap\r\n\x1a", "a b.pcap\rcafé.pcap\r",
		"\ufeffa b.pcap\ncafé.pcap\n", "a b.pcap\x00café.pcap\x00",
		"\"a b.pcap\" \n\tcafé.pcap\n \n", "a b.pcap\ncaf\xe9.pcap\n",
		wide(unicode.LittleEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.UseBOM),
		wide(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		if got := ParseList([]byte(list)); !slices.Equal(got, want) {
			t.Errorf("%q reads as %q", list, got)
		}
	}
	for list, want := range map[string]string{" spaced \n": " spaced ", "new\nline\x00": "new\nline", "a\x00": "a"} {
		if got := ParseList([]byte(list)); !slices.Equal(got, []string{want}) {
			t.Errorf("%q reads as %q", list, got)
		}
	}
}

// FuzzList holds that no list yields an empty name or leads out of the output directory, and that NULs keep any name whole.
func FuzzList(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Add([]byte("../a\r\n\"b\"\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, path := range ParseList(data) {
			if path == "" || strings.Contains(path, "\x00") || !filepath.IsLocal(mirrored(path)) {
				t.Fatalf("%q, mirrored as %q", path, mirrored(path))
			}
		}
		name := "./" + strings.ReplaceAll(string(data), "\x00", "")
		if got := ParseList([]byte(name + "\x00" + name + "\x00")); !slices.Equal(got, []string{name, name}) {
			t.Fatalf("%q reads as %q", name, got)
		}
	})
}
