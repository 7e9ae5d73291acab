package scratch

import (
	"bytes"
	"io"
	"os"
	"slices"

	"example.com/pcapmend/internal/wire"
)

// A Spool holds a stream so that it can be read more than once: in memory up to MemoryLimit, and beyond that in a
// temporary file in Dir.
type Spool struct {
	Dir         string
	MemoryLimit int64

	size   int64
	memory []byte
	file   *os.File
	// borrowed is the content, if it needed no copy.
	borrowed *io.SectionReader
}

// Borrow returns a spool that stands for content which can be read again where it is.
func Borrow(content *io.SectionReader) *Spool { return &Spool{borrowed: content, size: content.Size()} }

// Expect sets memory aside for a stream that is said to have some size.
func (s *Spool) Expect(size int64) {
	s.memory = slices.Grow(s.memory, int(min(max(size, 0), s.MemoryLimit)))
}

// Write returns no error but a Failure.
func (s *Spool) Write(p []byte) (int, error) {
	if s.size+int64(len(p)) <= s.MemoryLimit {
		s.memory = append(s.memory, p...)
	} else if err := s.writeToFile(p); err != nil {
		return 0, Failure{Dir: s.Dir, Cause: err}
	}
	s.size += int64(len(p))
	return len(p), nil
}

func (s *Spool) writeToFile(p []byte) (err error) {
	if s.file == nil {
		if s.file, err = Create(s.Dir); err != nil {
			return err
		}
		if _, err := s.file.Write(s.memory); err != nil {
			return err
		}
		s.memory = nil
	}
	if wire.IsZero(p) { // zeros become a hole, so that a sparse stream takes no space
		return s.file.Truncate(s.size + int64(len(p)))
	}
	_, err = s.file.WriteAt(p, s.size)
	return err
}

// Size counts the bytes that the spool holds.
func (s *Spool) Size() int64 { return s.size }

// Content returns what the spool holds.
func (s *Spool) Content() *io.SectionReader {
	switch {
	case s.borrowed != nil:
		return io.NewSectionReader(s.borrowed, 0, s.size)
	case s.file != nil:
		return io.NewSectionReader(s.file, 0, s.size)
	}
	return io.NewSectionReader(bytes.NewReader(s.memory), 0, s.size)
}

// Close frees the file.
func (s *Spool) Close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is needed any more
	}
}
