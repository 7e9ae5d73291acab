package compress

import (
	"bytes"
	"io"
)

// recover reports a member that has failed, and finds where to go on: at a later block of it, or at the next member.
func (l *layer) recover(failure error) error {
	failedAt, cut := l.in.position(), l.in.starved
	f := Fault{Kind: Damaged, Start: l.memberFrom, Err: failure}
	if l.blocks != nil {
		if l.remains = l.blocks.remains(); len(l.remains) > 0 {
			f.Start, f.Early = l.written, true
		}
		l.written += int64(len(l.remains))
	}
	// A failed member may have run on into the next. What is read again stays in proportion to the input.
	const setUp, allowance = 64 << 10, 64 * history // setting up a decoder costs about as much as reading setUp bytes
	back := max(l.memberAt+1, failedAt-history/2)
	if l.reread > 2*failedAt+allowance {
		io.CopyN(io.Discard, l.in, setUp) // a failure stays in l.in.err
	} else if l.reread += setUp + max(0, failedAt-back); !l.resume() {
		l.in.seek(back)
	}
	switch {
	case l.member != nil:
	case !cut:
		l.seekMember()
	case !l.seekWholeMember():
		return l.fault(Fault{Kind: Cut, Start: l.written})
	}
	f.Dropped = max(0, l.in.position()-failedAt)
	return l.fault(f)
}

// resume makes the later blocks of the last member, if there are any, a member of their own.
func (l *layer) resume() bool {
	if l.blocks == nil {
		return false
	}
	found := l.blocks.resume()
	if l.reread += history; found { // the search costs about that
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
	const trials, trialOutput = 8, 64 << 20
	for trial := 0; l.seekMember(); trial++ {
		if trial < trials {
			refuse := func(Fault) error { return io.ErrUnexpectedEOF }
			rest := &layer{in: &input{r: bytes.NewReader(l.in.peek(0))}, report: refuse, trial: true}
			_, err := io.CopyN(io.Discard, rest, trialOutput)
			if rest.close(); err == nil || err == io.EOF {
				return true
			}
		}
		l.in.at++
	}
	return false
}
