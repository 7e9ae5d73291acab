package compress

import (
	"bytes"
	"io"
)

// recover reports a member that has failed, and finds where to go on: at a later block of it, or at the next member.
func (l *layer) recover(failure error) error {
	failedAt := l.in.position()
	isCut := l.in.starved
	fault := Fault{Kind: Damaged, Start: l.memberFrom, Err: failure}
	if l.blocks != nil {
		l.remains = l.blocks.remains()
	}
	if len(l.remains) > 0 {
		fault.Start = l.written
		fault.Early = true
		l.written += int64(len(l.remains))
	}
	l.stepBack(failedAt)
	switch {
	case l.member != nil: // it goes on at a later block
	case !isCut:
		l.seekMember()
	case !l.seekWholeMember():
		return l.faultHere(Fault{Kind: Cut})
	}
	fault.Dropped = max(0, l.in.position()-failedAt)
	return l.fault(fault)
}

// stepBack moves to where the search goes on, since a failed member may have run on into the next.
// What is read again stays in proportion to the input.
func (l *layer) stepBack(failedAt int64) {
	const setUp = 64 << 10 // setting up a decoder costs about as much as reading this
	const allowance = 64 * history
	if l.reread > 2*failedAt+allowance {
		_, _ = io.CopyN(io.Discard, l.in, setUp) // a failure stays in l.in.err
		return
	}
	back := max(l.memberAt+1, failedAt-history/2)
	l.reread += setUp + max(0, failedAt-back)
	if !l.resume() {
		l.in.seek(back)
	}
}

// resume makes the later blocks of the last member, if there are any, a member of their own.
func (l *layer) resume() bool {
	if l.blocks == nil {
		return false
	}
	found := l.blocks.resume()
	l.reread += history // the search costs about that
	if found {
		l.member = l.blocks
		l.markStart()
	}
	return found
}

// seekMember moves to the next likely member, or to the end of the input.
func (l *layer) seekMember() bool {
	for {
		b := l.in.peek(signatureSize)
		if len(b) < signatureSize {
			l.in.at += len(b)
			return false
		}
		last := len(b) - signatureSize
		for i := range last + 1 {
			if isLikelyMember(b[i:]) {
				l.in.at += i
				return true
			}
		}
		l.in.at += last + 1
	}
}

// seekWholeMember is seekMember for when the input has ended. It tells a member
// that was added after a cut from one that the cut member merely stored.
func (l *layer) seekWholeMember() bool {
	const trials = 8
	for trial := 0; l.seekMember(); trial++ {
		if trial < trials && unpacksSoundly(l.in.peek(0)) {
			return true
		}
		l.in.at++
	}
	return false
}

func unpacksSoundly(b []byte) bool {
	const enough = 64 << 20
	refuse := func(f Fault) error {
		if f.Kind == Skipped {
			return nil
		}
		return io.ErrUnexpectedEOF
	}
	rest := &layer{in: &input{r: bytes.NewReader(b)}, report: refuse, trial: true}
	defer rest.close()
	_, err := io.CopyN(io.Discard, rest, enough)
	return err == nil || err == io.EOF
}
