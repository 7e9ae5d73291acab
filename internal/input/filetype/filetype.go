// Package filetype names what a file is if it is no capture that pcapmend reads.
package filetype

import (
	"bytes"
	"fmt"

	"example.com/pcapmend/internal/format/snoop"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// A Type is what a file was found to be.
type Type struct {
	// Description is in words that follow "this is".
	Description string
	// Certain says that the format is known, so that anything like a capture further on is a part of it.
	Certain bool
	// MayHoldPackets marks archives, compressed files and the captures of other tools.
	MayHoldPackets bool
}

func container(name string) Type {
	return Type{Description: name + ": unpack it first", Certain: true, MayHoldPackets: true}
}

func unrelated(name string) Type { return Type{Description: name, Certain: true} }

var signatures = []struct {
	at       int
	magic    string
	fileType Type
}{
	{257, "ustar", container("a tar archive")},
	{0, "PK\x03\x04", container("a zip archive")},
	{0, "PK\x05\x06", unrelated("an empty zip archive")},
	{0, "7z\xbc\xaf\x27\x1c", container("a 7-Zip archive")},
	{0, "Rar!\x1a\x07", container("a RAR archive")},
	{0, "!<arch>\n", container("an ar archive")},
	{0, "07070", container("a cpio archive")},
	{0, "\x7fELF", unrelated("an ELF program")},
	{0, "\xcf\xfa\xed\xfe", unrelated("a Mach-O program")},
	{0, "MZ\x90\x00", unrelated("a Windows program")},
	{0, "\x89PNG\r\n", unrelated("a PNG image")},
	{0, "GIF8", unrelated("a GIF image")},
	{6, "JFIF\x00", unrelated("a JPEG image")},
	{6, "Exif\x00", unrelated("a JPEG image")},
	{0, "%PDF-", unrelated("a PDF document")},
	{0, "SQLite format 3", unrelated("an SQLite database")},
}

// Identify names what a sample from the start of a file is, given that it does not start with a capture.
func Identify(sample []byte, captures *resync.Catalog) Type {
	for _, s := range signatures {
		if len(sample) > s.at && bytes.HasPrefix(sample[s.at:], []byte(s.magic)) {
			return s.fileType
		}
	}
	if capture, found := identifyOtherCapture(sample); found {
		return capture
	}
	const longestFileHeader, glance = 28, 1024
	start := sample[:min(len(sample), glance)]
	switch {
	case len(sample) == 0:
		return unrelated("an empty file")
	case captures.HasMagic(sample) && len(sample) < longestFileHeader:
		return Type{Description: "a capture that ends inside its file header, after " + text.Count(len(sample), "byte")}
	case snoop.HasMagic(sample) && !snoop.IsKnownVersion(snoop.Version(sample)):
		description := fmt.Sprintf("a snoop file of version %d, which pcapmend does not read", snoop.Version(sample))
		return Type{Description: description, MayHoldPackets: true}
	case HasReplacedBytes(sample):
		return replacedByText
	case HasChangedLineEnds(sample):
		return encoded("pcapng in which no block can be read: " + ChangedLineEnds)
	case isHTML(start):
		return Type{Description: "a web page (HTML), not a capture; the download may have needed a login"}
	case wire.IsZero(sample):
		return Type{Description: "zeros, not a capture"}
	case isText(start):
		return identifyText(start, captures)
	}
	return Type{Description: "not a capture: it has no file header and no chain of records"}
}
