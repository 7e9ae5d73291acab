package etl

import (
	"bufio"
	"io"
	"strings"
	"testing"
)

func TestUnpacking(t *testing.T) {
	for packed, want := range map[string]string{
		// These two are the examples of MS-XCA, section 3.1.
		"\x3f\x00\x00\x00abcdefghijklmnopqrstuvwxyz":  "abcdefghijklmnopqrstuvwxyz",
		"\xff\xff\xff\x1fabc\x17\x00\x0f\xff\x26\x01": strings.Repeat("abc", 100),
		// Lengths in the two halves of one byte, in a byte of their own, and in four bytes.
		"\xff\xff\xff\x5fa\x07\x00\x21b\x07\x00":                    strings.Repeat("a", 12) + strings.Repeat("b", 13),
		"\xff\xff\xff\x7fa\x07\x00\x0f\x05":                         strings.Repeat("a", 31),
		"\xff\xff\xff\x7fa\x07\x00\x0f\xff\x00\x00\x00\x00\x01\x00": strings.Repeat("a", 1<<16+4),
	} {
		got, err := io.ReadAll(&decompressor{in: bufio.NewReader(strings.NewReader(packed))})
		if err != nil || string(got) != want {
			t.Errorf("%q gives %d bytes and %v, want %d", packed, len(got), err, len(want))
		}
	}
}
