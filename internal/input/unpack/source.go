package unpack

import (
	"sync"
	"sync/atomic"

	"example.com/pcapmend/compress"
)

// A source is the side of an Input that the reading goroutine uses.
type source struct {
	unpacked *compress.Reader
	// codecs is set before the first byte is read.
	codecs atomic.Pointer[[]compress.Codec]

	mutex sync.Mutex
	queue []compress.Fault
	// queued is the length of the queue, for a look without the lock.
	queued atomic.Int32
}

func (s *source) Read(p []byte) (int, error) {
	if s.codecs.Load() == nil {
		codecs, _ := s.unpacked.Codecs() // Read returns the error
		s.codecs.Store(&codecs)
	}
	return s.unpacked.Read(p)
}

func (s *source) Close() error { return s.unpacked.Close() }

func (s *source) queueFault(f compress.Fault) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case f.Kind == compress.Trailing: // those bytes are passed on, and classified like any others
	case len(s.queue) >= mostFaults && f.Kind != compress.Cut:
		merge(&s.queue[len(s.queue)-1], f)
	default:
		s.queue = append(s.queue, f)
		s.queued.Add(1)
	}
	return nil
}

func merge(last *compress.Fault, next compress.Fault) {
	last.End = next.End
	last.Dropped += next.Dropped
	if next.Kind == compress.Damaged {
		last.Kind = next.Kind
		last.Err = next.Err
	}
}

// takeFault removes the first fault from the queue, if it is due.
func (s *source) takeFault(isDue func(compress.Fault) bool) (compress.Fault, bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.queue) == 0 || !isDue(s.queue[0]) {
		return compress.Fault{}, false
	}
	first := s.queue[0]
	s.queue = s.queue[1:]
	s.queued.Add(-1)
	return first, true
}
