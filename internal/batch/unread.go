package batch

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/format"
	archives "example.com/pcapmend/internal/input/archive"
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
	j.setVerdict(judgeNonCapture(j.item.path, j.input, err))
	return nil
}

// judgeNonCapture says what becomes of a file in which no capture was found. It is skipped in silence only if it is
// known to be something else.
func judgeNonCapture(path string, in *input, err error) *verdict {
	switch {
	case isDesktopMetadata(path) && !errors.Is(err, repair.ErrUnsupported):
		return skipped("a desktop's notes on other files")
	case filename.LikeCapture(path):
		return failed(err)
	case errors.Is(err, repair.ErrUnsupported), filename.HintsAtPackets(path), !isKnownToHoldNoPackets(in.section()):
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
func isKnownToHoldNoPackets(file io.Reader) bool {
	const sampleSize = 64 << 10
	unpacked := compress.NewReader(file, nil)
	defer unpacked.Close()
	sample, err := io.ReadAll(io.LimitReader(unpacked, sampleSize))
	if err != nil {
		return false
	}
	_, isKnownKind := heuristics.Foreign(sample)
	return isKnownKind || !bytes.ContainsFunc(sample, isControl) && !hasHexDump(sample) && !hasBase64Capture(sample)
}

// hexDumpPattern is a row of bytes as text2pcap, tcpdump -x and the text formats of some analysers have them.
var hexDumpPattern = regexp.MustCompile(`([[:xdigit:]]{2}[ |]{1,3}){14}|([[:xdigit:]]{4} ){7}`)

func hasHexDump(sample []byte) bool {
	const enough = 4 << 10 // the pattern is slow
	return hexDumpPattern.Match(sample[:min(len(sample), enough)])
}

// hasBase64Capture finds a line that starts as a capture does in base64, such as the attachment of a mail.
func hasBase64Capture(sample []byte) bool {
	// These are pcap in both byte orders and resolutions, pcapng and snoop.
	starts := []string{"\n1MOyo", "\nobLD1", "\nTTyyo", "\nobI8T", "\nCg0NC", "\nc25vb3AAAA"}
	return slices.ContainsFunc(starts, func(start string) bool { return bytes.Contains(sample, []byte(start)) })
}

func isControl(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\f\r\x1b", r) }
