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
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/all"
	archives "example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/repair"
)

// handleNonCapture gives its outcome to an open input in which no capture was found.
func (j *job) handleNonCapture(err error) error {
	if j.item.member != nil {
		j.setVerdict(j.judgeMember(err))
		return nil
	}
	kind := archives.Identify(j.input.section(), j.item.path)
	j.entry.Archive = string(kind)
	switch {
	case kind != "" && j.run.config.Archives:
		return j.openArchive(kind)
	case kind != "":
		description := "a " + string(kind) + " archive: --archives with --out-dir takes the captures in it"
		err = format.NotReadError{Description: description, MayHoldPackets: true}
	}
	j.setVerdict(j.judgeNonCapture(err))
	return nil
}

// judgeNonCapture says what becomes of a file in which no capture was found. It is skipped in silence only if it is
// known to be something else.
func (j *job) judgeNonCapture(err error) *verdict {
	path := j.item.path
	switch {
	case isDesktopMetadata(path) && !errors.Is(err, repair.ErrUnsupported):
		return skipped("a desktop's notes on other files")
	case filename.LikeCapture(path):
		return failed(err)
	case errors.Is(err, repair.ErrUnsupported), j.run.config.expectsPackets(j.item), !isKnownToHoldNoPackets(j.input.section()):
		return skippedUnread(reasonOf(err))
	}
	return skipped(reasonOf(err))
}

// expectsPackets reports whether a file's name or the user's glob says that it holds packets.
func (c *Config) expectsPackets(it *item) bool {
	return filename.HintsAtPackets(it.path) || singlesOut(c.Include, it.relative)
}

// isDesktopMetadata knows the files that macOS and Windows strew about. macOS names ._NAME after the file NAME.
func isDesktopMetadata(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, "._") || name == ".DS_Store" || name == "Thumbs.db"
}

// isKnownToHoldNoPackets reports whether a file is plain text, or of a known kind such as an image.
func isKnownToHoldNoPackets(file io.Reader) bool {
	const sampleSize = 64 << 10
	unpacked := compress.NewReader(file, nil)
	defer unpacked.Close()
	sample, err := io.ReadAll(io.LimitReader(unpacked, sampleSize))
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
