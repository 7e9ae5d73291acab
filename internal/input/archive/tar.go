package archive

import (
	"archive/tar"
	"bufio"
	"errors"
	"io"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// The types of GNU tar that the standard library has no name for.
const (
	typeDumpDirectory = 'D'
	typeContinued     = 'M'
	typeVolumeLabel   = 'V'
)

// A tarWalk reads a tar archive once, in order.
type tarWalk struct {
	level  *level
	stream *tarStream
	faults *compressionFaults
	// latest is the last header that was sound, and dataEnd where its data ends at the earliest.
	latest  *tar.Header
	dataEnd int64
	joins   tarJoins
}

func (l *level) walkTar() {
	t := &tarWalk{level: l, stream: &tarStream{}, faults: &compressionFaults{}}
	unpacked := compress.NewReader(whole(l.file), t.faults.add)
	defer unpacked.Close()
	codecs, _ := unpacked.Codecs() // an error comes again with the first Read
	var source io.Reader = chargedReader{source: unpacked, walker: l.walker}
	if len(codecs) == 0 {
		t.stream.plain = l.file
		source = whole(l.file)
	}
	t.stream.buffered = bufio.NewReaderSize(source, streamBuffer)
	t.passShiftedStart()
	for hasMore := true; hasMore; {
		hasMore = t.readRun() && t.findHeader()
	}
	if t.stream.err != nil && t.stream.err != io.EOF && !l.walker.isFatal(t.stream.err) {
		l.walker.fail(t.stream.err) // such as a compression window beyond the limit
	}
	if !l.walker.stopped() {
		t.joins.loseDoubtful(l)
		t.faults.report(l)
	}
}

// readRun reads members for as long as their headers are sound. It reports whether anything may follow.
func (t *tarWalk) readRun() bool {
	start := t.stream.offset
	reader := tar.NewReader(t.stream)
	for !t.level.walker.stopped() {
		header, err := reader.Next()
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return t.endRun(err, start)
		}
		t.offer(header, reader)
	}
	return false
}

// endRun deals with whatever has stopped the reader of a run that began at some offset.
func (t *tarWalk) endRun(err error, start int64) (mayGoOn bool) {
	s := t.stream
	blockAt := s.offset - blockSize
	isFresh := blockAt >= t.dataEnd // the last block is no member's data
	isZero := wire.IsZero(s.last[:])
	switch {
	case s.err != nil && s.err != io.EOF:
		return false
	case s.err == io.EOF && !(isFresh && isZero):
		t.loseEnd()
		return false
	case isZero: // the end mark
	case errors.Is(err, tar.ErrHeader) && isTarHeader(s.last[:]) && blockAt > start && isFresh:
		// It has followed a lone block of zeros, or an extension that cannot be read, and may do by itself.
		t.level.lose("what comes before the tar header at byte %s is spoiled", text.Number(blockAt))
		s.unreadBlock()
	case (s.offset-start)%blockSize != 0:
		t.level.lose("the extended tar header before byte %s is spoiled", text.Number(s.offset))
		s.skip(roundUp(s.offset-start) - (s.offset - start))
	default:
		t.salvage(s.last, blockAt)
	}
	return true
}

func (t *tarWalk) loseEnd() {
	at := text.Number(t.stream.offset)
	if t.stream.offset < t.dataEnd {
		t.level.lose("the archive is cut at byte %s, inside %s; any later members are lost", at, t.latest.Name)
		return
	}
	t.level.lose("the archive has no end mark at byte %s; any later members are lost", at)
}

func (t *tarWalk) offer(header *tar.Header, reader *tar.Reader) {
	t.latest = header
	t.dataEnd = t.stream.offset
	m := &Member{Name: header.Name, Modified: header.ModTime}
	switch header.Typeflag {
	case tar.TypeDir, tar.TypeXGlobalHeader, typeDumpDirectory, typeVolumeLabel:
		t.level.count()
		return
	case tar.TypeSymlink:
		m.Special = "a symbolic link to " + header.Linkname
	case tar.TypeLink:
		m.Special = "a hard link to " + header.Linkname
		m.LinkedTo = t.level.walker.names.latest(t.level.parent, header.Linkname)
	case tar.TypeChar, tar.TypeBlock, tar.TypeFifo:
		m.Special = "a special file"
	default: // POSIX has a type that is not known read as a regular file
		t.attachContent(m, header, reader)
	}
	t.level.offer(m)
}

func (t *tarWalk) attachContent(m *Member, header *tar.Header, reader *tar.Reader) {
	s := t.stream
	start := s.offset
	end := start + min(header.Size, unbounded-start)
	m.Size = header.Size
	m.source = reader
	m.isSparse = isSparse(header)
	if m.isSparse { // its size in the archive is not told
		m.source = chargedReader{source: reader, walker: t.level.walker}
	} else {
		t.dataEnd = end
	}
	faults := t.faults
	m.laterFlaw = func() *Flaw { return faults.flawBetween(start, end) }
	var known *Flaw
	if header.Typeflag == typeContinued {
		known = &Flaw{Detail: "its start is in an earlier volume of the archive"}
	}
	m.judge = func(_ int64, err error) *Flaw { return judgeTarData(err, known) }
	if s.plain != nil && !m.isSparse && end <= s.plain.Size() {
		m.stored = io.NewSectionReader(s.plain, start, header.Size)
		m.flaw = known
	}
}

func judgeTarData(err error, known *Flaw) *Flaw {
	switch err {
	case io.EOF:
		return known
	case io.ErrUnexpectedEOF:
		return cutFlaw()
	}
	return &Flaw{Detail: "its data cannot be read (" + err.Error() + ")"}
}

func isSparse(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return true
		}
	}
	return header.Typeflag == tar.TypeGNUSparse
}
