package heuristics

import (
	"bytes"
	"unicode/utf8"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

const (
	unpackFirst   = ": unpack it first"
	wiresharkOnly = ", which pcapmend does not read; Wireshark's editcap converts it"
)

var signatures = []struct {
	at          int
	magic, what string
}{
	{257, "ustar", "a tar archive" + unpackFirst},
	{0, "PK\x03\x04", "a zip archive" + unpackFirst},
	{0, "PK\x05\x06", "an empty zip archive"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive" + unpackFirst},
	{0, "Rar!\x1a\x07", "a RAR archive" + unpackFirst},
	{0, "!<arch>\n", "an ar archive" + unpackFirst},
	{0, "07070", "a cpio archive" + unpackFirst},
	{0, "\x1f\x9d\x90", "packed with compress(1)" + unpackFirst},
	{0, "\x5d\x00\x00\x80\x00", "packed with lzma" + unpackFirst},
	{0, "GMBU", "a Microsoft NetMon capture" + wiresharkOnly},
	{0, "RTSS", "a Microsoft NetMon capture" + wiresharkOnly},
	{0, "btsnoop\x00", "a btsnoop Bluetooth log" + wiresharkOnly},
	{0, "XCP\x00", "a NetXray or Sniffer capture" + wiresharkOnly},
	{0, "TRSNIFF data", "a Sniffer capture" + wiresharkOnly},
	{0, "iptrace ", "an AIX iptrace capture" + wiresharkOnly},
	{0, "\x7fver", "an OmniPeek capture" + wiresharkOnly},
	{0, "\x7fELF", "an ELF program"},
	{0, "\xcf\xfa\xed\xfe", "a Mach-O program"},
	{0, "MZ\x90\x00", "a Windows program"},
	{0, "\x89PNG\r\n", "a PNG image"},
	{0, "GIF8", "a GIF image"},
	{6, "JFIF\x00", "a JPEG image"},
	{6, "Exif\x00", "a JPEG image"},
	{0, "%PDF-", "a PDF document"},
	{0, "SQLite format 3", "an SQLite database"},
}

// Foreign names what a sample is if it is no capture, in words that follow
// "this is". Certain says that the format is known, so that anything like a
// capture further on is part of it.
func Foreign(sample []byte) (what string, certain bool) {
	for _, s := range signatures {
		if len(sample) > s.at && bytes.HasPrefix(sample[s.at:], []byte(s.magic)) {
			return s.what, true
		}
	}
	start := sample[:min(len(sample), 1024)]
	lower := bytes.ToLower(start)
	switch {
	case len(sample) == 0:
		return "an empty file", true
	case evidence.CatalogWith(nil).HasMagic(sample) && len(sample) < 28:
		return "a capture that ends inside its file header, after " + text.Count(len(sample), "byte"), false
	case isETL(sample):
		return "a Windows event trace (ETL), which pcapmend does not read; etl2pcapng converts it", true
	case isERF(sample):
		return "an Endace ERF capture" + wiresharkOnly, true
	case bytes.Contains(lower, []byte("<html")) || bytes.Contains(lower, []byte("<!doctype html")):
		return "a web page (HTML), not a capture; the download may have needed a login", false
	case wire.IsZero(sample):
		return "zeros, not a capture", false
	case !bytes.ContainsFunc(start[:max(1, len(start)-utf8.UTFMax)], isBinary):
		return "text, not a capture", false
	}
	return "not a capture: it has no file header and no chain of records", false
}

func isBinary(r rune) bool { return r < ' ' && r != '\n' && r != '\r' && r != '\t' }

// isETL looks for the system trace header that follows the first buffer's own.
func isETL(b []byte) bool {
	const bufferHeaderSize, unit = 72, 1024
	if len(b) < bufferHeaderSize+4 {
		return false
	}
	size, marker := wire.Little.Uint32(b), b[bufferHeaderSize:]
	return size != 0 && size%unit == 0 && size <= unit<<14 && marker[1] == 0 && marker[2]-1 < 2 && marker[3] == 0xc0
}

// isERF follows records, as the format has no file header.
func isERF(b []byte) bool {
	const headerSize, lastType, enough = 16, 48, 8
	var before uint32
	for count := 0; count < enough; count++ {
		if len(b) < headerSize {
			return count > 0 && len(b) == 0
		}
		seconds, kind, size := wire.Little.Uint32(b[4:]), b[8]&0x7f, int(wire.Big.Uint16(b[10:]))
		if kind == 0 || kind > lastType || size <= headerSize || count > 0 && seconds-before+60 > 1<<20 {
			return false
		}
		if size > len(b) {
			return count > 2
		}
		b, before = b[size:], seconds
	}
	return true
}
