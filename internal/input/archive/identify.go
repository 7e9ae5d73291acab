package archive

import (
	"bytes"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/output/filename"
)

// A Format is a kind of archive. The empty one stands for any other file.
type Format string

// The formats.
const (
	Tar Format = "tar"
	Zip Format = "zip"
)

// HeadSize is as much of a stream, once it is unpacked, as MayStart needs.
const HeadSize = blockSize

// searchSize is how far an archive whose start is spoiled is searched for a member, if its name says what it is.
const searchSize = 4 << 20

var (
	tarExtensions = []string{".tar", ".tgz", ".taz", ".tbz", ".tbz2", ".txz", ".tzst"}
	// zipStarts are a member's header, and the marks of an archive that was meant to span disks.
	zipStarts = []string{localSignature, descriptorSignature + localSignature, "PK00" + localSignature}
	// programStarts are those of the programs and scripts that self-extracting archives begin with.
	programStarts = []string{"MZ", "\x7fELF", "\xcf\xfa\xed\xfe", "#!"}
)

// Identify says what kind of archive a file is, compressed or not. Its name counts only if its start says nothing.
// A document that is a zip file inside is no archive.
func Identify(file *io.SectionReader, name string) Format {
	head := readUnpacked(file, HeadSize)
	format := FormatOf(head)
	switch {
	case format == Zip && filetype.IsZipBased(readUnpacked(file, filetype.ZipSampleSize)):
		return ""
	case format != "":
		return format
	case mayEndInZip(head, name) && hasZipDirectory(file):
		return Zip
	case slices.Contains(tarExtensions, extensionOf(name)) && findTarHeader(readUnpacked(file, searchSize)) >= 0:
		return Tar
	case isNamedLikeZip(name) && hasLocalHeader(io.NewSectionReader(file, 0, min(file.Size(), searchSize))):
		return Zip
	}
	return ""
}

// FormatOf says what kind of archive starts with some unpacked bytes.
func FormatOf(head []byte) Format {
	switch {
	case len(head) >= blockSize && (isTarHeader(head) || hasTarMagic(head)):
		return Tar
	case startsWithAny(head, zipStarts):
		return Zip
	}
	return ""
}

// MayStart reports whether an archive can start with some unpacked bytes, however few they are.
func MayStart(head []byte) bool {
	if startsWithAny(head, zipStarts) || startsWithAny(head, programStarts) {
		return true
	}
	if len(head) >= blockSize {
		return FormatOf(head) != ""
	}
	name, padding, _ := bytes.Cut(head[:min(len(head), tarNameSize)], []byte{0})
	isName := !bytes.ContainsFunc(name, isControl) && (len(name) > 0 || len(head) == 0)
	return len(head) < len(localSignature) || isName && len(bytes.Trim(padding, "\x00")) == 0
}

// TrimExtension returns a path without the extensions that say that it is an archive.
func TrimExtension(path string) string {
	extension := extensionOf(path)
	if extension != ".zip" && !slices.Contains(tarExtensions, extension) {
		return path
	}
	stem := filename.Split(path).Stem
	return strings.TrimSuffix(stem, filepath.Ext(stem))
}

func extensionOf(name string) string {
	parts := filename.Split(name)
	return strings.ToLower(filepath.Ext(parts.Stem + parts.Format))
}

func isNamedLikeZip(name string) bool {
	return extensionOf(name) == ".zip" || extensionOf(name) == ".exe"
}

func mayEndInZip(head []byte, name string) bool {
	return startsWithAny(head, programStarts) || isNamedLikeZip(name)
}

// isLineEnd knows what an editor or a server may add to any file.
func isLineEnd(b []byte) bool { return string(b) == "\n" || string(b) == "\r\n" }

func isControl(r rune) bool { return r < ' ' }

func startsWithAny(head []byte, starts []string) bool {
	return slices.ContainsFunc(starts, func(start string) bool { return bytes.HasPrefix(head, []byte(start)) })
}

// readUnpacked returns the first unpacked bytes of a file, or as many as can be had.
func readUnpacked(file *io.SectionReader, size int64) []byte {
	// A source that cannot seek is not read ahead in.
	unpacked := compress.NewReader(io.LimitReader(whole(file), unbounded), passFault)
	defer unpacked.Close()
	start, _ := io.ReadAll(io.LimitReader(unpacked, size)) // whoever reads the file meets the error again
	return start
}

func isCompressed(file *io.SectionReader) bool {
	unpacked := compress.NewReader(io.LimitReader(whole(file), unbounded), passFault)
	defer unpacked.Close()
	codecs, _ := unpacked.Codecs() // whoever reads the file meets the error again
	return len(codecs) > 0
}

func passFault(compress.Fault) error { return nil }
