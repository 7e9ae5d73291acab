package repair

import (
	"bytes"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
)

const (
	// mostOriginals keeps the chance that a 16-bit checksum passes a wrong one near one in a hundred.
	mostOriginals = 729
	// solvingPerByte bounds the work, so that time stays linear.
	solvingPerByte, solvingAllowance = 64, 64 << 20
)

type outcome uint8

const (
	untouched outcome = iota
	byLength
	byChecksum
	guessed
)

var (
	lineFeed   = []byte("\n")
	lineEnd    = []byte("\r\n")
	loneReturn = []byte("\r")
)

// A solver works out which line end each line feed in a record's body stands for.
type solver struct {
	grammar grammar
	merged  bool
	debt    int64
	sites   []int
	best    []byte
}

func (s *solver) afford(work int) bool {
	if s.debt > solvingAllowance {
		s.debt -= solvingPerByte
		return false
	}
	s.debt += int64(work)
	return true
}

// solve appends the body of a record, whose header is in dst from recordAt on.
func (s *solver) solve(dst []byte, recordAt int, b []byte, form shape) ([]byte, outcome) {
	size := form.end - form.bodyAt
	s.debt = max(0, s.debt-int64(form.end)*solvingPerByte)
	s.sites = s.sites[:0]
	for at, limit := 0, min(size+1, len(b)); at < limit; at++ {
		skip := bytes.IndexByte(b[at:limit], '\n')
		if at += skip; skip < 0 {
			break
		}
		s.sites = append(s.sites, at)
	}
	inside := len(s.sites)
	if inside > 0 && s.sites[inside-1] == size {
		inside--
	}
	if form.returns == 0 && (inside == 0 || !s.merged) {
		return append(dst, b[:size]...), untouched
	}

	tried, matches, bestProof, complete := 0, 0, packet.Broken, true
	var extend func(record []byte, site, at, returns int)
	extend = func(record []byte, site, at, returns int) {
		if !complete || returns > len(s.sites)-site {
			return
		}
		if site >= inside {
			record = append(append(record, b[at:size]...), loneReturn[:returns]...)
			proof := s.grammar.verify(record[recordAt:])
			if tried++; tried == 1 || proof > bestProof {
				s.best, bestProof, matches = append(s.best[:0], record[len(dst):]...), proof, 0
			}
			if proof == bestProof {
				matches++
			}
			complete = tried <= mostOriginals && (tried == 1 || s.afford(size+peek))
			return
		}
		next := s.sites[site]
		record = append(record, b[at:next]...)
		// The first original tried is the guess, and CR LF is likelier after text.
		afterText := next >= 2 && text.IsText(b[next-2:next])
		if returns > 0 && afterText {
			extend(append(record, lineEnd...), site+1, next+1, returns-1)
		}
		extend(append(record, lineFeed...), site+1, next+1, returns)
		if returns > 0 && !afterText {
			extend(append(record, lineEnd...), site+1, next+1, returns-1)
		}
		if s.merged {
			extend(append(record, loneReturn...), site+1, next+1, returns)
		}
	}
	dst = append(dst, make([]byte, size+form.returns)...)[:len(dst)]
	extend(dst, 0, 0, form.returns)
	dst = append(dst, s.best...)
	switch {
	case tried == 1 && bestProof != packet.Proven:
		return dst, byLength
	case complete && matches == 1 && bestProof > packet.Broken:
		return dst, byChecksum
	}
	return dst, guessed
}
