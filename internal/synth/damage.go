package synth

import (
	"bytes"
	"math/rand/v2"
	"slices"
)

// An Edit replaces the bytes from Start to End.
type Edit struct {
	Start, End int
	With       []byte
}

// A Case is damaged bytes, and what they are known to hold.
type Case struct {
	Bytes []byte
	// Untouched must come back exact and in order. Touched may come back.
	Untouched, Touched []Packet
}

// Apply makes edits, which must be in order and apart.
func (f File) Apply(edits ...Edit) Case {
	var c Case
	at := 0
	for _, e := range edits {
		c.Bytes, at = append(append(c.Bytes, f.Bytes[at:e.Start]...), e.With...), min(e.End, len(f.Bytes))
	}
	c.Bytes = append(c.Bytes, f.Bytes[at:]...)
	for i, p := range f.Packets {
		for len(edits) > 0 && edits[0].End <= f.Starts[i] {
			edits = edits[1:]
		}
		if len(edits) > 0 && edits[0].Start < f.Starts[i+1] {
			c.Touched = append(c.Touched, p)
		} else {
			c.Untouched = append(c.Untouched, p)
		}
	}
	return c
}

// Noise returns n random bytes.
func Noise(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

// A Harm makes an edit at an offset, reaching at most size bytes on.
type Harm func(r *rand.Rand, at, size int) Edit

// The kinds of harm.
var (
	Zeroed      Harm = func(_ *rand.Rand, at, size int) Edit { return Edit{at, at + size, make([]byte, size)} }
	Overwritten Harm = func(r *rand.Rand, at, size int) Edit { return Edit{at, at + size, Noise(r, size)} }
	Erased      Harm = func(_ *rand.Rand, at, size int) Edit { return Edit{at, at + size, bytes.Repeat([]byte{0xff}, size)} }
	Lost        Harm = func(r *rand.Rand, at, size int) Edit { return Edit{at, at + 1 + r.IntN(size), nil} }
	Inserted    Harm = func(r *rand.Rand, at, size int) Edit { return Edit{at, at, Noise(r, 1+r.IntN(size))} }
	Any         Harm = func(r *rand.Rand, at, size int) Edit {
		return []Harm{Zeroed, Overwritten, Erased, Lost, Inserted}[r.IntN(5)](r, at, size)
	}
)

// Scatter does harm in some places after the file header, one in each equal share of the records.
func (f File) Scatter(r *rand.Rand, harm Harm, places, size int) Case {
	share := (len(f.Bytes) - f.Starts[0]) / places
	edits := make([]Edit, places)
	for i := range edits {
		edits[i] = harm(r, f.Starts[0]+i*share+r.IntN(share-size), size)
	}
	return f.Apply(edits...)
}

// A Score holds packets against a Case.
type Score struct{ Back, Invented int }

// Score counts the untouched packets that came back exact and in order, and
// the packets that have neither the time nor the bytes of a touched one.
func (c Case) Score(got []Packet) (s Score) {
	type key struct {
		time   int64
		length uint32
		data   string
	}
	wanted, times, payloads := map[key][]int{}, map[int64]int{}, map[string]bool{}
	for i, p := range c.Untouched {
		k := key{p.Time, p.Length, string(p.Data)}
		wanted[k] = append(wanted[k], i)
	}
	for _, p := range c.Touched {
		times[p.Time], payloads[string(p.Data)] = max(times[p.Time], len(p.Data)+1), true
	}
	last := -1
	for _, p := range got {
		places := wanted[key{p.Time, p.Length, string(p.Data)}]
		if i, _ := slices.BinarySearch(places, last+1); i < len(places) {
			s.Back, last = s.Back+1, places[i]
		} else if len(p.Data) >= times[p.Time] && !payloads[string(p.Data)] {
			s.Invented++
		}
	}
	return s
}
