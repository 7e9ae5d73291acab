package archive

import (
	"archive/zip"
	"bufio"
	"cmp"
	"compress/bzip2"
	"compress/flate"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// The flags and the methods are those of APPNOTE.TXT, 4.4.4 and 4.4.5.
const (
	flagEncrypted  = 1 << 0
	flagDescriptor = 1 << 3 // the checksum and the sizes follow the data

	methodBzip2 = 12
	methodAES   = 99
)

// unreadMethods names the methods of compression that the zip format knows, and that are not read.
var unreadMethods = map[uint16]string{
	1: "Shrink", 2: "Reduce", 3: "Reduce", 4: "Reduce", 5: "Reduce", 6: "Implode", 9: "Deflate64", 10: "DCL Implode",
	14: "LZMA", 20: "zstd", 93: "zstd", 95: "xz", 96: "JPEG", 97: "WavPack", 98: "PPMd",
}

// A zipEntry is a member as the directory or its own header describes it.
type zipEntry struct {
	header           zip.FileHeader
	headerAt, dataAt int64
	// hasChecksum is not set if the descriptor is lost, and with it the checksum and the unpacked size.
	hasChecksum bool
}

func (e *zipEntry) dataEnd() int64 {
	return e.dataAt + int64(min(e.header.CompressedSize64, uint64(unbounded-e.dataAt)))
}

func (e *zipEntry) isEncrypted() bool {
	return e.header.Flags&flagEncrypted != 0 || e.header.Method == methodAES
}

// obstacle says why the content cannot be read, if it cannot.
func (e *zipEntry) obstacle() string {
	method := e.header.Method
	switch {
	case e.isEncrypted():
		return "an encrypted zip member: unpack it first"
	case method == zip.Store, method == zip.Deflate, method == methodBzip2:
		return ""
	}
	name := cmp.Or(unreadMethods[method], fmt.Sprintf("method %d", method))
	return "a zip member packed with " + name + ", which pcapmend does not read: unpack it first"
}

func (e *zipEntry) attachContent(m *Member, l *level) {
	const inputBuffer = 32 << 10
	size := max(min(e.dataEnd(), l.file.Size())-e.dataAt, 0)
	var content io.Reader = io.NewSectionReader(l.file, e.dataAt, size)
	switch e.header.Method {
	case zip.Deflate:
		content = flate.NewReader(bufio.NewReaderSize(content, int(min(size, inputBuffer))))
	case methodBzip2:
		content = bzip2.NewReader(content)
	}
	checksum := crc32.NewIEEE()
	m.source = chargedReader{source: io.TeeReader(content, checksum), walker: l.walker}
	isCut := e.dataEnd() > l.file.Size() || !e.hasChecksum && e.dataEnd() == l.file.Size()
	m.judge = func(size int64, err error) *Flaw {
		m.verified = e.hasChecksum && checksum.Sum32() == e.header.CRC32 && (size > 0 || m.Size == 0)
		if m.verified {
			return nil
		}
		return e.flawFor(err, isCut)
	}
}

// flawFor words why some content, which ended with an error or io.EOF, has not passed its checksum.
func (e *zipEntry) flawFor(err error, isCut bool) *Flaw {
	ranOut := errors.Is(err, io.ErrUnexpectedEOF) || err == io.EOF && e.header.Method == zip.Store
	switch {
	case isCut && ranOut:
		return cutFlaw()
	case err != io.EOF:
		return &Flaw{Detail: "its compressed data is damaged (" + err.Error() + ")"}
	case !e.hasChecksum:
		return &Flaw{Detail: "its CRC is lost"}
	}
	return &Flaw{Detail: "it fails its CRC"}
}
