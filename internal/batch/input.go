package batch

import (
	"archive/tar"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/resume"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// An input is an open file that is being converted, or a member of an archive.
type input struct {
	// file is the archive, if the input is a member.
	file    *os.File
	content io.ReaderAt
	// archive is set for a member.
	archive *input
	// These describe the file as it was when opened.
	origin atomicfile.Origin
	stamp  filestat.Stamp
	links  uint64
}

func openInput(path string, system atomicfile.System) (*input, error) {
	file, info, err := atomicfile.OpenRegular(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, resume.ErrGone
	case errors.Is(err, atomicfile.ErrNotRegular):
		return nil, commit.ErrReplaced
	case atomicfile.IsInUse(err):
		return nil, commit.ErrInUse
	case err != nil:
		return nil, err
	}
	origin := atomicfile.Origin{Info: info, Rights: new(access.Of(file, info)), Mirror: true, System: system}
	stamp := filestat.StampOf(path, info).WithBorn(path)
	return &input{file: file, content: file, origin: origin, stamp: stamp, links: filestat.Links(path, info)}, nil
}

// member returns the input for a member of this one, with the archive's rights and its own time.
func (in *input) member(file *find.File, content *io.SectionReader) *input {
	const readWriteRights fs.FileMode = 0o666
	rights := *in.origin.Rights
	rights.Mode &= readWriteRights // a self-extracting archive is a program, and its members are not
	header := tar.Header{Name: file.Member.Path, Size: content.Size(), Mode: int64(rights.Mode)}
	header.ModTime = file.Member.Modified
	if header.ModTime.IsZero() {
		header.ModTime = in.origin.Info.ModTime()
	}
	origin := in.origin
	origin.Rights = &rights
	origin.Info = header.FileInfo() // that of a regular file, whatever the archive's format
	return &input{file: in.file, content: content, archive: in, origin: origin, stamp: file.Stamp}
}

func (in *input) close() {
	if in.archive == nil {
		_ = in.file.Close()
	}
}

func (in *input) section() *io.SectionReader {
	return io.NewSectionReader(in.content, 0, in.origin.Info.Size())
}

// checkUnchanged fails unless the path still leads to the file as it was opened.
func (in *input) checkUnchanged() error {
	if in.archive != nil {
		return in.archive.checkUnchanged()
	}
	path := in.file.Name()
	now, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return resume.ErrGone
	}
	if err != nil {
		return err
	}
	if !os.SameFile(in.origin.Info, now) {
		return commit.ErrReplaced
	}
	isSame := filestat.Stamp.SameState
	if in.links > 1 || filestat.Links(path, now) > 1 { // work on its other names moves the change time
		isSame = filestat.Stamp.SameContent
	}
	if !isSame(in.stamp, filestat.StampOf(path, now)) {
		return commit.ErrBeingWritten
	}
	return nil
}

// A snapshot reads an input as long as it was when opened, so that a growing one has an end.
type snapshot struct {
	input    *input
	section  *io.SectionReader
	progress *progress
	passed   int64
}

func (in *input) snapshot(progress *progress) *snapshot {
	return &snapshot{input: in, section: in.section(), progress: progress}
}

func (s *snapshot) Read(p []byte) (int, error) {
	n, err := s.section.Read(p)
	s.passed += int64(n)
	s.progress.reach(s.passed)
	return n, err
}

// ReadAt spares the formats that need random access a temporary file.
func (s *snapshot) ReadAt(p []byte, offset int64) (int, error) { return s.section.ReadAt(p, offset) }

// Stat and Origin tell package convert what it reads, and how to make the outputs.
func (s *snapshot) Stat() (fs.FileInfo, error) { return s.input.origin.Info, nil }
func (s *snapshot) Origin() atomicfile.Origin  { return s.input.origin }

// A progress adds one file's bytes to a total once, however often they are read, and by whichever goroutine.
type progress struct {
	total   *atomic.Int64
	size    int64
	counted atomic.Int64
}

func (p *progress) reach(offset int64) {
	offset = min(offset, p.size)
	before := p.counted.Load()
	if offset > before && p.counted.CompareAndSwap(before, offset) {
		p.total.Add(offset - before)
	}
}

// takeBack is for a file that will be read again.
func (p *progress) takeBack() { p.total.Add(-p.counted.Swap(p.size)) }
