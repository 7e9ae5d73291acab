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

// judgeNonCapture says what becomes of a file in which no capture was found. It is listed if its name or its
// content suggests packets, and otherwise only counted.
func judgeNonCapture(file *find.File, content io.Reader, err error) *find.Verdict {
	isUnsupported := errors.Is(err, repair.ErrUnsupported)
	verdict := find.Skipped(find.ReasonOf(err))
	switch {
	case isDesktopMetadata(file.Path) && !isUnsupported:
		return find.Skipped("a desktop's notes on other files")
	case filename.LikeCapture(file.Path):
		verdict = find.Failed(err)
	case isUnsupported, file.SuggestsPackets():
		verdict.Unread = true
	default:
		verdict = judgeContent(content, verdict.Reason)
	}
	if file.Member == nil || isDesktopMetadata(file.Path) {
		return verdict
	}
	if flaw := file.Member.Flaw(); flaw != nil { // the damage may be why no capture was found
		verdict.Reason += "; " + flaw.Detail
		verdict.Unread = true
		verdict.Unidentified = false
	}
	return verdict
}

// isDesktopMetadata knows the files that macOS and Windows strew about. macOS names ._NAME after the file NAME.
func isDesktopMetadata(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, "._") || name == ".DS_Store" || name == "Thumbs.db"
}

// judgeContent goes by the start of a file that could not be read for some reason. Plain text and known kinds, such as
// images, hold no packets. A capture's magic number, text that may stand for packets and damaged compression suggest
// some. Anything else is unidentified.
func judgeContent(file io.Reader, reason string) *find.Verdict {
	const sampleSize = 64 << 10
	decompressed := compress.NewReader(file, nil)
	defer decompressed.Close()
	sample, err := io.ReadAll(io.LimitReader(decompressed, sampleSize))
	description, isKnownKind := heuristics.Foreign(sample)
	captures := all.Formats(nil).Catalog
	switch {
	case err != nil, captures.HasMagic(sample):
		return find.Unread(reason)
	case isKnownKind:
		return find.Skipped(reason)
	case hasHexDump(sample), filetype.HasBase64Capture(sample, captures):
		return find.Unread(reason)
	case !bytes.ContainsFunc(sample, isControl):
		return find.Skipped(reason)
	case !strings.Contains(reason, description): // a format has taken it for its own, and said what is wrong
		return find.Unread(reason)
	}
	verdict := find.Unread(reason)
	verdict.Unidentified = true
	return verdict
}

// hexDumpPattern is a row of bytes as text2pcap, tcpdump -x and the text formats of some analysers have them.
var hexDumpPattern = regexp.MustCompile(`([[:xdigit:]]{2}[ |]{1,3}){14}|([[:xdigit:]]{4} ){7}`)

func hasHexDump(sample []byte) bool {
	const enough = 4 << 10 // the pattern is slow
	return hexDumpPattern.Match(sample[:min(len(sample), enough)])
}

func isControl(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\f\r\x1b", r) }
