package archive

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// longestDirectoryRead bounds the memory that a zip directory takes. It is 600 bytes for each member allowed.
const longestDirectoryRead = 600 * MostMembers

// errOtherDirectory says that the directory is that of a nested archive that is stored as it is, or of the last of
// several that were joined.
var errOtherDirectory = errors.New("the directory of another archive")

func (l *level) walkZip() {
	faults := &compressionFaults{}
	unpacked := compress.NewReader(whole(l.file), faults.add)
	defer unpacked.Close()
	if codecs, _ := unpacked.Codecs(); len(codecs) > 0 { // its directory is at its end, so all must be unpacked first
		spool, err := SpoolOf(chargedReader{source: unpacked, walker: l.walker}, l.walker.SpoolDir)
		if err != nil {
			l.walker.fail(err)
			return
		}
		defer spool.Close()
		l.file = spool.Content()
		faults.report(l)
	}
	l.walkPlainZip()
}

// walkPlainZip goes by the directory if that agrees with the members' own headers, and otherwise by those alone.
func (l *level) walkPlainZip() {
	w := l.walker
	listed, misplaced, err := readZipDirectory(l.file)
	overlaps := countOverlaps(listed)
	switch {
	case w.isFatal(err):
	case errors.Is(err, ErrLimit), w.members+len(listed) > MostMembers:
		w.fail(errTooMany)
	case (err != nil || len(misplaced) > 0) && isLastPart(l.file):
		l.lose(`it is the last part of a split zip archive: join the parts with "zip -s 0"`)
		l.scanZip(nil)
	case err == errOtherDirectory:
		l.lose("the zip directory is missing, or lists only the last of several archives, so members may be missing")
		l.scanZip(nil)
	case err != nil:
		l.lose("the zip directory is missing or spoiled, so members may be missing too")
		l.scanZip(nil)
	case overlaps > 1 || hasSharedStart(listed): // one spoiled size makes only one overlap
		w.fail(errOverlap)
	case len(misplaced) > 0 || overlaps > 0:
		l.lose("the zip directory is at odds with the headers of %s", text.Count(len(misplaced)+overlaps, "member"))
		l.scanZip(misplaced)
	default:
		for _, entry := range listed {
			l.offerZip(entry)
		}
		if size := dataAfterEnd(l.file); size > 0 {
			l.lose("the file has %s after the end of the zip archive, which pcapmend does not read", text.Count(size, "byte"))
		}
	}
}

// The record that ends a zip archive (4.3.16). Its last field is the length of a comment that follows it.
const endSignature, endSize = "PK\x05\x06", 22

// readTail returns as much of a file's end as package zip searches.
func readTail(file *io.SectionReader) []byte {
	const searched = 65 << 10
	size := min(file.Size(), searched)
	return (&zipScanner{file: file}).read(file.Size()-size, int(size))
}

// zip64Shift returns how many bytes were put before a zip64 archive, such as a program that extracts it, if its offsets
// do not count them. Package zip allows for those only without zip64. The locator (4.3.15) follows the record that it
// points to, and comes just before the end record.
func zip64Shift(file *io.SectionReader) int64 {
	const recordSignature, locatorSignature, locatorSize, offsetAt = "PK\x06\x06", "PK\x06\x07", 20, 8
	tail := readTail(file)
	locatorAt := bytes.LastIndex(tail, []byte(endSignature)) - locatorSize
	if locatorAt < 0 || !bytes.HasPrefix(tail[locatorAt:], []byte(locatorSignature)) {
		return 0
	}
	recordAt := bytes.LastIndex(tail[:locatorAt], []byte(recordSignature))
	actual := file.Size() - int64(len(tail)-recordAt)
	stated := little.Uint64(tail[locatorAt+offsetAt:])
	if recordAt < 0 || stated > uint64(actual) {
		return 0
	}
	return actual - int64(stated)
}

// dataAfterEnd returns how many bytes follow the end record and its comment, unless they are zeros or a line end.
func dataAfterEnd(file *io.SectionReader) int {
	tail := readTail(file)
	at := bytes.LastIndex(tail, []byte(endSignature))
	if at < 0 || at+endSize > len(tail) {
		return 0
	}
	commentSize := int(little.Uint16(tail[at+endSize-2:]))
	rest := tail[min(len(tail), at+endSize+commentSize):]
	if wire.IsZero(rest) || isLineEnd(rest) {
		return 0
	}
	return len(rest)
}

