package chain

import "example.com/pcapmend/internal/resync"

// DecodeRun takes the packets that are on time and no larger than any before, and that a routine record follows.
func (d *decoder) DecodeRun() (blocked bool) {
	if d.offset() < d.place.from || d.backlog != nil && d.backlog.isDue() {
		return true
	}
	held := d.in.Window.Bytes()
	r, next := &d.pair[0], &d.pair[1]
	if !d.file.readInto(r, held) || !d.isOnTime(r) || !r.hasLengthsInOrder() {
		return true
	}
	// Plain packets are built in the batch's free places. Count and size add up those that are yet to be accounted for.
	count, size := 0, 0
	offset, free := d.offset(), d.in.RunBuffer()
	for r.Size+resync.MaxHeaderSize <= len(held) && count < len(free) && !d.in.IsBatchFull() {
		offset += int64(r.Size)
		blocked = offset >= d.place.to || !d.isRoutine(r, next, held)
		if blocked {
			break
		}
		d.learn(r)
		if r.Note == "" && d.backlog == nil && d.maker.isPlain(r) {
			d.maker.fillPlain(&free[count], held, r, offset-int64(r.Size))
			free[count].Interface = &d.maker.sink.last.public
			count++
			size += r.Size
		} else {
			d.in.EmitRun(count, size)
			count, size = 0, 0
			d.emit(held[:r.Size], r, 0)
			free = d.in.RunBuffer()
		}
		held = held[r.Size:]
		r, next = next, r
	}
	d.in.EmitRun(count, size)
	return blocked
}

// isRoutine reads the record after the one that b starts with into next.
func (d *decoder) isRoutine(r, next *Record, b []byte) bool {
	if r.Role != Ordinary || r.Size > d.seeker.Largest {
		return false
	}
	return d.file.readInto(next, b[r.Size:]) && d.weigher.isRoutineSuccessor(r, next)
}
