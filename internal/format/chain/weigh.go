package chain

import (
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// A weigher weighs the evidence that some bytes are a record of a file. It is that file's resync.Framer.
type weigher struct {
	file *File
	// sliceSize is the captured length of the last packet that was captured only in part.
	sliceSize int
}

func (w *weigher) learn(r *Record) {
	if uint32(r.Captured) < r.Length {
		w.sliceSize = r.Captured
	}
}

// weigh weighs all but the time of the record that b starts with.
func (w *weigher) weigh(b []byte, r *Record) resync.Bits {
	if !r.holdsPacket() {
		return r.Bits
	}
	return r.Bits + w.weighLengths(r) + weighContent(b, r)
}

func (w *weigher) weighLengths(r *Record) resync.Bits {
	switch {
	case r.Captured == 0:
		return resync.BitsUnusual
	case r.NoLength:
		return 0
	case uint32(r.Captured) > r.Length:
		return resync.BitsUnlikely
	case uint32(r.Captured) == r.Length, r.Captured == w.sliceSize:
		return resync.BitsUsualLengths
	}
	return resync.BitsLooseLengths
}

func weighContent(b []byte, r *Record) resync.Bits {
	if r.prefixSize > 0 || r.Role == Unsupported {
		return 0
	}
	switch packet.Examine(r.Link, r.data(b), r.Length) {
	case packet.Measured:
		return resync.BitsMeasured
	case packet.Linked:
		return resync.BitsLinked
	}
	return 0
}

// isUsual reports whether a record looks as most do, whatever its time.
func (w *weigher) isUsual(b []byte, r *Record) bool { return w.weigh(b, r) >= resync.BitsUsualLengths }

// Scan implements resync.Framer. No filter suits all formats, and reading a header costs little more.
func (*weigher) Scan(_ []byte, from, to int) int { return min(from, to) }

// Candidate implements resync.Framer.
func (w *weigher) Candidate(b []byte) (resync.Candidate, bool) {
	r, ok := w.file.read(b)
	if !ok {
		return resync.Candidate{}, false
	}
	bits := w.weigh(b, &r)
	if w.file.RelativeTimes { // a near time must not be enough
		bits += resync.BitsUnheardOf
	}
	return resync.Candidate{Size: r.Size, Time: r.Time, Bits: bits, Untimed: r.Untimed}, true
}

// noFileHeaders is the catalog for searches. A file header amid damage is likelier to lie in a packet than to start
// a joined file, and following it would lose the rest of this one.
var noFileHeaders = resync.NewCatalog()

func (w *weigher) newSeeker(budget *resync.Budget) *resync.Seeker {
	return resync.NewSeeker(w, noFileHeaders, budget)
}
