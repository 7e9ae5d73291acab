// Package extsort sorts more items than memory holds. It sorts them in runs, keeps those in one temporary file, and
// merges them as they are read back. It knows nothing of captures.
package extsort

import (
	"bufio"
	"fmt"
	"os"
	"sync"

	"example.com/pcapmend/internal/fsys/scratch"
)

const spillBuffer = 256 << 10

// A sortedRun is where some sorted items lie in the file.
type sortedRun struct{ start, size int64 }

// A Store takes items, and gives them back by ascending key. Equal keys keep their order. It must be closed.
type Store struct {
	budget  int
	filling *buffer

	// A goroutine writes one buffer while the other fills. It has the fields below until it is done.
	spilling sync.WaitGroup
	other    *buffer
	file     *os.File
	writer   *bufio.Writer
	runs     []sortedRun
	end      int64
	// failure is why a run was lost, which is final.
	failure error
}

// New returns a Store that holds about budget bytes in memory, or two items if those are larger.
func New(budget int) *Store { return &Store{budget: budget, filling: new(buffer), other: new(buffer)} }

// Add adds an item whose value has some size, and returns the buffer for that. Fill it before the next call.
func (s *Store) Add(key int64, size int) ([]byte, error) {
	if s.filling.held+size > s.budget/2 && len(s.filling.entries) > 0 {
		s.filling.sort() // here, as writing takes longer than filling
		s.spilling.Wait()
		if s.failure != nil {
			return nil, s.failure
		}
		s.filling, s.other = s.other, s.filling
		s.spilling.Go(func() { s.failure = s.spill(s.other) })
	}
	return s.filling.add(key, size), nil
}

// spill moves the items of a sorted buffer to the file, as a run.
func (s *Store) spill(b *buffer) error {
	if s.file == nil {
		file, err := scratch.Create("")
		if err != nil {
			return spillError("create", err)
		}
		s.file = file
		s.writer = bufio.NewWriterSize(file, spillBuffer)
	}
	size := int64(0)
	for _, e := range b.entries {
		n, _ := s.writer.Write(b.item(e)) // Flush returns any error
		size += int64(n)
	}
	if err := s.writer.Flush(); err != nil {
		return spillError("write", err)
	}
	s.runs = append(s.runs, sortedRun{start: s.end, size: size})
	s.end += size
	b.empty()
	return nil
}

func spillError(verb string, err error) error {
	return fmt.Errorf("sorting cannot %s %w; it needs about the space of the unpacked input, and %s names another "+
		"directory", verb, scratch.Failure{Cause: err}, scratch.DirVariable)
}

// Close frees the file.
func (s *Store) Close() error {
	s.spilling.Wait()
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}
