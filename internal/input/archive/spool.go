package archive

import (
	"bytes"
	"io"
	"math"
	"slices"

	"example.com/pcapmend/internal/fsys/scratch"
	"example.com/pcapmend/internal/wire"
)

const (
	// spoolMemory is as much as a spool holds in memory. It is more than it takes to recognise a capture.
	spoolMemory = 8 << 20
	spoolChunk  = 256 << 10
	unbounded   = math.MaxInt64
)

// A Spool holds a stream so that it can be read more than once: in memory if it is small, and otherwise in a file
// that has no name, and so outlasts no process.
type Spool struct {
	dir    string
	size   int64
	memory []byte
	file   *scratch.File
	// borrowed is the content, if it needed no copy.
	borrowed *io.SectionReader
}

// A spoolFailure is an error of the spool's file, and not of what is read.
type spoolFailure struct{ cause error }

func (e spoolFailure) Error() string { return "no temporary file can hold it: " + e.cause.Error() }

// NewSpool returns an empty spool for a stream that is said to have some size.
func NewSpool(dir string, expected int64) *Spool {
	room := min(max(expected, 0), spoolMemory) + 1 // the last read must have room to find the end
	return &Spool{dir: dir, memory: make([]byte, 0, room)}
}

// SpoolOf reads all of a stream.
func SpoolOf(source io.Reader, dir string) (*Spool, error) {
	spool := NewSpool(dir, 0)
	if err := spool.fill(source, unbounded); err != io.EOF {
		spool.Close()
		return nil, err
	}
	return spool, nil
}

// fill reads until the spool has some size. It returns io.EOF if the source ends first.
func (s *Spool) fill(source io.Reader, size int64) error {
	for s.size < min(size, spoolMemory) {
		if len(s.memory) == cap(s.memory) {
			s.memory = slices.Grow(s.memory, max(len(s.memory), 4<<10))
		}
		n, err := source.Read(s.memory[len(s.memory):min(cap(s.memory), spoolMemory)])
		s.memory = s.memory[:len(s.memory)+n]
		s.size += int64(n)
		if err != nil {
			return err
		}
	}
	if s.size >= size {
		return nil
	}
	return s.fillFile(source)
}

// fillFile reads the source to its end. Zeros become holes, so that a sparse member takes no room.
func (s *Spool) fillFile(source io.Reader) error {
	if err := s.moveToFile(); err != nil {
		return spoolFailure{cause: err}
	}
	chunk := make([]byte, spoolChunk)
	var readErr error
	for readErr == nil {
		var n int
		n, readErr = readChunk(source, chunk)
		if !wire.IsZero(chunk[:n]) {
			if _, err := s.file.WriteAt(chunk[:n], s.size); err != nil {
				return spoolFailure{cause: err}
			}
		}
		s.size += int64(n)
	}
	if err := s.file.Truncate(s.size); err != nil {
		return spoolFailure{cause: err}
	}
	return readErr
}

// readChunk is io.ReadFull, but returns the source's own error.
func readChunk(source io.Reader, chunk []byte) (filled int, err error) {
	for filled < len(chunk) && err == nil {
		var n int
		n, err = source.Read(chunk[filled:])
		filled += n
	}
	return filled, err
}

func (s *Spool) moveToFile() (err error) {
	s.file, err = scratch.Create(s.dir, ".pcapmend-spool-")
	if err != nil {
		return err
	}
	_, err = s.file.Write(s.memory)
	s.memory = nil
	return err
}

// Content returns what the spool holds.
func (s *Spool) Content() *io.SectionReader {
	switch {
	case s.borrowed != nil:
		return whole(s.borrowed)
	case s.file != nil:
		return io.NewSectionReader(s.file, 0, s.size)
	}
	return io.NewSectionReader(bytes.NewReader(s.memory), 0, s.size)
}

// Close gives back the room.
func (s *Spool) Close() {
	if s.file != nil {
		s.file.Close()
	}
}
