package ngblock

import "math/bits"

// Words says how a writer filled the two words of a time. The zero value is as specified: the high and the low half
// of one count of ticks.
type Words struct {
	// Exchanged says that the low word comes first.
	Exchanged bool
	// PerSecond, unless zero, says that the high word holds seconds, and the low word ticks of which that many make one.
	PerSecond uint32
}

// Count returns the count of ticks that a time stands for, from its words as Ticks reads them.
func (w Words) Count(written uint64) uint64 {
	if w.Exchanged {
		written = bits.RotateLeft64(written, 32)
	}
	if w.PerSecond == 0 {
		return written
	}
	return written>>32*uint64(w.PerSecond) + uint64(uint32(written))
}

// IsInRange reports whether the fraction of a time, if it has one, is less than a second.
func (w Words) IsInRange(written uint64) bool {
	fraction := uint32(Words{Exchanged: w.Exchanged}.Count(written))
	return w.PerSecond == 0 || fraction < w.PerSecond
}
