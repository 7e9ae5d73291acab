package resync

import (
	"bytes"
	"slices"
	"testing"
)

const notFound = -1

func seek(v View, settings ...setting) int {
	at, found := newSeeker(settings...).Seek(v, 0, len(v.Data))
	if !found {
		return notFound
	}
	return at
}

func TestSeek(t *testing.T) {
	check(t, "a record", seek(view(junk(5000), chain(now, 2))), 5000)
	check(t, "none", seek(view(junk(5000))), notFound)
	check(t, "a joined file", seek(view(junk(7), standard.Header(), chain(nextYear, 200))), 7)
	check(t, "past stale records", seek(view(chain(lastYear, 3), chain(now, 2))), 3*recordSize)
	nested := slices.Concat(standard.Header(), chain(lastYear, 3), junk(9))
	check(t, "past a nested file", seek(view(nested, chain(now, 2))), len(nested))
}

func TestFillPatternHoldsNoRecord(t *testing.T) {
	fill := bytes.Repeat(standard.Words(84), 1000)
	v := view(fill, chain(now, 1))
	s := newSeeker()
	s.framer = generousFormat{}
	at, _, _ := s.NextCredible(v, 0, len(v.Data))
	check(t, "skipped all but its end", at >= len(fill)-2*MaxHeaderSize, true)
	check(t, "the record after it", seek(v), len(fill))
}

func TestIsCredible(t *testing.T) {
	credible := func(v View) bool { return newSeeker().isCredible(v, 0, first(v)) }
	unknownTime := record(nextYear, recordSize)
	check(t, "a near time", credible(view(chain(now, 1), junk(20))), true)
	check(t, "lengths alone", credible(view(unknownTime, junk(20))), false)
	check(t, "a successor", credible(view(chain(nextYear, 2))), true)
	check(t, "a successor of another time", credible(view(unknownTime, chain(lastYear, 1))), false)
	check(t, "a file header after it", credible(view(unknownTime, standard.Header())), true)
	check(t, "the end after it", credible(view(record(now+Day, recordSize))), true)
	check(t, "cut by the end", credible(view(record(now+Day, recordSize)[:50])), false)
}

func TestIsMisalignedHeader(t *testing.T) {
	s := newSeeker()
	v := view(junk(FieldSize), chain(now, 1), junk(40))
	check(t, "a better header is near", s.IsMisalignedHeader(v, 0, Convincing), true)
	check(t, "one that is hardly better", s.IsMisalignedHeader(v, 0, Certain), false)
	check(t, "not against itself", s.IsMisalignedHeader(v, FieldSize, 0), false)
	weak := view(junk(FieldSize), chain(nextYear, 1))
	check(t, "the other is implausible", s.IsMisalignedHeader(weak, 0, 0), false)
	noTime := view(junk(FieldSize), record(untimed, recordSize))
	check(t, "the other has no time", s.IsMisalignedHeader(noTime, 0, 0), false)
}

func TestCertainHeaderIsNotMisaligned(t *testing.T) {
	s := newSeeker()
	s.framer = generousFormat{}
	check(t, "beside a better one", s.IsMisalignedHeader(view(junk(FieldSize), chain(now, 1)), 0, Certain), false)
}

// generousFormat weighs every packet as if an IP header confirmed its length.
type generousFormat struct{ testFormat }

func (generousFormat) Candidate(b []byte) (Candidate, bool) {
	c, ok := testFormat{}.Candidate(b)
	c.Bits += BitsMeasured
	return c, ok
}

func TestUntimedRecordHasNoTimeBits(t *testing.T) {
	check(t, "bits", newSeeker().TimeBits(Candidate{Time: now, Untimed: true}), 0)
}
