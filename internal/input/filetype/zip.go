package filetype

// This file names the formats that are zip files inside, and that nobody means as an archive.

import (
	"bytes"
	"slices"
	"strings"

	"example.com/pcapmend/internal/wire"
)

// ZipSampleSize is as much of a file's start as IsZipBased looks at.
const ZipSampleSize = 1 << 20

const zipMemberMagic = "PK\x03\x04"

var messageAnalyzerTrace = unread("a trace of Microsoft Message Analyzer (.matp)",
	"Message Analyzer exports it as a .cap file, which pcapmend reads")

// officeParts are how the names in an Office Open XML package start (ECMA-376). Those with a name hold the main part.
var officeParts = []struct{ prefix, name string }{
	{"word/", "a Word document"}, {"xl/", "an Excel document"}, {"ppt/", "a PowerPoint document"},
	{"visio/", "a Visio document"}, {"Documents/1/", "an XPS document"},
	{prefix: "[Content_Types].xml"}, {prefix: "_rels/"}, {prefix: "docProps/"}, {prefix: "customXml/"},
}

// IsZipBased reports whether a sample starts a zip file that is a document or a trace, and so no archive.
func IsZipBased(sample []byte) bool {
	_, found := identifyZipBased(sample)
	return found
}

// identifyZipBased goes by the first member above all. Later names may be those inside a member that is stored as it is.
func identifyZipBased(sample []byte) (Type, bool) {
	if !bytes.HasPrefix(sample, []byte(zipMemberMagic)) {
		return Type{}, false
	}
	names := zipNames(sample[:min(len(sample), ZipSampleSize)])
	switch {
	case len(names) == 0:
		return Type{}, false
	case strings.HasSuffix(names[0], ".mmindex"):
		return messageAnalyzerTrace, true
	case names[0] == "mimetype" && slices.Contains(names, "META-INF/container.xml"):
		return unrelated("an EPUB document"), true
	case names[0] == "mimetype" && isOpenDocument(sample, names):
		return unrelated("a document in the OpenDocument format"), true
	case startsWith("Index/", "Data/", "Metadata/")([]byte(names[0])) && slices.Contains(names, "Index/Document.iwa"):
		return unrelated("an Apple iWork document"), true
	}
	name := officeName(names)
	return unrelated(name), name != ""
}

// isOpenDocument finds the media type where the standard puts it (OpenDocument 1.3, part 2, 3.3), or else the main part.
func isOpenDocument(sample []byte, names []string) bool {
	const mediaTypeAt = 38
	return hasAt(mediaTypeAt, "application/vnd.oasis.opendocument.")(sample) || slices.Contains(names, "content.xml")
}

// officeName returns "" unless a package starts with one of its parts, and has a main part and one that describes it.
func officeName(names []string) string {
	var name string
	startsWithPart := false
	for _, part := range officeParts {
		isPart := func(name string) bool { return strings.HasPrefix(name, part.prefix) }
		startsWithPart = startsWithPart || isPart(names[0])
		if name == "" && slices.ContainsFunc(names, isPart) {
			name = part.name
		}
	}
	describes := func(name string) bool { return name == "[Content_Types].xml" || strings.HasSuffix(name, ".rels") }
	if !startsWithPart || !slices.ContainsFunc(names, describes) {
		return ""
	}
	return name
}

// zipNames returns the names in all that looks like a member's header (APPNOTE.TXT, 4.3.7).
func zipNames(sample []byte) (names []string) {
	const sizeAt, nameAt = 26 - len(zipMemberMagic), 30 - len(zipMemberMagic)
	for header := range bytes.SplitSeq(sample, []byte(zipMemberMagic)) {
		if len(header) < nameAt {
			continue
		}
		if end := nameAt + int(wire.Little.Uint16(header[sizeAt:])); end <= len(header) {
			names = append(names, string(header[nameAt:end]))
		}
	}
	return names
}
