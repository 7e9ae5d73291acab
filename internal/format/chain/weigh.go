package chain

import (
	"math"

	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// A weigher weighs the evidence that some bytes are a record of a file. It is that file's resync.Framer.
type weigher struct {
	file *File
	// sliceSize is the captured length of the last packet that was captured only in part.
	sliceSize int
	// longest is the greatest length on the wire so far.
	longest uint32
	// expectsLinkHeader says that the first packets all had a well-formed link header.
	expectsLinkHeader bool
}

func (w *weigher) learn(r *Record) {
	w.longest = max(w.longest, r.Length)
	if uint32(r.Captured) < r.Length {
		w.sliceSize = r.Captured
	}
}

// weigh weighs all but the time of the record that b starts with.
func (w *weigher) weigh(b []byte, r *Record) resync.Bits {
	if !r.holdsPacket() {
		return r.Bits
	}
	return r.Bits + w.weighLengths(r) + w.weighContent(b, r)
}

func (w *weigher) weighLengths(r *Record) resync.Bits {
	switch {
	case r.EmptyByKind:
		return resync.BitsUsualLengths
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

func (w *weigher) weighContent(b []byte, r *Record) resync.Bits {
	var bits resync.Bits
	fit := r.examine(b)
	switch {
	case fit == packet.Measured:
		return resync.BitsMeasured
	case fit == packet.Linked:
		bits = resync.BitsLinked
	case fit == packet.Foreign && w.expectsLinkHeader:
		bits = resync.BitsUnheardOf
	}
	if w.isOutOfRange(r) {
		bits += resync.BitsUnlikely
	}
	return bits
}

func (w *weigher) isOutOfRange(r *Record) bool {
	const usualFrame, factor = 1600, 4
	return w.longest > 0 && r.Length > max(usualFrame, factor*w.longest)
}

// examine says how well the packet of the record that b starts with suits its link type.
func (r *Record) examine(b []byte) packet.Fit {
	if r.prefixSize > 0 || r.Role == Unsupported || r.Role == Supplement {
		return packet.Unknown
	}
	return packet.Examine(r.Link, r.data(b), r.Length)
}

// isUsual reports whether a record looks as most do, whatever its time.
func (w *weigher) isUsual(b []byte, r *Record) bool { return w.weigh(b, r) >= resync.BitsUsualLengths }

// isRoutineSuccessor reports whether a record leaves no doubt that it follows another.
func (w *weigher) isRoutineSuccessor(r, next *Record) bool {
	return isTimely(r, next) && (!w.file.RelativeTimes || next.Bits+w.weighLengths(next) >= resync.BitsUsualLengths)
}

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
	if !IsWritable(r.Time) {
		r.Time = math.MaxInt64 // which is near to nothing
	}
	return resync.Candidate{Size: r.Size, Time: r.Time, Bits: bits, Untimed: r.Untimed}, true
}

// noFileHeaders is the catalog for searches. A file header amid damage is likelier to lie in a packet than to start
// a joined file, and following it would lose the rest of this one.
var noFileHeaders = resync.NewCatalog()

func (w *weigher) newSeeker(budget *resync.Budget) *resync.Seeker {
	return resync.NewSeeker(w, noFileHeaders, budget)
}
