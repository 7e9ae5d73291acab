// Package filename derives the names of outputs from those of inputs.
package filename

import (
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/linktype"
)

var captureExtensions = []string{".pcap", ".pcapng", ".cap", ".ntar", ".eth", ".snoop", ".lcap", ".dmp"}

// Parts is a path cut before its extensions, either of which may be empty.
type Parts struct{ Stem, Format, Codec string }

// Split takes a path apart. Extensions that say nothing of captures stay in the stem.
func Split(path string) Parts {
	cut := func(extension string) string {
		if len(filepath.Base(path)) <= len(extension) {
			return ""
		}
		path = strings.TrimSuffix(path, extension)
		return extension
	}
	var p Parts
	if compress.ByExtension(path) != compress.None {
		p.Codec = cut(filepath.Ext(path))
	}
	if extension := filepath.Ext(path); slices.Contains(captureExtensions, strings.ToLower(extension)) {
		p.Format = cut(extension)
	}
	p.Stem = path
	return p
}

func (p Parts) String() string { return p.Stem + p.Format + p.Codec }

// FormatOf returns "pcap" or "pcapng" if an output's name asks for one of them, and otherwise "".
func FormatOf(path string) string {
	switch strings.ToLower(Split(path).Format) {
	case ".pcap":
		return "pcap"
	case ".pcapng", ".ntar":
		return "pcapng"
	}
	return ""
}

// ForLink returns the path of the output that holds one link type's packets.
func ForLink(path string, link linktype.Type) string {
	p := Split(path)
	p.Stem += "-" + linktype.Slug(link)
	return p.String()
}

// LikeCapture reports whether a name promises a capture, as trace.pcap.gz or
// tcpdump's trace.pcap3 does. Crash dumps have the better claim to ".dmp".
func LikeCapture(path string) bool {
	p := Split(strings.TrimRight(Split(path).Stem+Split(path).Format, "0123456789"))
	return p.Format != "" && !strings.EqualFold(p.Format, ".dmp")
}
