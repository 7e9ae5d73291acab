package merge

import "sync/atomic"

// A progress measures work in bytes of input, shared evenly among the passes over them.
type progress struct {
	worked atomic.Int64
	// passes is zero while the inputs are only peeked at.
	passes int64
	// bytes and records count what has been read.
	bytes, records int64
}

func (p *progress) start(passes int64) {
	p.worked.Store(0)
	p.passes = passes
	p.bytes, p.records = 0, 0
}

func (p *progress) addRead(bytes int64, records int) {
	p.bytes += bytes
	p.records += int64(records)
	if p.passes > 0 {
		p.worked.Store(p.bytes / p.passes)
	}
}

// addSorted is for the second pass of sorting, which reads no input.
func (p *progress) addSorted(records int) {
	p.worked.Add(p.bytes * int64(records) / p.records / p.passes)
}
