package resync

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
)

const (
	// now is the time of the last record before the damage.
	now      int64 = 1_700_000_000 * Second
	lastYear       = now - 365*Day
	nextYear       = now + 365*Day
	// untimed is the time that testFormat reads as none.
	untimed int64 = 77 * Day

	headerSize, fileHeaderSize = 16, 24
	recordSize                 = 100
)

var standard = synth.Standard(synth.Little)

// testFormat is little-endian pcap, weighed by its lengths alone.
type testFormat struct{}

func (testFormat) Scan(b []byte, from, to int) int {
	const capturedAt = 8
	last := min(to, len(b)-headerSize+1)
	if from >= last {
		return to
	}
	at := ScanLengths(b[capturedAt:], wire.Little, from, last)
	if at == last {
		return to
	}
	return at
}

func (testFormat) Candidate(b []byte) (Candidate, bool) {
	if len(b) < headerSize {
		return Candidate{}, false
	}
	word := func(i int) int64 { return int64(binary.LittleEndian.Uint32(b[i*FieldSize:])) }
	c := Candidate{Size: headerSize + int(word(2)&0xffff), Time: word(0)*Second + word(1)*1000, Bits: BitsUnheardOf}
	if word(2) == word(3) {
		c.Bits = BitsUsualLengths + BitsFraction
	}
	if word(0)*Second == untimed {
		c = Candidate{Size: c.Size, Bits: Convincing, Untimed: true}
	}
	return c, word(1) < 1e6 && word(2) > 0 && word(2) <= 0xffff
}

func (testFormat) Magics() [][4]byte { return [][4]byte{[4]byte(standard.Header())} }

func (testFormat) IsHeader(b []byte) bool { return bytes.HasPrefix(b, standard.Header()) }

func (f testFormat) LeadsTo(b []byte, first, last int) bool {
	return f.IsHeader(b) && WalkTo(b, fileHeaderSize, first, last, func(rest []byte) (int, bool) {
		c, ok := f.Candidate(rest)
		return c.Size, ok
	})
}

// junk returns bytes that hold no record.
func junk(n int) []byte { return bytes.Repeat([]byte{0xee}, n) }

func record(time int64, size int) []byte {
	data := junk(size - headerSize)
	return standard.AppendRecord(nil, synth.Packet{Time: time, Length: uint32(len(data)), Data: data})
}

// chain returns n records, a millisecond apart.
func chain(start int64, n int) []byte {
	var b []byte
	for i := range int64(n) {
		b = append(b, record(start+(i+1)*Second/1000, recordSize)...)
	}
	return b
}

func view(parts ...[]byte) View { return View{Data: slices.Concat(parts...), Edge: End} }

// A setting changes what a Seeker knows.
type setting func(*Seeker)

func hasNested(s *Seeker) { s.HasNestedCapture = true }
func undamaged(s *Seeker) { s.Damaged = false }
func noClock(s *Seeker)   { s.Clock = Clock{} }
func expecting(s *Seeker) { s.Clock.Expect(now) }
func exhausted(s *Seeker) { s.budget.Spend(allowance + 1) }
func justBegun(s *Seeker) { s.Clock = clockOf(now) }
func erratic(s *Seeker)   { s.Clock = clockOf(now, now-Hour, now, now-Hour, now, now-Hour, now) }

func largest(size int) setting { return func(s *Seeker) { s.Largest = size } }

// newSeeker returns a Seeker that has read 200 records up to now, and met damage.
func newSeeker(settings ...setting) *Seeker {
	s := NewSeeker(testFormat{}, NewCatalog(testFormat{}), new(Budget))
	for range 200 {
		s.Learn(recordSize, now)
	}
	s.Damaged = true
	for _, set := range settings {
		set(s)
	}
	return s
}

func clockOf(times ...int64) Clock {
	var c Clock
	for _, time := range times {
		c.Learn(time)
	}
	return c
}

func first(v View) Candidate {
	c, _ := testFormat{}.Candidate(v.Data)
	return c
}

// check is the test of one rule.
func check[T comparable](t *testing.T, rule string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", rule, got, want)
	}
}
