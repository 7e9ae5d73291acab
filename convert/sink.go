package convert

import (
	"cmp"
	"io"
	"sync"

	"example.com/pcapmend/compress"
)

const (
	// lookAhead is held back at the start, so that most headers are right before they are written.
	lookAhead = 4 << 20
	// blockSize is written at a time after that. blocksInFlight of them fit the processor's caches.
	blockSize      = 512 << 10
	blocksInFlight = 4
)

var (
	firstBlocks = sync.Pool{New: func() any { return new([lookAhead]byte) }}
	blocks      = sync.Pool{New: func() any { return new([blockSize]byte) }}
)

// A sink buffers one output, and packs and writes it in a goroutine of its own.
type sink struct {
	*pipeline
	w      io.Writer
	output Output
	meter  *meter
	// buf is the block being filled. Before it, passed bytes have gone to the goroutine.
	buf    []byte
	passed int64
	queue  chan delivery
	// done is closed when the goroutine ends, which it does early only with an error in failure.
	done    chan struct{}
	failure error
	revision
}

type delivery struct {
	block []byte
	// then is what to do after writing it, if anything.
	then func(*compress.Writer) error
}

func newSink(p *pipeline, w io.Writer) *sink {
	s := &sink{pipeline: p, w: w, meter: newMeter(p.digest), output: Output{Format: p.target.Format, Compression: p.target.Compression}}
	if len(p.sinks) == 0 {
		s.buf = firstBlocks.Get().(*[lookAhead]byte)[:0]
	} else {
		s.buf = blocks.Get().(*[blockSize]byte)[:0]
	}
	return s
}

func release(block []byte) {
	switch cap(block) {
	case lookAhead:
		firstBlocks.Put((*[lookAhead]byte)(block[:lookAhead]))
	case blockSize:
		blocks.Put((*[blockSize]byte)(block[:blockSize]))
	}
}

func (s *sink) offset() int64 { return s.passed + int64(len(s.buf)) }

func (s *sink) write(p []byte) error {
	for len(p) > cap(s.buf)-len(s.buf) {
		room := cap(s.buf) - len(s.buf)
		s.buf, p = append(s.buf, p[:room]...), p[room:]
		if err := s.pass(nil); err != nil {
			return err
		}
	}
	s.buf = append(s.buf, p...)
	return nil
}

// flush sends on all that was written, for a reader who is waiting.
func (s *sink) flush() error {
	if len(s.buf) == 0 {
		return nil
	}
	return s.pass((*compress.Writer).Flush)
}

func (s *sink) pass(then func(*compress.Writer) error) error {
	if s.queue == nil {
		s.queue, s.done = make(chan delivery, blocksInFlight-2), make(chan struct{})
		go s.deliver()
	}
	block := s.buf
	s.passed, s.buf = s.offset(), blocks.Get().(*[blockSize]byte)[:0]
	select {
	case s.queue <- delivery{block, then}:
		return nil
	case <-s.done:
		return s.failure
	case <-s.ctx.Done():
		return s.ctx.Err()
	}
}

func (s *sink) deliver() {
	defer close(s.done)
	gate := &gate{w: io.MultiWriter(s.w, s.meter)}
	packer, err := compress.NewWriter(gate, s.target.Compression)
	if err != nil {
		s.failure = err
		return
	}
	for d := range s.queue {
		if len(d.block) > 0 {
			_, err = packer.Write(d.block)
		}
		if release(d.block); err == nil && d.then != nil {
			err = d.then(packer)
		}
		if s.failure = cmp.Or(err, s.ctx.Err()); s.failure != nil {
			break
		}
	}
	// Closing a packer that was not finished ends its goroutines, and must add nothing.
	gate.shut()
	packer.Close()
}

// A gate passes writes on until it is shut.
type gate struct {
	mutex sync.Mutex
	w     io.Writer
}

func (g *gate) Write(p []byte) (int, error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.w.Write(p)
}

func (g *gate) shut() {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.w = io.Discard
}

// close writes the rest and ends the compressed stream.
func (s *sink) close() error {
	if s.queue == nil && s.destination.revisable() && s.target.Compression == compress.None {
		// A small file needs no goroutine.
		defer s.abandon()
		_, err := io.MultiWriter(s.w, s.meter).Write(s.buf)
		return err
	}
	err := s.pass((*compress.Writer).Close)
	if s.abandon(); err != nil || s.ctx.Err() != nil {
		return cmp.Or(err, s.ctx.Err())
	}
	return s.failure
}

// abandon drops what has not been passed on, and waits for the goroutine unless the context has ended.
func (s *sink) abandon() {
	release(s.buf)
	if s.buf = nil; s.queue != nil {
		close(s.queue)
		select {
		case <-s.done:
		case <-s.ctx.Done():
		}
	}
}
