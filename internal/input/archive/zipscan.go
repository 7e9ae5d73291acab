package archive

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"strings"

	"example.com/pcapmend/internal/text"
)

// Sections are those of PKWARE's APPNOTE.TXT. A member's own header is its local file header (4.3.7).
const (
	localSignature      = "PK\x03\x04"
	directorySignature  = "PK\x01\x02"
	descriptorSignature = "PK\x07\x08"
	signatureSize       = 4

	localHeaderSize = 30
	longestZipName  = 4 << 10
	// mostVainSearches bounds how often all the rest of a file is searched for a descriptor that is not there.
	mostVainSearches = 8
)

var little = binary.LittleEndian

// A zipScanner finds the members of a zip archive by their own headers, without the directory.
type zipScanner struct {
	file *io.SectionReader
	// window holds the bytes from windowAt on.
	window       []byte
	windowAt     int64
	vainSearches int
	err          error
}

// scanZip offers the members that have a header, and then those of some entries of the directory that have none.
func (l *level) scanZip(misplaced []*zipEntry) {
	s := &zipScanner{file: l.file}
	found := map[string]bool{}
	end := int64(0)
	for !l.walker.isFatal(s.err) {
		entry := s.nextEntry(end)
		if entry == nil {
			break
		}
		followsDirectory := string(s.read(end, signatureSize)) == directorySignature // as in joined archives
		if len(found) > 0 && entry.headerAt > end && len(misplaced) == 0 && !followsDirectory {
			l.lose("the bytes from %s to %s have no zip header", text.Number(end), text.Number(entry.headerAt))
		}
		found[entry.header.Name] = true
		end = s.completeEntry(entry)
		if end > l.file.Size() {
			l.lose("the archive is cut inside %s", entry.header.Name)
		}
		l.offerZip(entry)
	}
	for _, entry := range misplaced {
		if !found[entry.header.Name] && !l.walker.isFatal(s.err) {
			s.guessDataStart(entry)
			l.offerZip(entry)
		}
	}
	l.walker.isFatal(s.err)
}

func hasLocalHeader(file *io.SectionReader) bool {
	return (&zipScanner{file: file}).nextEntry(0) != nil
}

// hasZipMember asks for more than hasLocalHeader, since a program's code can look like a header: the member must start
// the file, or have a signature after it.
func hasZipMember(file *io.SectionReader) bool {
	s := &zipScanner{file: file}
	entry := s.nextEntry(0)
	return entry != nil && (entry.headerAt == 0 || string(s.read(s.completeEntry(entry), 2)) == "PK")
}

// read returns some bytes, or nil if the file does not have them all.
func (s *zipScanner) read(at int64, size int) []byte {
	if at < 0 || at > s.file.Size()-int64(size) {
		return nil
	}
	if at >= s.windowAt && at+int64(size) <= s.windowAt+int64(len(s.window)) {
		return bytes.Clone(s.window[at-s.windowAt:][:size])
	}
	data := make([]byte, size)
	if n, err := s.file.ReadAt(data, at); n < size {
		s.err = err
		return nil
	}
	return data
}

// nextSignature returns the first offset, from some offset on, at which a signature may be, and the four bytes there.
// At the end those are empty.
func (s *zipScanner) nextSignature(from int64) (at int64, signature string) {
	const windowSize = 64 << 10
	for from <= s.file.Size()-signatureSize && s.err == nil {
		if from < s.windowAt || from+signatureSize > s.windowAt+int64(len(s.window)) {
			s.window = s.read(from, int(min(windowSize, s.file.Size()-from)))
			s.windowAt = from
			continue
		}
		rest := s.window[from-s.windowAt:]
		if i := bytes.Index(rest[:len(rest)-2], []byte("PK")); i >= 0 {
			return from + int64(i), string(rest[i : i+signatureSize])
		}
		from += int64(len(rest) - signatureSize + 1)
	}
	return s.file.Size(), ""
}

// nextEntry returns the first member from some offset on, or nil.
func (s *zipScanner) nextEntry(from int64) *zipEntry {
	for {
		at, signature := s.nextSignature(from)
		if signature == "" {
			return nil
		}
		if signature == localSignature {
			if entry := s.entryAt(at); entry != nil {
				return entry
			}
		}
		from = at + 1
	}
}

// entryAt reads a member's own header. It returns nil for anything that is unlike one.
func (s *zipScanner) entryAt(at int64) *zipEntry {
	const latestVersion = 100
	fixed := s.read(at, localHeaderSize)
	if !bytes.HasPrefix(fixed, []byte(localSignature)) {
		return nil
	}
	header := zip.FileHeader{
		Flags:              little.Uint16(fixed[6:]),
		Method:             little.Uint16(fixed[8:]),
		CRC32:              little.Uint32(fixed[14:]),
		CompressedSize64:   uint64(little.Uint32(fixed[18:])),
		UncompressedSize64: uint64(little.Uint32(fixed[22:])),
	}
	nameSize := int(little.Uint16(fixed[26:]))
	extraSize := int(little.Uint16(fixed[28:]))
	if fixed[4] > latestVersion || header.Method > methodAES || nameSize == 0 || nameSize > longestZipName {
		return nil
	}
	header.Name = string(s.read(at+localHeaderSize, nameSize))
	if header.Name == "" || strings.ContainsRune(header.Name, 0) {
		return nil
	}
	header.Modified = dosTime(little.Uint16(fixed[12:]), little.Uint16(fixed[10:]))
	extraAt := at + localHeaderSize + int64(nameSize)
	if header.CompressedSize64 == math.MaxUint32 || header.UncompressedSize64 == math.MaxUint32 {
		readZip64Sizes(&header, s.read(extraAt, extraSize))
	}
	return &zipEntry{header: header, headerAt: at, dataAt: extraAt + int64(extraSize), hasChecksum: true}
}

// guessDataStart places the data of an entry whose own header is spoiled. The checksum shows whether that was right.
func (s *zipScanner) guessDataStart(entry *zipEntry) {
	nameSize := len(entry.header.Name)
	extraSize := len(entry.header.Extra)
	fixed := s.read(entry.headerAt, localHeaderSize)
	if fixed != nil && int(little.Uint16(fixed[26:])) == nameSize {
		extraSize = int(little.Uint16(fixed[28:]))
	}
	entry.dataAt = min(max(entry.headerAt, 0), s.file.Size()) + int64(localHeaderSize+nameSize+extraSize)
}
