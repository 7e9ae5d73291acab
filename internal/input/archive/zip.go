package archive

import (
	"archive/zip"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/text"
)

// longestDirectoryRead bounds the memory that a zip directory takes. It is 600 bytes for each member allowed.
const longestDirectoryRead = 600 * MostMembers

// errOtherDirectory says that the directory is that of a nested archive that is stored as it is, or of one that was
// joined to a damaged one.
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
	listed, misplaced, err := readZipDirectories(l.file)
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
	source := &directoryReader{file: file, allowed: longestDirectoryRead, shift: prefixSize(file)}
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

// readZipDirectories is readZipDirectory for archives that may have been joined with cat. It goes back from the last
// one for as long as members are left, and a sound archive ends just where the later one starts.
func readZipDirectories(file *io.SectionReader) (listed, misplaced []*zipEntry, err error) {
	const mostJoined = 1000 // each costs a search for its end
	listed, misplaced, err = readZipDirectory(file)
	if err != nil || len(misplaced) > 0 {
		return listed, misplaced, err
	}
	for range mostJoined {
		before := file
		if len(listed) > 0 {
			before = io.NewSectionReader(file, 0, listed[0].headerAt)
		}
		if len(listed) > MostMembers || !hasZipMember(before) {
			return listed, nil, nil
		}
		earlier, astray, err := readZipDirectory(before) // a failure to read comes again in the scan
		if err != nil || len(earlier) == 0 || len(astray) > 0 || dataAfterEnd(before) > 0 {
			break
		}
		listed = append(earlier, listed...)
	}
	return nil, nil, errOtherDirectory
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
	if isEmpty && (mode.IsDir() || strings.HasSuffix(header.Name, `\`)) {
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
