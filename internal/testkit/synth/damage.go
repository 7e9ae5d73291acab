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
		c.Bytes = append(c.Bytes, f.Bytes[at:e.Start]...)
		c.Bytes = append(c.Bytes, e.With...)
		at = min(e.End, len(f.Bytes))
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
	Zeroed Harm = func(_ *rand.Rand, at, size int) Edit {
		return Edit{Start: at, End: at + size, With: make([]byte, size)}
	}
	Overwritten Harm = func(r *rand.Rand, at, size int) Edit {
		return Edit{Start: at, End: at + size, With: Noise(r, size)}
	}
	Erased Harm = func(_ *rand.Rand, at, size int) Edit {
		return Edit{Start: at, End: at + size, With: bytes.Repeat([]byte{0xff}, size)}
	}
	Lost Harm = func(r *rand.Rand, at, size int) Edit {
		return Edit{Start: at, End: at + 1 + r.IntN(size)}
	}
	Inserted Harm = func(r *rand.Rand, at, size int) Edit {
		return Edit{Start: at, End: at, With: Noise(r, 1+r.IntN(size))}
	}
	Any Harm = func(r *rand.Rand, at, size int) Edit {
		harms := []Harm{Zeroed, Overwritten, Erased, Lost, Inserted}
		return harms[r.IntN(len(harms))](r, at, size)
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
	wanted := map[key][]int{}
	// times holds, for the time of each touched packet, a size that is too large to be that packet.
	times := map[int64]int{}
	payloads := map[string]bool{}
	for i, p := range c.Untouched {
		k := key{time: p.Time, length: p.Length, data: string(p.Data)}
		wanted[k] = append(wanted[k], i)
	}
	for _, p := range c.Touched {
		times[p.Time] = max(times[p.Time], len(p.Data)+1)
		payloads[string(p.Data)] = true
	}
	last := -1
	for _, p := range got {
		places := wanted[key{time: p.Time, length: p.Length, data: string(p.Data)}]
		i, _ := slices.BinarySearch(places, last+1)
		if i < len(places) {
			s.Back++
			last = places[i]
		} else if len(p.Data) >= times[p.Time] && !payloads[string(p.Data)] {
			s.Invented++
		}
	}
	return s
}
