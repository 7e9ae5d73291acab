package evidence

import "encoding/binary"

// isFilling reports whether b starts with one word four times over.
func isFilling(b []byte) bool {
	return len(b) >= 16 && binary.LittleEndian.Uint64(b) == binary.LittleEndian.Uint64(b[4:]) && binary.LittleEndian.Uint64(b) == binary.LittleEndian.Uint64(b[8:])
}

// filling returns for about how many bytes b repeats its first word.
func filling(b []byte) (n int) {
	for isFilling(b[n:]) {
		n += 12
	}
	return n
}