// isLastPart reports whether a file ends with a record that numbers it as a later part of an archive.
func isLastPart(file *io.SectionReader) bool {
	end := (&zipScanner{file: file}).read(file.Size()-endSize, endSize)
	return bytes.HasPrefix(end, []byte(endSignature)) && little.Uint16(end[signatureSize:]) > 0
}

// A directoryReader is the file as package zip reads it.
type directoryReader struct {
	file io.ReaderAt
	// allowed is how much more may be read.
	allowed int64
	// shift is where the file starts for package zip.
	shift int64
	// lastAt is the offset of the last read. It is the only way to learn where package zip expects a header.
	lastAt int64
}

func (r *directoryReader) ReadAt(p []byte, offset int64) (int, error) {
	offset += r.shift
	r.lastAt = offset
	r.allowed -= int64(len(p))
	if r.allowed < 0 {
		return 0, errTooMany
	}
	return r.file.ReadAt(p, offset)
}

func openZip(file *io.SectionReader) (*zip.Reader, *directoryReader, error) {
	source := &directoryReader{file: file, allowed: longestDirectoryRead, shift: zip64Shift(file)}
	reader, err := zip.NewReader(source, file.Size()-source.shift)
	if errors.Is(err, zip.ErrInsecurePath) { // safePath sees to that
		err = nil
	}
	source.allowed = unbounded
	return reader, source, err
}

func hasZipDirectory(file *io.SectionReader) bool {
	reader, _, err := openZip(file)
	return errors.Is(err, ErrLimit) || err == nil && len(reader.File) > 0
}

// readZipDirectory returns the entries in the order of their data, and apart from them those that have no header where
// the directory says.
func readZipDirectory(file *io.SectionReader) (listed, misplaced []*zipEntry, err error) {
	reader, source, err := openZip(file)
	if err != nil {
		return nil, nil, err
	}
	if len(reader.File) > MostMembers {
		return nil, nil, errTooMany
	}
	for _, f := range reader.File {
		entry := &zipEntry{header: f.FileHeader, hasChecksum: true}
		entry.dataAt, err = f.DataOffset()
		entry.dataAt += source.shift
		entry.headerAt = source.lastAt
		if _, isFailure := errors.AsType[fatalError](err); isFailure && entry.headerAt >= 0 {
			return nil, nil, err
		}
		if err != nil {
			misplaced = append(misplaced, entry)
		} else {
			listed = append(listed, entry)
		}
	}
	slices.SortStableFunc(listed, func(a, b *zipEntry) int { return cmp.Compare(a.headerAt, b.headerAt) })
	omitsFirst := len(misplaced) == 0 && (len(listed) == 0 || listed[0].headerAt > 0)
	if omitsFirst && isLocalHeaderAt(file, 0) {
		return nil, nil, errOtherDirectory
	}
	return listed, misplaced, nil
}

func countOverlaps(entries []*zipEntry) int {
	count := 0
	for i := 1; i < len(entries); i++ {
		if entries[i].headerAt < entries[i-1].dataEnd() {
			count++
		}
	}
	return count
}

func hasSharedStart(entries []*zipEntry) bool {
	for i := 1; i < len(entries); i++ {
		if entries[i].headerAt == entries[i-1].headerAt {
			return true
		}
	}
	return false
}

func (l *level) offerZip(entry *zipEntry) {
	header := &entry.header
	mode := header.Mode()
	isEmpty := header.UncompressedSize64 == 0
	if isEmpty && (mode.IsDir() || len(header.Name) > 0 && header.Name[len(header.Name)-1] == '\\') {
		l.count()
		return
	}
	m := &Member{Name: header.Name, Modified: header.Modified, Size: -1}
	if entry.hasChecksum {
		m.Size = int64(min(header.UncompressedSize64, unbounded))
	}
	switch {
	case mode&fs.ModeSymlink != 0:
		m.Special = "a symbolic link"
	case isEmpty && !mode.IsRegular(): // zip gives a pipe's mode to what it has read from one
		m.Special = "a special file"
	default:
		m.Unreadable = entry.obstacle()
		m.Encrypted = entry.isEncrypted()
	}
	if m.HasContent() {
		entry.attachContent(m, l)
	}
	l.offer(m)
}
