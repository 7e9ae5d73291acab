// Package filetype names what a file is if it is no capture that pcapmend reads.
package filetype

import (
	"bytes"
	"fmt"
	"slices"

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

// carrier is a file that is known for certain, and may hold packets.
func carrier(description string) Type {
	return Type{Description: description, Certain: true, MayHoldPackets: true}
}

func container(name string) Type { return carrier(name + ": unpack it first") }

func unrelated(name string) Type { return Type{Description: name, Certain: true} }

// A rule names the files whose start it matches.
type rule struct {
	matches  func(sample []byte) bool
	fileType Type
}

func startsWith(magics ...string) func([]byte) bool { return hasAt(0, magics...) }

func hasAt(offset int, magics ...string) func([]byte) bool {
	return func(sample []byte) bool {
		rest := sample[min(offset, len(sample)):]
		return slices.ContainsFunc(magics, func(magic string) bool { return bytes.HasPrefix(rest, []byte(magic)) })
	}
}

var archives = []rule{
	{hasAt(257, "ustar"), container("a tar archive")},
	{startsWith(zipMemberMagic), container("a zip archive")},
	{startsWith("PK\x05\x06"), unrelated("an empty zip archive")},
	{startsWith("7z\xbc\xaf\x27\x1c"), container("a 7-Zip archive")},
	{startsWith("Rar!\x1a\x07"), container("a RAR archive")},
	{startsWith("!<arch>\n"), container("an ar archive")},
	{startsWith("07070"), container("a cpio archive")},
	{isNetshCabinet, netshCabinet},
	{isCabinet, container("a cabinet archive (.cab)")},
}

// isCabinet knows the signature and the reserved field of a cabinet's header: [MS-CAB], 2.1.
var isCabinet = startsWith("MSCF\x00\x00\x00\x00")

var netshCabinet = carrier(`the cabinet (.cab) that "netsh trace" writes beside its .etl file: give pcapmend that ` +
	`file, or unpack report.etl from this one with "expand" or "cabextract"`)

func isNetshCabinet(b []byte) bool {
	return isCabinet(b) && bytes.Contains(b, []byte("report.etl\x00"))
}

// Identify names what a sample from the start of a file is, given that it does not start with a capture.
func Identify(sample []byte, captures *resync.Catalog) Type {
	if fileType, found := identifyZipBased(sample); found {
		return fileType
	}
	for _, r := range slices.Concat(archives, unrelatedFiles, otherCaptures) {
		if r.matches(sample) {
			return r.fileType
		}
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
	case isText(start) && hasBtsnooz(sample):
		return encoded("text with Android's short Bluetooth log (btsnooz), which pcapmend does not read; " + btsnooz)
	case isBugReport(start):
		return encoded("an Android bug report, which may hold a short Bluetooth log (btsnooz); " + btsnooz)
	case isHTML(start):
		return Type{Description: webPage}
	case wire.IsZero(sample):
		return Type{Description: "zeros, not a capture"}
	case isText(start):
		return identifyText(start, captures)
	}
	return Type{Description: "not a capture: it has no file header and no chain of records"}
}
