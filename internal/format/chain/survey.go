package chain

import (
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

const (
	// A chain that fills a whole file needs the evidence of two records. One that breaks off needs that of six.
	bitsForWholeFile, bitsForPart = 2 * resync.Convincing, 6 * resync.Convincing
	// bitsEvenEnd is for a chain that ends just where the file does.
	bitsEvenEnd resync.Bits = 12
	// mostExamined is how many packets are enough to show what they are like.
	mostExamined = 256
	// longestDamagedStart is how far into a file with no magic number its first chain is sought: two disk blocks.
	longestDamagedStart = 8 << 10
)

// A survey sums up one unbroken chain of records in a sample.
type survey struct {
	records int
	// bits weighs the first records, as many as make a long chain.
	bits resync.Bits
	// link is that of the first packet, or else the file's.
	link                  variants.LinkType
	hasPacket, hasWrapped bool
	// fitting and foreign count the first packets that have, and that lack, a header of their link type.
	fitting, foreign int
	// The chain ends where the file does (even), inside its last record (ragged), or at junk (broken).
	even, ragged, broken bool
}

func surveyFrom(file *File, v resync.View, start int64) survey {
	s := survey{link: file.Link}
	w := weigher{file: file}
	end := min(file.Stretches[0].To, int64(len(v.Data)))
	var before int64
	for at := start; at < end; {
		b := v.Data[at:]
		r, ok := file.read(b)
		if !ok || r.Size > len(b) {
			s.broken = !ok && len(b) >= file.HeaderSize
			s.ragged = !s.broken && v.Edge == resync.End
			return s
		}
		if s.records < resync.LongChain {
			s.bits += w.weigh(b, &r) + weighStep(before, &r)
			w.learn(&r)
		}
		if s.records < mostExamined && r.Role == Ordinary {
			s.countFit(r.examine(b))
		}
		if !r.Untimed {
			before = r.Time
		}
		s.records++
		s.hasWrapped = s.hasWrapped || r.IsWrapped
		if r.Role == Ordinary && !s.hasPacket {
			s.link = r.Link
			s.hasPacket = true
		}
		if r.Role == EndMark {
			break
		}
		at += int64(r.Size)
	}
	s.even = v.Edge == resync.End
	return s
}

func (s *survey) countFit(fit packet.Fit) {
	switch {
	case fit >= packet.Linked:
		s.fitting++
	case fit == packet.Foreign:
		s.foreign++
	}
}

// showsLinkHeaders allows for the last packet of a broken chain, which the damage may reach into.
func (s *survey) showsLinkHeaders() bool {
	return s.fitting > 0 && (s.foreign == 0 || s.foreign == 1 && s.broken)
}

// weighStep weighs a record's time against the one before, which is zero for the first.
func weighStep(before int64, r *Record) resync.Bits {
	switch {
	case r.Untimed, r.Time == before: // the rows of a table repeat themselves too
		return 0
	case before == 0 && resync.IsDated(r.Time):
		return resync.BitsFraction
	case !resync.IsDated(r.Time):
		return min(resync.Nearness(before, r.Time), resync.BitsUnsetClock)
	}
	return resync.Nearness(before, r.Time)
}

// isConvincing decides whether a sample with no magic number is a capture. HeaderBits weighs its file header.
func (s *survey) isConvincing(headerBits resync.Bits) bool {
	bits := s.bits + headerBits
	weighed := resync.Bits(min(s.records, resync.LongChain))
	switch {
	case s.records == 0, bits < weighed*resync.Plausible:
		return false
	case s.even:
		return bits+bitsEvenEnd >= bitsForWholeFile
	case s.broken:
		return bits >= bitsForPart
	}
	return bits >= bitsForWholeFile+resync.Convincing
}

// findLaterChain looks for a long chain soon after the offset where the first record should be.
func findLaterChain(file *File, v resync.View, start int) (survey, bool) {
	const mostTries = 8
	seeker := (&weigher{file: file}).newSeeker(new(resync.Budget))
	to := min(len(v.Data), longestDamagedStart)
	from := start + 1
	for range mostTries {
		at, _, found := seeker.NextCredible(v, from, to)
		if !found {
			break
		}
		s := surveyFrom(file, v, int64(at))
		if s.records >= resync.LongChain && s.bits >= resync.LongChain*resync.Convincing {
			return s, true
		}
		from = at + 1
	}
	return survey{}, false
}
