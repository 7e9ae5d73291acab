package filetype

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"sync"
	"unicode/utf8"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/resync"
)

// identifyText names text that stands where a capture should. Start is the first kilobyte or so of the file.
func identifyText(start []byte, captures *resync.Catalog) Type {
	switch {
	case bytes.HasPrefix(start, []byte("version https://git-lfs.")):
		return encoded(`a Git LFS pointer, not the capture itself: "git lfs pull" fetches that`)
	case isBase64Capture(start, captures):
		return encoded(`a capture in base64: "base64 -d" turns it back`)
	case armourLine().Match(start) && isBase64Capture(armourLine().ReplaceAll(start, nil), captures):
		return encoded(`a capture in base64: "certutil -decode" turns it back, or "base64 -di" without the lines of dashes`)
	case isHexCapture(start, captures):
		return encoded(`a capture as plain hexadecimal digits: "xxd -r -p" turns it back`)
	case uuencodeHeader().Match(start):
		return encoded(`a file in uuencode: "uudecode" turns it back`)
	}
	dumped, isDump := readHexDump(start)
	switch {
	case !isDump:
		return Type{Description: describePlainText(start)}
	case !captures.HasMagic(dumped):
		return encoded(`a hex dump: if it is of packets, Wireshark's "text2pcap" makes a capture of it`)
	case xxdOffset().Match(start):
		return encoded(`a hex dump of a capture file: "xxd -r" turns it back`)
	}
	return encoded(`a hex dump of a capture file: "xxd -r -p" turns it back, once the offsets and any text column are ` +
		`cut off and no lines are left out`)
}

// encoded is text that stands for packets. It is not Certain, as a capture may follow such lines.
func encoded(description string) Type { return Type{Description: description, MayHoldPackets: true} }

func lazyPattern(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	uuencodeHeader = lazyPattern(`(?m)^begin(-base64)? [0-7]{3} \S`)
	armourLine     = lazyPattern(`^-----BEGIN [A-Z ]+-----`)
	xxdOffset      = lazyPattern(`^0{7,8}: `)
	// firstDumpLine is an offset of zero and at least eight bytes, as xxd, hexdump, od, tcpdump and Wireshark print it.
	firstDumpLine = lazyPattern(`(?m)^\s*(?:0x)?0{4,8}:?((?:[ \t]+(?:[[:xdigit:]]{2}){1,2}){4,8})`)
)

func withoutSpace(b []byte) []byte { return bytes.Join(bytes.Fields(b), nil) }

// decodeBase64Start returns the first bytes that some base64 stands for, or nil.
func decodeBase64Start(digits []byte) []byte {
	const enough = 8
	decoded, err := base64.StdEncoding.AppendDecode(nil, digits[:min(len(digits), enough)])
	if err != nil {
		return nil
	}
	return decoded
}

func isBase64Capture(start []byte, captures *resync.Catalog) bool {
	return isCaptureOrCompressed(decodeBase64Start(withoutSpace(start)), captures)
}

// HasBase64Capture finds a line that starts as a capture does in base64, such as the attachment of a mail.
func HasBase64Capture(sample []byte, captures *resync.Catalog) bool {
	for line := range bytes.Lines(sample) {
		if captures.HasMagic(decodeBase64Start(line)) {
			return true
		}
	}
	return false
}

func isHexCapture(start []byte, captures *resync.Catalog) bool {
	const enough = 12
	digits := withoutSpace(start)
	decoded, err := hex.AppendDecode(nil, digits[:min(len(digits), enough)])
	return err == nil && isCaptureOrCompressed(decoded, captures)
}

func isCaptureOrCompressed(b []byte, captures *resync.Catalog) bool {
	return captures.HasMagic(b) || compression.HasMagic(b)
}

// readHexDump returns the first bytes that a hex dump shows.
func readHexDump(start []byte) ([]byte, bool) {
	match := firstDumpLine().FindSubmatch(start)
	if match == nil {
		return nil, false
	}
	dumped, err := hex.AppendDecode(nil, withoutSpace(match[1]))
	return dumped, err == nil
}

func isHTML(start []byte) bool {
	lower := bytes.ToLower(start)
	return bytes.Contains(lower, []byte("<html")) || bytes.Contains(lower, []byte("<!doctype html"))
}

func isText(start []byte) bool {
	isControl := func(r rune) bool { return r < ' ' && r != '\n' && r != '\r' && r != '\t' }
	return !bytes.ContainsFunc(start[:max(1, len(start)-utf8.UTFMax)], isControl)
}

// replacedByText is a capture that a program read as UTF-8 or ASCII text and saved again. That replaces most bytes
// above 127 by one and the same character, so no part of the file can be trusted.
var replacedByText = carrier("a capture that was read as text and saved again, which replaced many of its bytes by " +
	"the replacement character of UTF-8 or a question mark. That cannot be undone: fetch the file again, in binary mode")

// replacedHeader matches the first eight bytes of pcap in either byte order and with any magic number, if some of them
// were replaced. A pattern's U+FFFD also matches any byte that is not UTF-8, so HasReplacedBytes rules those out.
var replacedHeader = lazyPattern(`^\x{feff}?[^\x00-\x1f]{0,3}[\x{fffd}?][^\x00-\x1f]{0,3}` +
	`(\x02\x00[\x00-\x04]\x00|\x00\x02\x00[\x00-\x04])`)

// HasReplacedBytes recognises a capture many of whose bytes a text transfer has replaced by one character.
func HasReplacedBytes(sample []byte) bool {
	const replacement, enough, several = "\uFFFD", 4 << 10, 4
	start := sample[:min(len(sample), enough)]
	if !utf8.Valid(bytes.TrimRightFunc(start, func(r rune) bool { return r == utf8.RuneError })) {
		return false
	}
	isPcapng := bytes.Contains(start[:min(len(start), 24)], []byte("M<+\x1a")) ||
		bytes.Contains(start[:min(len(start), 24)], []byte("\x1a+<M"))
	if isPcapng { // its header is ASCII, all but the section's unknown length
		return bytes.Contains(start, bytes.Repeat([]byte(replacement), several)) || bytes.Contains(start, []byte("????????"))
	}
	return replacedHeader().Match(start)
}

// ChangedLineEnds words what HasChangedLineEnds finds.
const ChangedLineEnds = "a text transfer has changed the line ends that pcapng starts with, and probably those in " +
	"the packets too; fetch the file again in binary mode if you can"

// changedSectionHeader matches line ends, a length and the byte order magic.
var changedSectionHeader = lazyPattern(`(?s)^[\r\n]{1,12}.{3,5}(M<\+\x1a|\x1a\+<M)`)

// HasChangedLineEnds reports whether a sample starts with a pcapng section header whose type is other line ends than
// it should be. The format chose those four bytes to show a text transfer.
func HasChangedLineEnds(sample []byte) bool {
	const enough = 32
	start := sample[:min(len(sample), enough)]
	return !bytes.HasPrefix(start, []byte(ngblock.SectionMagic)) && changedSectionHeader().Match(start)
}
