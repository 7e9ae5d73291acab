package compress

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// The blocks that are in hand at once, in all streams of the process together, take at most this much memory.
// Beyond that, each stream works on one block at a time.
const (
	memoryPerCore = 96 << 20
	mostMemory    = 1 << 30
)

func cores() int { return runtime.GOMAXPROCS(0) }

func memoryLimit() int { return min(cores(), mostMemory/memoryPerCore) * memoryPerCore }

// A job is the work on one block. It only computes, so waiting for it never means waiting for a stream.
type job interface {
	// run may give up once cancelled is set.
	run(cancelled *atomic.Bool)
	// recycle gives the job's buffers back.
	recycle()
}

type task struct {
	job       job
	memory    int
	cancelled atomic.Bool
	done      chan struct{}
}

// A workerPool runs tasks in the order in which they came, one on each core. Its goroutines end when none is left.
type workerPool struct {
	mutex    sync.Mutex
	waiting  []*task
	workers  int
	reserved int
}

// pool is shared by all streams, so that many at once take no more cores or memory than one may.
var pool workerPool

func (p *workerPool) reserve(memory int) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.reserved+memory > memoryLimit() {
		return false
	}
	p.reserved += memory
	return true
}

func (p *workerPool) start(t *task) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.waiting = append(p.waiting, t)
	if p.workers < cores() {
		p.workers++
		go p.work()
	}
}

func (p *workerPool) work() {
	for t := p.next(); t != nil; t = p.next() {
		t.job.run(&t.cancelled)
		close(t.done)
		runtime.Gosched() // the task's owner can then bring more work before the other cores run out
	}
}

func (p *workerPool) next() *task {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(p.waiting) == 0 {
		p.workers--
		return nil
	}
	t := p.waiting[0]
	p.waiting = slices.Delete(p.waiting, 0, 1)
	return t
}

// cancel keeps a task from starting, or asks it to stop.
func (p *workerPool) cancel(t *task) {
	t.cancelled.Store(true)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if i := slices.Index(p.waiting, t); i >= 0 {
		p.waiting = slices.Delete(p.waiting, i, i+1)
		close(t.done)
	}
}

// retire waits for a task, and frees what it held.
func (p *workerPool) retire(t *task) {
	<-t.done
	t.job.recycle()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.reserved -= t.memory
}

// A queue holds the jobs of one stream in their order.
type queue[J job] struct{ tasks []*task }

func (q *queue[J]) len() int { return len(q.tasks) }

// add starts a job, for which some memory has been reserved.
func (q *queue[J]) add(j J, memory int) {
	t := &task{job: j, memory: memory, done: make(chan struct{})}
	q.tasks = append(q.tasks, t)
	pool.start(t)
}

// first returns the oldest job, which may still be running.
func (q *queue[J]) first() J { return q.tasks[0].job.(J) }

// awaitFirst returns the oldest job once it is done. It stays valid until dropFirst.
func (q *queue[J]) awaitFirst() J {
	<-q.tasks[0].done
	return q.first()
}

func (q *queue[J]) dropFirst() {
	pool.cancel(q.tasks[0])
	pool.retire(q.tasks[0])
	q.tasks = slices.Delete(q.tasks, 0, 1)
}

func (q *queue[J]) dropAll() {
	for _, t := range q.tasks {
		pool.cancel(t)
	}
	for _, t := range q.tasks {
		pool.retire(t)
	}
	q.tasks = nil
}
