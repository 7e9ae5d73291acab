package textdamage

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/resync"
)

const (
	// peekSize is how much of a packet is weighed with its header.
	peekSize = 96
	// largestRecord leaves room in what a filter is shown for the next header.
	largestRecord = window.FilterReach/2 - 2*peekSize
	// mostHeaderLineFeeds is how many line feeds in one header are tried in every way.
	mostHeaderLineFeeds = 4
	// bitsLastRecord is for a record that ends the input.
	bitsLastRecord resync.Bits = 40
)

// A framing is one way to read the damaged record at hand.
type framing struct {
	// header is as restored.
	header []byte
	// The body lies from bodyAt to end in the damaged bytes, and has lost some carriage returns.
	bodyAt, end, lostReturns int
	time                     int64
	bits                     resync.Bits
	// tied says that a header with another time fits as well.
	tied bool
}

// frame finds the header and the end of the record that b starts with, by where the next record is.
func (r *restorer) frame(b []byte, final bool) (framing, bool) {
	var best framing
	r.eachHeader(b, func(start []byte, bodyAt int) {
		candidate, ok := r.grammar.Weigh(start, r.lastTime)
		if !ok || candidate.Size > largestRecord || !r.inSync && !r.solver.budget.spend(candidate.Size) {
			return
		}
		header := start[:r.grammar.HeaderSize()]
		f := framing{header: header, bodyAt: bodyAt, end: bodyAt + candidate.Size - len(header), time: candidate.Time}
		r.eachEnd(b, f, func(f framing) {
			nextBits, followed := r.weighNext(b, f.end, f.time, final)
			if !followed {
				return
			}
			f.bits = candidate.Bits + nextBits
			if r.grammar.EndsAsStated(b[:f.end], bodyAt) {
				f.bits += format.BitsStructure
			}
			best = r.better(best, f)
		})
	})
	return best, best.header != nil
}

// better returns the likelier of the best framing so far, which may be empty, and another.
func (r *restorer) better(best, f framing) framing {
	f.tied = best.header != nil && f.bits == best.bits && f.time != best.time
	// As unsigned numbers, steps back are the longest. So this prefers the nearest time that does not go back.
	sooner := uint64(f.time-r.lastTime) < uint64(best.time-r.lastTime)
	if best.header == nil || f.bits > best.bits || f.tied && sooner {
		f.header = slices.Clone(f.header)
		return f
	}
	best.tied = best.tied || f.tied
	return best
}

// eachEnd calls try with the framing for each number of carriage returns that the body can have lost, from none up.
func (r *restorer) eachEnd(b []byte, f framing, try func(framing)) {
	// A line feed just after the record counts too: the record's last byte may have been its carriage return.
	lineFeeds := bytes.Count(b[f.bodyAt:min(f.end+1, len(b))], lf)
	for f.lostReturns <= lineFeeds && f.end >= f.bodyAt {
		try(f)
		if f.end < len(b) && b[f.end] == '\n' {
			lineFeeds--
		}
		f.lostReturns++
		f.end--
	}
}

// weighNext weighs what lies at an offset as the successor of a record of some time.
func (r *restorer) weighNext(b []byte, at int, time int64, final bool) (best resync.Bits, found bool) {
	switch {
	case at > len(b):
		return 0, false
	case final && r.merged && bytes.Equal(b[at:], lf): // PowerShell adds a line end to the last line
		return bitsLastRecord + 1, true
	case final && at == len(b):
		return bitsLastRecord, true
	}
	r.eachHeader(b[at:], func(start []byte, _ int) {
		candidate, ok := r.grammar.Weigh(start, time)
		if ok && (!found || candidate.Bits > best) {
			best, found = candidate.Bits, true
		}
	})
	return best, found
}

// A headerFunc is given a possible header followed by some of its packet, and how many damaged bytes the header takes.
type headerFunc func(start []byte, damagedSize int)

// eachHeader calls try with every header that b may have started with.
func (r *restorer) eachHeader(b []byte, try headerFunc) {
	size := r.grammar.HeaderSize()
	lineFeeds := bytes.Count(b[:min(size, len(b))], lf)
	switch {
	case lineFeeds > 0 && lineFeeds <= mostHeaderLineFeeds:
		r.extendHeader(make([]byte, 0, size+peekSize), b, 0, try)
	case len(b) >= size:
		try(b, size)
	}
}

// extendHeader completes a header from b[at:], in every way that its line feeds allow.
func (r *restorer) extendHeader(header, b []byte, at int, try headerFunc) {
	size := r.grammar.HeaderSize()
	for len(header) < size {
		if at == len(b) {
			return
		}
		if b[at] == '\n' {
			r.extendHeader(append(header, '\n'), b, at+1, try)
			if r.merged {
				r.extendHeader(append(header, '\r'), b, at+1, try)
			}
			// This call goes on with CR LF, of which the line feed may be the body's first byte.
			header = append(header, '\r')
			if len(header) == size {
				break
			}
		}
		header = append(header, b[at])
		at++
	}
	try(append(header, b[at:min(len(b), at+peekSize)]...), at)
}
