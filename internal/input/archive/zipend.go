package archive

import (
	"bytes"
	"io"

	"example.com/pcapmend/internal/wire"
)

// The record that ends a zip archive (APPNOTE.TXT, 4.3.16). Its last field is the length of a comment that follows it.
const endSignature, endSize = "PK\x05\x06", 22

// findEnd returns as much of a file's end as package zip searches, parted where the end record starts.
// Both are nil if there is none.
func findEnd(file *io.SectionReader) (before, end []byte) {
	const searched = 65 << 10
	size := min(file.Size(), searched)
	tail := (&zipScanner{file: file}).read(file.Size()-size, int(size))
	at := bytes.LastIndex(tail, []byte(endSignature))
	if at < 0 || at+endSize > len(tail) {
		return nil, nil
	}
	return tail[:at], tail[at:]
}

// prefixSize returns how many bytes were put before an archive, if its offsets do not count them: a program that
// extracts it, or another archive. Package zip does not allow for them in zip64. Without zip64, it reads the earlier
// archive's directory instead if that has the same offset.
func prefixSize(file *io.SectionReader) int64 {
	const directorySizeAt, directoryOffsetAt = 12, 16
	before, end := findEnd(file)
	if end == nil {
		return 0
	}
	endAt := file.Size() - int64(len(end))
	if distance, stated, found := findZip64End(before); found {
		return beyond(endAt-int64(distance), stated)
	}
	directoryAt := endAt - int64(little.Uint32(end[directorySizeAt:]))
	if string((&zipScanner{file: file}).read(directoryAt, signatureSize)) != directorySignature {
		return 0
	}
	return beyond(directoryAt, uint64(little.Uint32(end[directoryOffsetAt:])))
}

// beyond returns how much later a record is than it is stated to be, or zero.
func beyond(actual int64, stated uint64) int64 { return actual - int64(min(stated, uint64(actual))) }

// findZip64End returns how far before the end record its zip64 form starts, and the offset that is stated for that.
// The locator (4.3.15) that states it lies between the two.
func findZip64End(before []byte) (distance int, stated uint64, found bool) {
	const recordSignature, locatorSignature, locatorSize, offsetAt = "PK\x06\x06", "PK\x06\x07", 20, 8
	locatorAt := len(before) - locatorSize
	if locatorAt < 0 || !bytes.HasPrefix(before[locatorAt:], []byte(locatorSignature)) {
		return 0, 0, false
	}
	recordAt := bytes.LastIndex(before[:locatorAt], []byte(recordSignature))
	return len(before) - recordAt, little.Uint64(before[locatorAt+offsetAt:]), recordAt >= 0
}

// dataAfterEnd returns how many bytes follow the end record and its comment, unless they are zeros or a line end.
func dataAfterEnd(file *io.SectionReader) int {
	_, end := findEnd(file)
	if end == nil {
		return 0
	}
	commentSize := int(little.Uint16(end[endSize-2:]))
	rest := end[min(len(end), endSize+commentSize):]
	if wire.IsZero(rest) || isLineEnd(rest) {
		return 0
	}
	return len(rest)
}

// isLastPart reports whether a file's end record numbers it as a later part of an archive.
func isLastPart(file *io.SectionReader) bool {
	_, end := findEnd(file)
	return len(end) == endSize && little.Uint16(end[signatureSize:]) > 0
}
