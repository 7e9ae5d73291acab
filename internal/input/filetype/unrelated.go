package filetype

// This file names the files that lie beside captures and hold no packets.

import (
	"bytes"
	"strings"

	"example.com/pcapmend/internal/wire"
)

// kinds are the nouns that sum up such files. Each description of one has its kind as a word.
var kinds = []string{"video", "image", "sound file", "key file", "script", "document", "program", "database", "empty file"}

// KindOf returns a noun in the singular, such as "video", for a message that holds the Description of a file with no
// packets. It returns "" for a file of no known kind.
func KindOf(message string) string {
	for _, kind := range kinds {
		if strings.Contains(message, " "+kind) {
			return kind
		}
	}
	switch {
	case strings.Contains(message, plainText):
		return "text file"
	case strings.Contains(message, webPage):
		return "web page"
	}
	return ""
}

const (
	plainText = "text, not a capture"
	webPage   = "a web page (HTML), not a capture; the download may have needed a login"
)

var unrelatedFiles = []rule{
	{startsWith("\x7fELF"), unrelated("an ELF program")},
	{startsWith("\xcf\xfa\xed\xfe"), unrelated("a Mach-O program")},
	{startsWith("MZ\x90\x00"), unrelated("a Windows program")},
	{startsWith("\x89PNG\r\n"), unrelated("a PNG image")},
	{startsWith("GIF8"), unrelated("a GIF image")},
	{hasAt(6, "JFIF\x00", "Exif\x00"), unrelated("a JPEG image")},
	{isRIFF("WEBP"), unrelated("a WebP image")},
	{startsWithBox("ftypheic", "ftypmif1", "ftypavif"), unrelated("a HEIF image")},
	{isRIFF("WAVE"), unrelated("a WAV sound file")},
	{startsWith("ID3\x02\x00", "ID3\x03\x00", "ID3\x04\x00"), unrelated("an MP3 sound file")},
	{startsWithBox("ftypM4A "), unrelated("an MP4 sound file")},
	{startsWithBox("ftyp", "styp", "sidx", "moov", "moof"), unrelated("an MP4 or QuickTime video")},
	{isRIFF("AVI "), unrelated("an AVI video")},
	{startsWith("\x1a\x45\xdf\xa3"), unrelated("a Matroska or WebM video")},
	{startsWith("\x30\x26\xb2\x75\x8e\x66\xcf\x11"), unrelated("a Windows Media video")},
	{startsWith("FLV\x01"), unrelated("a Flash video")},
	{startsWith("%PDF-"), unrelated("a PDF document")},
	// A mail of Outlook has this form too, and so may have a capture further on.
	{startsWith("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), Type{Description: "a compound document, such as .doc or .xls"}},
	{startsWith("SQLite format 3"), unrelated("an SQLite database")},
	{isKeytab, unrelated("a Kerberos key file (keytab)")},
	{isDERKey, unrelated("a key file or certificate (DER or PKCS #12)")},
}

// startsWithBox knows the ISO base media format by its first box: a size that is not huge, and a type.
func startsWithBox(types ...string) func([]byte) bool {
	const typeAt = 4
	return func(b []byte) bool { return hasAt(typeAt, types...)(b) && b[0] == 0 }
}

func isRIFF(form string) func([]byte) bool {
	const formAt = 8
	return func(b []byte) bool { return bytes.HasPrefix(b, []byte("RIFF")) && hasAt(formAt, form)(b) }
}

// isKeytab reads the first entry of MIT's format 2: its size, the number of parts of its name, and its realm's length.
func isKeytab(b []byte) bool {
	const realmAt, largestEntry, mostParts = 10, 4096, 8
	if len(b) < realmAt || !bytes.HasPrefix(b, []byte("\x05\x02")) {
		return false
	}
	size, parts, realm := wire.Big.Uint32(b[2:]), wire.Big.Uint16(b[6:]), wire.Big.Uint16(b[8:])
	return size < largestEntry && parts >= 1 && parts <= mostParts && realm >= 1 && uint32(realm) < size
}

// isDERKey asks for an ASN.1 sequence with a length of two bytes that is all of the file, and that starts with a
// version number or another sequence.
func isDERKey(b []byte) bool {
	const headerSize = 4
	return hasAt(headerSize, "\x02\x01", "\x30")(b) && bytes.HasPrefix(b, []byte("\x30\x82")) &&
		headerSize+int(wire.Big.Uint16(b[2:])) == len(b)
}

var (
	// keyLine starts a PEM file, or is a line of the key log that SSLKEYLOGFILE names.
	keyLine = lazyPattern(`(?m)^(-----BEGIN [A-Z0-9 ]*(KEY|CERTIFICATE|REQUEST)|RSA Session-ID:|` +
		`(CLIENT_RANDOM|[A-Z_]+_SECRET(_0)?) [[:xdigit:]]{64} )`)
	// scriptLine starts a script of a shell or of cmd.exe, or is a line of Lua, as in Wireshark's dissectors.
	scriptLine = lazyPattern(`\A#! ?/|\A(?i:@echo off)|\A--(\[\[| )|= *Proto(\.new)? *\(|(?m)^\s*local (function|\w+ *=)`)
)

// describePlainText names text that does not stand for packets.
func describePlainText(start []byte) string {
	switch {
	case scriptLine().Match(start):
		return "a script, not a capture"
	case keyLine().Match(start):
		return "a key file or certificate, not a capture"
	case bytes.HasPrefix(start, []byte(`{\rtf1`)):
		return "an RTF document"
	}
	return plainText
}
