package chain

import (
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// mostHops is how many records after a jump in time may be needed to bear it out.
const mostHops = 4

// A framing says what lies where a record was expected.
type framing struct {
	status resync.Status
	record Record
	// size is how many bytes the record really takes up. If the status is Undecided, the view must grow to it.
	size int
	// slack is how many unused bytes follow the record.
	slack int64
}

var junk = framing{status: resync.Junk}

// classify frames the record that v starts with. The next record, or the file's table, must bear it out. If neither
// does, or the record is odd itself, classifyDoubtful decides.
func (d *decoder) classify(v resync.View) framing {
	r, ok := d.file.read(v.Data)
	switch {
	case len(v.Data) < d.file.HeaderSize && v.Edge == resync.End:
		return framing{status: resync.PartialHeader}
	case len(v.Data) < d.file.HeaderSize:
		return framing{status: resync.Undecided, size: d.file.HeaderSize}
	case !ok:
		return junk
	case r.Size > len(v.Data) && v.Edge != resync.End:
		return framing{status: resync.Undecided, size: r.Size}
	case r.Role == EndMark && r.Size <= len(v.Data):
		return framing{status: resync.Sound, record: r, size: r.Size}
	case d.isLoneUnsupported(v, &r):
		return d.classifyDoubtful(v, r, false)
	}
	after := d.weighNextRecord(v, &r)
	if d.isPlainlySound(v.Data, &r, after) {
		return framing{status: resync.Sound, record: r, size: r.Size}
	}
	if slack := d.slackAfter(v, &r); slack > 0 {
		return framing{status: resync.Sound, record: r, size: r.Size, slack: slack}
	}
	return d.classifyDoubtful(v, r, after != noNextRecord)
}

// isLoneUnsupported recognises a record whose medium is likelier to be damaged than to be real.
// Without salvage, reading stops at it either way.
func (d *decoder) isLoneUnsupported(v resync.View, r *Record) bool {
	if r.Role != Unsupported || !d.in.Salvages() || !d.hasPacket || r.Size > len(v.Data) {
		return false
	}
	next, ok := d.file.read(v.Data[r.Size:])
	return !ok || next.Note != r.Note
}

// isPlainlySound reports whether a record needs no search for another that starts inside it.
func (d *decoder) isPlainlySound(b []byte, r *Record, after nextRecordEvidence) bool {
	if after == noNextRecord {
		return false
	}
	bits := d.weigher.weigh(b, r)
	switch {
	case bits >= resync.Convincing:
		return after == sureNextRecord || d.isOnTime(r)
	case after != sureNextRecord, r.Size > d.seeker.Largest: // a corrupt length is usually a large one
		return false
	}
	return d.isOnTime(r) || bits >= resync.BitsUsualLengths
}

// classifyDoubtful frames a record that is odd itself, or that no record follows.
func (d *decoder) classifyDoubtful(v resync.View, r Record, isFollowed bool) framing {
	isCutByEnd := r.Size > len(v.Data)
	from := 1
	if isCutByEnd && d.isCredible(v.Data, &r) { // its own header, read a few bytes off, may seem to end with the input
		from = max(from, r.DataAt)
	}
	next, isOverlapped := d.Resync(v, from, min(r.Size, len(v.Data)))
	switch {
	case isFollowed && !(isOverlapped && d.chainsOn(v, next, r.Size)):
		return framing{status: resync.Sound, record: r, size: r.Size}
	case isCutByEnd && !isOverlapped && r.DataAt >= len(v.Data):
		return framing{status: resync.PartialHeader}
	case isCutByEnd && !isOverlapped && (d.isOnTime(&r) || d.weigher.isUsual(v.Data, &r)):
		return d.keepPart(v.Data, resync.CutByEnd, framing{status: resync.PartialHeader})
	case isCutByEnd && !isOverlapped, !d.isCredible(v.Data, &r):
		return junk
	case isOverlapped:
		return d.keepPart(v.Data[:next], resync.CutByNext, junk)
	case r.Role == Unsupported: // the damage may have reached a trailer that gives the medium
		return d.keepPart(v.Data[:r.DataAt+r.Captured], resync.Unconfirmed, junk)
	}
	return framing{status: resync.Unconfirmed, record: r, size: r.Size}
}

// chainsOn reports whether the records from an offset in v reach an end, or are several.
// Those that a packet only seems to hold break off at once.
func (d *decoder) chainsOn(v resync.View, from, end int) bool {
	at := from
	for hops := 0; at < end && hops < mostHops; hops++ {
		r, ok := d.file.read(v.Data[at:])
		if !ok {
			return false
		}
		at += r.Size
	}
	return at <= len(v.Data)
}

// keepPart frames a record of which only b remains. If that is not enough for a packet, it returns otherwise.
func (d *decoder) keepPart(b []byte, status resync.Status, otherwise framing) framing {
	r, ok := d.file.read(b)
	if !ok || r.DataAt >= len(b) || r.Captured == 0 {
		return otherwise
	}
	if r.Role == Unlabelled && d.hasPacket {
		r.Link = d.lastLink
	}
	fitsLink := r.Role == Unlabelled && packet.Examine(r.Link, r.data(b), r.Length) >= packet.Linked
	if r.Role != Ordinary && !fitsLink {
		return otherwise
	}
	return framing{status: status, record: r, size: len(b)}
}

// isOnTime reports whether a record's time is near those before it, as far as there are any.
func (d *decoder) isOnTime(r *Record) bool {
	return r.Untimed || !d.seeker.Clock.IsSet() && IsWritable(r.Time) || d.isNearClock(r.Time)
}

func (d *decoder) isNearClock(time int64) bool {
	clock := &d.seeker.Clock
	return clock.IsSet() && IsWritable(time) && (areNear(clock.Last(), time) || clock.Nearness(time) >= resync.BitsHour)
}

// isCredible reports whether a record is believable with no other to bear it out.
func (d *decoder) isCredible(b []byte, r *Record) bool {
	bits := d.weigher.weigh(b, r)
	switch {
	case !d.isOnTime(r):
		return bits >= resync.Convincing
	case d.file.RelativeTimes && r.holdsPacket():
		return bits > resync.BitsLooseLengths
	}
	return bits > 0
}

// A nextRecordEvidence says how sure it is that another record, or the end of the records, comes where a record ends.
type nextRecordEvidence uint8

const (
	noNextRecord     nextRecordEvidence = iota
	likelyNextRecord                    // what comes reads as records, but the time jumps
	sureNextRecord
)

// weighNextRecord looks past the record that v starts with.
func (d *decoder) weighNextRecord(v resync.View, r *Record) nextRecordEvidence {
	if r.Size > len(v.Data) {
		return noNextRecord
	}
	next, ok := d.file.read(v.Data[r.Size:])
	isLastCounted := d.records+1 == d.file.Count && d.place.to == Endless
	switch {
	case d.endsRecords(v, r.Size), ok && d.weigher.isRoutineSuccessor(r, &next):
		return sureNextRecord
	case isLastCounted, d.chainGoesOn(v, r):
		return likelyNextRecord
	}
	return noNextRecord
}

// endsRecords reports whether a stretch ends at an offset in v, or too little follows it to tell.
func (d *decoder) endsRecords(v resync.View, at int) bool {
	b := v.Data[at:]
	if len(b) < d.file.HeaderSize || d.offset()+int64(at) == d.place.to || d.startsFile(b) {
		return true
	}
	next, ok := d.file.read(b)
	return ok && (next.Role == EndMark || next.Untimed && next.DataAt > len(b))
}

// chainGoesOn follows the records after the one that v starts with, until one is beyond doubt or several are plausible.
func (d *decoder) chainGoesOn(v resync.View, r *Record) bool {
	at, before := r.Size, *r
	allPlausible := true
	for range mostHops {
		if at > len(v.Data) {
			return allPlausible
		}
		if d.endsRecords(v, at) {
			return true
		}
		next, ok := d.file.read(v.Data[at:])
		if !ok {
			return false
		}
		isNear := isTimely(&before, &next) || d.isNearClock(next.Time) && next.hasLengthsInOrder()
		isSlicedAlike := next.Captured == before.Captured && next.hasLengthsInOrder()
		isUsual := isSlicedAlike || d.weigher.isUsual(v.Data[at:], &next)
		if !next.Untimed {
			if isNear && (isUsual || !d.file.RelativeTimes) {
				return true
			}
			isOddAlike := !before.hasLengthsInOrder() && next.Captured > 0 && areNear(before.Time, next.Time)
			allPlausible = allPlausible && (isUsual || isNear || isOddAlike)
			before = next
		}
		at += next.Size
	}
	return allPlausible
}

// isTimely reports whether a record with lengths in order is near another in time.
func isTimely(r, next *Record) bool {
	return !r.Untimed && !next.Untimed && areNear(r.Time, next.Time) && next.hasLengthsInOrder()
}

func (r *Record) hasLengthsInOrder() bool {
	return !r.holdsPacket() || r.EmptyByKind || r.Captured > 0 && uint32(r.Captured) <= r.Length
}

// slackAfter returns how many bytes the file's table leaves unused after the record that v starts with.
func (d *decoder) slackAfter(v resync.View, r *Record) int64 {
	if d.file.NextListed == nil || r.Size > len(v.Data) || r.holdsPacket() && !d.weigher.isUsual(v.Data, r) {
		return 0
	}
	next, isListed := d.file.NextListed(d.offset())
	if !isListed {
		return 0
	}
	return next - d.offset() - int64(r.Size)
}
