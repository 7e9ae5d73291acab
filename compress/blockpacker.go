package compress

import (
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"example.com/pcapmend/internal/input/compression"
)

// A smallBlock, such as all of a small file, gets neither the room of a whole block nor a goroutine.
const smallBlock = 256 << 10

// A framing is a format whose blocks are packed each by itself.
type framing interface {
	// pack appends a block, on any goroutine. It may tell progress how much more is packed, and give up if that says so.
	pack(dst, plain []byte, progress func(int) (goOn bool)) []byte
	// admit is shown each block in order, and returns what must be written before it.
	admit(plain, packed []byte) []byte
	// flush and end return what must be written for a reader to give all so far, and for the stream to be whole.
	flush() []byte
	end() []byte
}

// A blockShape says how a format's input is cut up. That does not depend on the cores, and so nor does the output.
type blockShape struct {
	size int
	// perCore blocks are in hand for each core, and one more.
	perCore int
	jobs    sync.Pool
}

// A backlogWatcher is a destination that wants to know how much has been written to a Writer and is not yet packed.
type backlogWatcher interface {
	// BacklogChanged may be called from any goroutine.
	BacklogChanged(by int)
}

type packJob struct {
	packer        *blockPacker
	plain, packed []byte
}

func (j *packJob) run(cancelled *atomic.Bool) {
	left := len(j.plain)
	j.packed = j.packer.framing.pack(j.packed[:0], j.plain, func(more int) bool {
		left -= more
		j.packer.changeBacklog(-more)
		return !cancelled.Load()
	})
	j.packer.changeBacklog(-left)
}

func (j *packJob) recycle() {
	shape := j.packer.shape
	j.packer = nil
	j.plain = j.plain[:0]
	shape.jobs.Put(j)
}

// A blockPacker packs blocks side by side, and writes them in order on the caller's goroutine.
type blockPacker struct {
	w       io.Writer
	framing framing
	shape   *blockShape
	filling *packJob
	jobs    queue[*packJob]
	err     error
}

func (p *blockPacker) changeBacklog(by int) {
	if watcher, ok := p.w.(backlogWatcher); ok {
		watcher.BacklogChanged(by)
	}
	if destination, _ := p.w.(compression.Destination); destination.OnBacklog != nil {
		destination.OnBacklog(by)
	}
}

func (p *blockPacker) Write(b []byte) (int, error) {
	p.changeBacklog(len(b))
	taken := 0
	for taken < len(b) && p.err == nil {
		taken += p.fill(b[taken:])
		if len(p.filling.plain) == p.shape.size {
			p.startJob()
		}
		for p.jobs.len() > 0 && p.jobs.isFirstDone() {
			p.writeFirst()
		}
	}
	return taken, p.err
}

func (p *blockPacker) fill(b []byte) int {
	if p.filling == nil {
		p.filling, _ = p.shape.jobs.Get().(*packJob)
		if p.filling == nil {
			p.filling = new(packJob)
		}
		p.filling.packer = p
	}
	plain := p.filling.plain
	b = b[:min(len(b), p.shape.size-len(plain))]
	if len(plain)+len(b) > smallBlock {
		plain = slices.Grow(plain, p.shape.size-len(plain))
	}
	p.filling.plain = append(plain, b...)
	return len(b)
}

// startJob hands the block that is being filled to the workers, and waits until there may be another.
func (p *blockPacker) startJob() {
	job := p.filling
	p.filling = nil
	memory := 2 * p.shape.size
	for !pool.reserve(memory) {
		if p.jobs.len() == 0 { // the stream's own block, which it had anyway
			p.jobs.add(job, 0)
			p.writeFirst()
			return
		}
		p.writeFirst()
	}
	p.jobs.add(job, memory)
	for p.jobs.len() > p.shape.perCore*cores() {
		p.writeFirst()
	}
}

func (p *blockPacker) writeFirst() {
	p.writeBlock(p.jobs.awaitFirst())
	p.jobs.dropFirst()
	if p.err != nil {
		p.jobs.dropAll()
	}
}

func (p *blockPacker) writeBlock(j *packJob) {
	p.write(p.framing.admit(j.plain, j.packed))
	p.write(j.packed)
}

func (p *blockPacker) write(b []byte) {
	if p.err == nil && len(b) > 0 {
		_, p.err = p.w.Write(b)
	}
}

// drain writes all blocks so far.
func (p *blockPacker) drain() {
	job := p.filling
	switch {
	case job == nil || p.err != nil:
	case p.jobs.len() == 0 && len(job.plain) <= smallBlock:
		p.filling = nil
		job.run(new(atomic.Bool))
		p.writeBlock(job)
		job.recycle()
	default:
		p.startJob()
	}
	for p.jobs.len() > 0 {
		p.writeFirst()
	}
}

func (p *blockPacker) Flush() error {
	p.drain()
	p.write(p.framing.flush())
	return p.err
}

func (p *blockPacker) Close() error {
	p.drain()
	p.write(p.framing.end())
	return p.err
}
