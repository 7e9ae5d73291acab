package output

import (
	"cmp"
	"context"
	"io"
	"sync"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/variants"
)

const (
	// lookAhead is held back at the start, so that most headers are right before they are written.
	lookAhead = 4 << 20
	// blockSize is written at a time after that.
	blockSize = 512 << 10
	// queuedBlocks, with the one being filled and the one being written, fit the processor's caches.
	queuedBlocks = 2
)

var (
	firstBlocks = sync.Pool{New: func() any { return new([lookAhead]byte) }}
	blocks      = sync.Pool{New: func() any { return new([blockSize]byte) }}
)

func newFirstBlock() []byte { return firstBlocks.Get().(*[lookAhead]byte)[:0] }

func newBlock() []byte { return blocks.Get().(*[blockSize]byte)[:0] }

func release(block []byte) {
	switch cap(block) {
	case lookAhead:
		firstBlocks.Put((*[lookAhead]byte)(block[:lookAhead]))
	case blockSize:
		blocks.Put((*[blockSize]byte)(block[:blockSize]))
	}
}

// A Sink buffers one output, and compresses and writes it in a goroutine of its own.
type Sink struct {
	// LinkType, if the output has only one, names its file when there are several. The encoder sets it and Packets.
	LinkType *variants.LinkType
	Packets  int64

	ctx       context.Context
	options   Options
	revisable bool
	w         io.Writer
	meter     *Meter
	backlog   *Backlog
	// buf is the block being filled. Before it, passed bytes have gone to the goroutine.
	buf    []byte
	passed int64
	// patches, and after them any rewriter, put right what later records proved wrong in those bytes.
	patches  []patch
	rewriter Rewriter
	// err is why a block could not be passed.
	err error

	queue chan delivery
	// done is closed when the goroutine ends. Only then may failure, its error, be read.
	done    chan struct{}
	failure error
}

// A delivery is a block on its way to the goroutine.
type delivery struct {
	block []byte
	// then is what to do after writing it, if anything.
	then func(*compress.Writer) error
}

// Offset returns how many bytes were written, before compression.
func (s *Sink) Offset() int64 { return s.passed + int64(len(s.buf)) }

// Free returns the unused part of the buffer. To spare a copy, build bytes there and then call Advance.
func (s *Sink) Free() []byte { return s.buf[len(s.buf):cap(s.buf)] }

// Advance takes the first n bytes of Free as written.
func (s *Sink) Advance(n int) { s.buf = s.buf[:len(s.buf)+n] }

// Append writes a copy of p.
func (s *Sink) Append(p []byte) error {
	for len(p) > cap(s.buf)-len(s.buf) {
		n := copy(s.Free(), p)
		s.Advance(n)
		p = p[n:]
		if err := s.pass(nil); err != nil {
			return err
		}
	}
	s.buf = append(s.buf, p...)
	return nil
}

func (s *Sink) flush() error {
	if len(s.buf) == 0 {
		return nil
	}
	return s.pass((*compress.Writer).Flush)
}

// pass hands the buffer to the goroutine, and starts that if need be.
func (s *Sink) pass(then func(*compress.Writer) error) error {
	if s.queue == nil {
		s.queue = make(chan delivery, queuedBlocks)
		s.done = make(chan struct{})
		go s.deliver()
	}
	block := s.buf
	s.backlog.passed.Add(int64(len(block)))
	s.backlog.changeBy(len(block))
	s.passed = s.Offset()
	s.buf = newBlock()
	select {
	case s.queue <- delivery{block: block, then: then}:
	case <-s.done:
		s.err = s.failure
	case <-s.ctx.Done():
		s.err = s.ctx.Err()
	}
	return s.err
}

func (s *Sink) deliver() {
	defer close(s.done)
	gate := &gate{w: io.MultiWriter(s.w, s.meter)}
	destination := compression.Destination{Writer: gate, OnBacklog: s.backlog.changeBy}
	compressor, err := compress.NewWriter(destination, s.options.Compression)
	if err != nil {
		s.failure = err
		return
	}
	for d := range s.queue {
		s.backlog.changeBy(-len(d.block)) // the compressor counts what it still holds
		s.failure = cmp.Or(d.writeTo(compressor), s.ctx.Err())
		if s.failure != nil {
			break
		}
	}
	// Closing a compressor that was not finished ends its goroutines, and must add nothing.
	gate.shut()
	_ = compressor.Close()
}

func (d delivery) writeTo(compressor *compress.Writer) (err error) {
	if len(d.block) > 0 {
		_, err = compressor.Write(d.block)
	}
	release(d.block)
	if err != nil || d.then == nil {
		return err
	}
	return d.then(compressor)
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
func (s *Sink) close() error {
	if s.queue == nil && s.revisable && s.options.Compression == compress.None {
		// A small file needs no goroutine.
		defer s.abandon()
		_, err := io.MultiWriter(s.w, s.meter).Write(s.buf)
		return err
	}
	err := s.pass((*compress.Writer).Close)
	s.abandon()
	err = cmp.Or(err, s.ctx.Err())
	if err != nil {
		return err // the goroutine may still be running
	}
	return s.failure
}

// abandon drops what has not been passed on, and waits for the goroutine unless the context has ended.
func (s *Sink) abandon() {
	release(s.buf)
	s.buf = nil
	if s.queue == nil {
		return
	}
	close(s.queue)
	select {
	case <-s.done:
	case <-s.ctx.Done():
	}
}
