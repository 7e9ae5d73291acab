package window

import (
	"context"
	"io"
	"sync"
	"time"
)

const (
	pieceSize   = 128 << 10
	piecesAhead = 8
)

var pieces = sync.Pool{New: func() any { return new([pieceSize]byte) }}

// A piece is the result of one Read. Its buffer goes back to the pool once data is used up.
type piece struct {
	buffer *[pieceSize]byte
	data   []byte
	err    error
}

// pump reads in a goroutine of its own, so that unpacking overlaps with the
// rest and a blocked read holds up neither cancellation nor a live stream.
type pump struct {
	ctx     context.Context
	stop    context.CancelFunc
	pieces  chan piece
	current piece
	// isPrompt says that no Read blocks for long, so that closing can wait for the goroutine.
	isPrompt bool
	running  sync.WaitGroup
}

func startPump(ctx context.Context, r io.ReadCloser) *pump {
	p := &pump{pieces: make(chan piece, piecesAhead)}
	p.ctx, p.stop = context.WithCancel(ctx)
	p.running.Go(func() { p.run(r) })
	return p
}

// Pumped reads r in a goroutine, which closes r once the window is closed and
// any Read under way has returned. A live window stalls when r is slow.
func Pumped(ctx context.Context, r io.ReadCloser, live bool) *Window {
	return newWindow(ctx, startPump(ctx, r), live)
}

// ReadAhead has a Direct window read in a goroutine from now on, which ends before Close returns.
// That takes the reading off the caller's core, at the price of one more copy. It leaves other windows as they are.
func (w *Window) ReadAhead() {
	d, isDirect := w.source.(direct)
	if !isDirect || w.ended {
		return
	}
	p := startPump(w.ctx, d.reader)
	p.isPrompt = true
	w.source = p
}

func (p *pump) run(r io.ReadCloser) {
	defer func() { _ = r.Close() }() // it was only read
	for p.ctx.Err() == nil {
		buffer := pieces.Get().(*[pieceSize]byte)
		n, err := r.Read(buffer[:])
		select {
		case p.pieces <- piece{buffer: buffer, data: buffer[:n], err: err}:
		case <-p.ctx.Done():
		}
		if err != nil {
			return
		}
	}
}

func (p *pump) read(dst []byte, hurried bool) (n int, err error) {
	var timeout <-chan time.Time
	if hurried {
		timeout = time.After(Patience)
	}
	for {
		copied := copy(dst[n:], p.current.data)
		n += copied
		p.current.data = p.current.data[copied:]
		if n == len(dst) {
			return n, nil
		}
		if p.current.buffer != nil {
			pieces.Put(p.current.buffer)
			p.current.buffer = nil
		}
		if p.current.err != nil {
			return n, p.current.err
		}
		select {
		case p.current = <-p.pieces:
		case <-timeout:
			return n, errStalled
		case <-p.ctx.Done():
			return n, p.ctx.Err()
		}
	}
}

func (p *pump) close() {
	p.stop()
	if p.isPrompt {
		p.running.Wait()
	}
}
