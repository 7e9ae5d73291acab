package repair

import (
	"bytes"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/window"
)

const (
	// peek is how much of a packet is weighed with its header.
	peek = 96
	// mostHeadSites is how many line feeds in one header are tried in every way.
	mostHeadSites = 4
	// bitsLast is for a record that ends the input.
	bitsLast evidence.Bits = 40
)

// A restorer works on a capture in which every line end has become a line
// feed. Each may have been CR LF, or if merged is set, a lone CR. A record's
// length says how many were CR LF; its checksums may say which.
type restorer struct {
	made   int64
	time   int64
	inStep bool
	// changes lists the records that were restored and not yet read.
	changes []change
	proven  int
	solver
}

type change struct {
	offset  int64
	guessed bool
}

// A shape is one way to frame the record at hand.
type shape struct {
	head []byte
	// The body lies from bodyAt to end, and lacks this many carriage returns.
	bodyAt, end, returns int
	time                 int64
	bits                 evidence.Bits
	tied                 bool
}

func (r *restorer) filter(dst, src []byte, final bool) ([]byte, int) {
	start, at := len(dst), 0
	for at < len(src) && (final || len(src)-at > window.FilterReach/2) {
		s, ok := r.frame(src[at:], final)
		if r.inStep = ok; !ok {
			dst, at = append(dst, src[at]), at+1
			continue
		}
		recordAt := len(dst)
		var outcome outcome
		dst, outcome = r.solve(append(dst, s.head...), recordAt, src[at+s.bodyAt:], s)
		if outcome == byChecksum {
			r.proven++
		}
		if outcome != untouched || s.tied || !bytes.Equal(s.head, src[at:at+s.bodyAt]) {
			r.changes = append(r.changes, change{r.made + int64(recordAt-start), outcome == guessed || s.tied})
		}
		r.grammar.learn(dst[recordAt:])
		at, r.time = at+s.end, s.time
	}
	r.made += int64(len(dst) - start)
	return dst, at
}

// frame finds the header and the end of the record that b starts with, by where the next one is.
func (r *restorer) frame(b []byte, final bool) (best shape, found bool) {
	size := r.grammar.headSize()
	r.eachHead(b, func(start []byte, bodyAt int) {
		total, time, bits, ok := r.grammar.weigh(start, r.time)
		if !ok || total > window.FilterReach/2-2*peek || !r.inStep && !r.afford(total) {
			return
		}
		s := shape{bodyAt: bodyAt, end: bodyAt + total - size, time: time}
		// A line feed that follows the record may have had the record's last byte before it.
		for sites := bytes.Count(b[bodyAt:min(s.end+1, len(b))], []byte{'\n'}); s.returns <= sites; s.returns, s.end = s.returns+1, s.end-1 {
			if next, ok := r.weighNext(b, s.end, time, final); ok {
				if s.bits = bits + next; r.grammar.closes(b[:s.end], bodyAt) {
					s.bits += bitsHeader
				}
				s.tied = found && s.bits == best.bits && s.time != best.time
				// Of two times that fit, the nearest that does not go back is the likelier.
				if !found || s.bits > best.bits || s.tied && uint64(s.time-r.time) < uint64(best.time-r.time) {
					best, found = s, true
					best.head = append([]byte(nil), start[:size]...)
				}
				best.tied = best.tied || s.tied
			}
			if s.end < len(b) && b[s.end] == '\n' {
				sites--
			}
			if s.end == bodyAt {
				break
			}
		}
	})
	return best, found
}

func (r *restorer) weighNext(b []byte, at int, time int64, final bool) (best evidence.Bits, found bool) {
	switch left := len(b) - at; {
	case left < 0:
		return 0, false
	case final && r.merged && left == 1 && b[at] == '\n': // PowerShell ends the last line
		return bitsLast + 1, true
	case final && left == 0:
		return bitsLast, true
	}
	r.eachHead(b[at:], func(start []byte, _ int) {
		if _, _, bits, ok := r.grammar.weigh(start, time); ok && (!found || bits > best) {
			best, found = bits, true
		}
	})
	return best, found
}

// eachHead calls try with every header that b may have started with, followed
// by some of its packet, and with how much of b that header takes.
func (r *restorer) eachHead(b []byte, try func(start []byte, size int)) {
	size := r.grammar.headSize()
	switch sites := bytes.Count(b[:min(size, len(b))], []byte{'\n'}); {
	case len(b) >= size && (sites == 0 || sites > mostHeadSites):
		try(b, size)
		return
	case sites > mostHeadSites:
		return
	}
	var extend func(head []byte, at int)
	extend = func(head []byte, at int) {
		for ; len(head) < size; head, at = append(head, b[at]), at+1 {
			if at == len(b) {
				return
			}
			if b[at] != '\n' {
				continue
			}
			extend(append(head, '\n'), at+1)
			if r.merged {
				extend(append(head, '\r'), at+1)
			}
			if head = append(head, '\r'); len(head) == size {
				break
			}
		}
		try(append(head, b[at:min(len(b), at+peek)]...), at)
	}
	extend(make([]byte, 0, size+peek), 0)
}
