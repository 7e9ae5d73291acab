// Package filename derives the names and the formats of outputs from those of inputs.
package filename

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/linktype"
)

// Longest is the most bytes that the usual file systems allow in a name.
const Longest = 255

var captureExtensions = []string{".pcap", ".pcapng", ".cap", ".ntar", ".eth", ".snoop", ".lcap", ".dmp"}

// Parts is a path cut before its extensions, either of which may be empty.
type Parts struct{ Stem, Format, Codec string }

// Split takes a path apart. Extensions that say nothing of captures stay in the stem.
func Split(path string) Parts {
	parts := Parts{Stem: path}
	if compress.ByExtension(parts.Stem) != compress.None {
		parts.Stem, parts.Codec = cutExtension(parts.Stem)
	}
	if slices.Contains(captureExtensions, strings.ToLower(filepath.Ext(parts.Stem))) {
		parts.Stem, parts.Format = cutExtension(parts.Stem)
	}
	return parts
}

// foreignExtensions are those of the other formats that are read. Most are used for other things too.
var foreignExtensions = all.ForeignExtensions()

// WithForeignFormat is for a file that is known to be of such a format. It takes its extension out of the stem.
func (p Parts) WithForeignFormat() Parts {
	if p.Format == "" && slices.Contains(foreignExtensions, strings.ToLower(filepath.Ext(p.Stem))) {
		p.Stem, p.Format = cutExtension(p.Stem)
	}
	return p
}

// BareStem returns a path without any extension that a conversion may change, whatever the file proves to hold.
func BareStem(path string) string {
	for {
		stem := Split(path).WithForeignFormat().Stem
		if stem == path {
			return stem
		}
		path = stem
	}
}

// cutExtension leaves whole a name that is nothing but an extension.
func cutExtension(path string) (rest, extension string) {
	extension = filepath.Ext(path)
	if len(filepath.Base(path)) <= len(extension) {
		return path, ""
	}
	return strings.TrimSuffix(path, extension), extension
}

func (p Parts) String() string { return p.Stem + p.Format + p.Codec }

// Tagged returns the path with a tag before the extensions, shortened if need be.
func (p Parts) Tagged(tag string) string { return Fit(p.Stem, tag+p.Format+p.Codec) }

// Fit joins a path and an ending. If the name would be too long, a hash of it takes the place of what must go,
// so that different names stay different.
func Fit(path, ending string) string {
	dir, stem := filepath.Split(path)
	if len(stem)+len(ending) <= Longest {
		return path + ending
	}
	sum := sha256.Sum256([]byte(stem))
	ending = fmt.Sprintf("~%x%s", sum[:4], ending)
	return dir + Truncate(stem, Longest-len(ending)) + ending
}

// Truncate cuts a name to some number of bytes at most, between characters.
func Truncate(name string, size int) string {
	if len(name) <= size {
		return name
	}
	for size > 0 && !utf8.RuneStart(name[size]) {
		size--
	}
	return name[:size]
}

// Fold returns one spelling for all paths that some file system takes for the same.
func Fold(path string) string {
	return strings.ToLower(strings.ToUpper(norm.NFC.String(path)))
}

// FormatOf returns Pcap or Pcapng if an output's name asks for one of them, and otherwise "".
func FormatOf(path string) string {
	switch strings.ToLower(Split(path).Format) {
	case ".pcap":
		return Pcap
	case ".pcapng", ".ntar":
		return Pcapng
	}
	return ""
}

// LinkTag returns what tells the output for one link type from those for the others.
func LinkTag(link linktype.Type) string { return "-" + linktype.Slug(link) }

// ForLink returns the path of the output that holds one link type's packets.
func ForLink(path string, link linktype.Type) string { return Split(path).Tagged(LinkTag(link)) }

// LikeCapture reports whether a name promises a capture, as trace.pcap.gz or tcpdump's trace.pcap3 does.
// A name that ends in ".dmp" is more often a crash dump's.
func LikeCapture(path string) bool {
	parts := Split(path)
	format := Split(strings.TrimRight(parts.Stem+parts.Format, "0123456789")).Format
	return format != "" && !strings.EqualFold(format, ".dmp")
}

var (
	// containerExtensions are those of archives, encodings and other tools' captures.
	containerExtensions = strings.Fields(`.zip .tar .tgz .tbz .tbz2 .txz .tzst .7z .rar .cab .cpio .iso .z .lz .lzma
		.lzo .br .sz .gpg .pgp .age .enc .b64 .uue .trace .trc .etl .erf .pkt .wpz .k12 .rf5 .ncf .ncfx .bfr .pklg`)
	// companionExtensions are those of files that describe a capture and are named for it.
	companionExtensions = strings.Fields(`.md5 .sha1 .sha256 .sha512 .sig .txt .log .json .csv .xml .html .md .out`)
)

// HintsAtPackets reports whether any extension of a name is that of a capture or of something that may hold one.
func HintsAtPackets(path string) bool {
	extensions := strings.Split(strings.ToLower(filepath.Base(path)), ".")[1:]
	for _, extension := range slices.Backward(extensions) {
		extension = "." + extension
		switch {
		case slices.Contains(companionExtensions, extension):
			return false
		case slices.Contains(containerExtensions, extension), LikeCapture("name" + extension):
			return true
		}
	}
	return false
}
