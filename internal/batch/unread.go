package batch

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/repair"
)

// judgeNonCapture says what becomes of a file in which no capture was found. It is skipped in silence only if it is
// known to be something else.
func judgeNonCapture(file *find.File, content io.Reader, err error) *find.Verdict {
	isUnsupported := errors.Is(err, repair.ErrUnsupported)
	verdict := find.Skipped(find.ReasonOf(err))
	switch {
	case isDesktopMetadata(file.Path) && !isUnsupported:
		return find.Skipped("a desktop's notes on other files")
	case filename.LikeCapture(file.Path):
		verdict = find.Failed(err)
	case isUnsupported, file.SuggestsPackets(), !isKnownToHoldNoPackets(content):
		verdict.Unread = true
	}
	if file.Member == nil || isDesktopMetadata(file.Path) {
		return verdict
	}
	if flaw := file.Member.Flaw(); flaw != nil { // the damage may be why no capture was found
		verdict.Reason += "; " + flaw.Detail
		verdict.Unread = true
	}
	return verdict
}

// isDesktopMetadata knows the files that macOS and Windows strew about. macOS names ._NAME after the file NAME.
func isDesktopMetadata(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, "._") || name == ".DS_Store" || name == "Thumbs.db"
}

// isKnownToHoldNoPackets reports whether a file is plain text, or of a known kind such as an image.
func isKnownToHoldNoPackets(file io.Reader) bool {
	const sampleSize = 64 << 10
	decompressed := compress.NewReader(file, nil)
	defer func() { _ = decompressed.Close() }()
	sample, err := io.ReadAll(io.LimitReader(decompressed, sampleSize))
	if err != nil {
		return false
	}
	if _, isKnownKind := heuristics.Foreign(sample); isKnownKind {
		return true
	}
	isText := !bytes.ContainsFunc(sample, isControl)
	return isText && !hasHexDump(sample) && !filetype.HasBase64Capture(sample, all.Formats(nil).Catalog)
}

// hexDumpPattern is a row of bytes as text2pcap, tcpdump -x and the text formats of some analysers have them.
var hexDumpPattern = regexp.MustCompile(`([[:xdigit:]]{2}[ |]{1,3}){14}|([[:xdigit:]]{4} ){7}`)

func hasHexDump(sample []byte) bool {
	const enough = 4 << 10 // the pattern is slow
	return hexDumpPattern.Match(sample[:min(len(sample), enough)])
}

func isControl(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\f\r\x1b", r) }
