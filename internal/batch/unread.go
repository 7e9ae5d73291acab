package batch

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/filename"
	"example.com/pcapmend/internal/filestat"
	"example.com/pcapmend/repair"
)

// judgeNonCapture says what becomes of a file in which no capture was found. It is skipped in silence only if it is
// known to be something else.
func judgeNonCapture(path string, err error) *verdict {
	switch {
	case isDesktopMetadata(path) && !errors.Is(err, repair.ErrUnsupported):
		return skipped("a desktop's notes on other files")
	case filename.LikeCapture(path):
		return failed(err)
	case errors.Is(err, repair.ErrUnsupported), filename.HintsAtPackets(path), !isKnownToHoldNoPackets(path):
		return skippedUnread(reasonOf(err))
	}
	return skipped(reasonOf(err))
}

// isDesktopMetadata knows the files that macOS and Windows strew about. macOS names ._NAME after the file NAME.
func isDesktopMetadata(path string) bool {
	name := filepath.Base(path)
	return strings.HasPrefix(name, "._") || name == ".DS_Store" || name == "Thumbs.db"
}

// isKnownToHoldNoPackets reports whether a file is plain text, or of a known kind such as an image.
func isKnownToHoldNoPackets(path string) bool {
	const sampleSize = 64 << 10
	file, err := os.OpenFile(path, os.O_RDONLY|filestat.OpenPlainOnly, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	unpacked := compress.NewReader(file, nil)
	defer unpacked.Close()
	sample, err := io.ReadAll(io.LimitReader(unpacked, sampleSize))
	if err != nil {
		return false
	}
	_, isKnownKind := heuristics.Foreign(sample)
	return isKnownKind || !bytes.ContainsFunc(sample, isControl) && !hasHexDump(sample)
}

// hexDumpPattern is a row of bytes as text2pcap, tcpdump -x and the text formats of some analysers have them.
var hexDumpPattern = regexp.MustCompile(`([[:xdigit:]]{2}[ |]{1,3}){14}|([[:xdigit:]]{4} ){7}`)

func hasHexDump(sample []byte) bool {
	const enough = 4 << 10 // the pattern is slow
	return hexDumpPattern.Match(sample[:min(len(sample), enough)])
}

func isControl(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\f\r\x1b", r) }
