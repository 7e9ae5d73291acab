package textdamage

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
)

const (
	// mostOriginals keeps the chance that a 16-bit checksum passes a wrong one near one in a hundred.
	mostOriginals = 729
	// workPerByte and workAllowance bound the work, so that time stays linear.
	workPerByte, workAllowance = 64, 64 << 20
)

// A method says how a record's line ends were worked out.
type method uint8

const (
	untouched method = iota
	byLength
	byChecksum
	byGuess
)

// A workBudget is paid off by the bytes that are restored, and a little by each refusal.
type workBudget struct{ debt int64 }

func (b *workBudget) earn(bytes int) { b.debt = max(0, b.debt-int64(bytes)*workPerByte) }

func (b *workBudget) spend(work int) bool {
	if b.debt > workAllowance {
		b.earn(1)
		return false
	}
	b.debt += int64(work)
	return true
}

// A solver works out which line end each line feed in a record's body stands for, by trying the possible originals.
type solver struct {
	grammar format.Grammar
	merged  bool
	budget  workBudget

	// The rest is about the record at hand.
	body []byte
	// lineFeeds holds their offsets in the body. If one follows the body directly, hasFinalLineFeed is set.
	lineFeeds        []int
	hasFinalLineFeed bool
	// Of the originals tried, best is the first with bestProof, and matches counts all with that proof.
	scratch, best  []byte
	bestProof      packet.Proof
	tried, matches int
	gaveUp         bool
}

// solve returns the likeliest original of the record that damaged starts with. It is valid until the next call.
func (s *solver) solve(damaged []byte, f framing) ([]byte, method) {
	s.budget.earn(f.end)
	s.start(damaged, f)
	if f.lostReturns == 0 && (len(s.lineFeeds) == 0 || !s.merged) {
		return append(s.scratch, s.body...), untouched
	}
	s.extend(s.scratch, 0, f.lostReturns)
	switch {
	case s.tried == 1 && s.bestProof != packet.Proven:
		return s.best, byLength
	case !s.gaveUp && s.matches == 1 && s.bestProof > packet.Broken:
		return s.best, byChecksum
	}
	return s.best, byGuess
}

func (s *solver) start(damaged []byte, f framing) {
	s.body = damaged[f.bodyAt:f.end]
	s.hasFinalLineFeed = bytes.HasPrefix(damaged[f.end:], lf)
	s.lineFeeds = s.lineFeeds[:0]
	for at := 0; ; at++ {
		skip := bytes.IndexByte(s.body[at:], '\n')
		if skip < 0 {
			break
		}
		at += skip
		s.lineFeeds = append(s.lineFeeds, at)
	}
	s.scratch = append(s.scratch[:0], f.header...)
	s.scratch = slices.Grow(s.scratch, len(s.body)+f.lostReturns)
	s.tried = 0
	s.gaveUp = false
}

// extend tries every way to complete a record that is restored up to some number of line feeds, with some carriage
// returns still to place.
func (s *solver) extend(record []byte, done, returns int) {
	places := len(s.lineFeeds) - done
	if s.hasFinalLineFeed {
		places++
	}
	if s.gaveUp || returns > places {
		return
	}
	from := 0
	if done > 0 {
		from = s.lineFeeds[done-1] + 1
	}
	if done == len(s.lineFeeds) {
		record = append(record, s.body[from:]...)
		s.try(append(record, cr[:returns]...))
		return
	}
	at := s.lineFeeds[done]
	record = append(record, s.body[from:at]...)
	// If nothing tells the originals apart, the first is the guess. CR LF is likelier after text.
	afterText := at >= 2 && text.IsText(s.body[at-2:at])
	if returns > 0 && afterText {
		s.extend(append(record, crlf...), done+1, returns-1)
	}
	s.extend(append(record, lf...), done+1, returns)
	if returns > 0 && !afterText {
		s.extend(append(record, crlf...), done+1, returns-1)
	}
	if s.merged {
		s.extend(append(record, cr...), done+1, returns)
	}
}

func (s *solver) try(record []byte) {
	proof := s.grammar.Verify(record)
	s.tried++
	if s.tried == 1 || proof > s.bestProof {
		s.best = append(s.best[:0], record...)
		s.bestProof = proof
		s.matches = 0
	}
	if proof == s.bestProof {
		s.matches++
	}
	if s.tried > 1 {
		s.gaveUp = s.tried > mostOriginals || !s.budget.spend(len(s.body)+peekSize)
	}
}
