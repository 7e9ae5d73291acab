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

// classify frames the record that v starts with.
func (d *decoder) classify(v resync.View) framing {
	if len(v.Data) < d.file.HeaderSize {
		return endInHeader(v, d.file.HeaderSize)
	}
	r, ok := d.file.read(v.Data)
	switch {
	case !ok:
		return junk
	case r.Size > len(v.Data) && v.Edge != resync.End:
		return framing{status: resync.Undecided, size: r.Size}
	case r.Role == EndMark && r.Size <= len(v.Data):
		return framing{status: resync.Sound, record: r, size: r.Size}
	}
	isFollowed := d.isFollowed(v, &r)
	if isFollowed && (d.isOnTime(&r) || d.weigher.isUsual(v.Data, &r)) {
		return framing{status: resync.Sound, record: r, size: r.Size}
	}
	if slack := d.slackAfter(v, &r); slack > 0 {
		return framing{status: resync.Sound, record: r, size: r.Size, slack: slack}
	}
	return d.classifyDoubtful(v, r, isFollowed)
}

func endInHeader(v resync.View, headerSize int) framing {
	if v.Edge == resync.End {
		return framing{status: resync.PartialHeader}
	}
	return framing{status: resync.Undecided, size: headerSize}
}

// classifyDoubtful frames a record that is odd itself, or that no record follows.
func (d *decoder) classifyDoubtful(v resync.View, r Record, isFollowed bool) framing {
	next, isOverlapped := d.Resync(v, 1, min(r.Size, len(v.Data)))
	isCutByEnd := r.Size > len(v.Data)
	switch {
	case isFollowed && !isOverlapped:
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
	if r.Role != Packet && !fitsLink {
		return otherwise
	}
	return framing{status: status, record: r, size: len(b)}
}

// isOnTime reports whether a record's time is near those before it, as far as there are any.
func (d *decoder) isOnTime(r *Record) bool {
	return r.Untimed || !d.seeker.Clock.IsSet() || d.isNearClock(r.Time)
}

func (d *decoder) isNearClock(time int64) bool {
	clock := &d.seeker.Clock
	return clock.IsSet() && (areNear(clock.Last(), time) || clock.Nearness(time) >= resync.BitsHour)
}

// isCredible reports whether a record is believable with no other to bear it out.
func (d *decoder) isCredible(b []byte, r *Record) bool {
	bits := d.weigher.weigh(b, r)
	if d.isOnTime(r) {
		return bits > 0
	}
	return bits >= resync.Convincing
}

// isFollowed reports whether another record, or the end of the records, comes where the one that v starts with ends.
func (d *decoder) isFollowed(v resync.View, r *Record) bool {
	at, before := r.Size, *r
	allUsual := true
	for hops := range mostHops {
		if at > len(v.Data) {
			return hops > 0 && allUsual
		}
		b := v.Data[at:]
		if len(b) < d.file.HeaderSize || d.offset()+int64(at) == d.place.to || d.startsFile(b) {
			return true
		}
		next, ok := d.file.read(b)
		switch {
		case !ok:
			return false
		case next.Role == EndMark, next.DataAt > len(b):
			return true
		case isTimely(&before, &next), !next.Untimed && d.isNearClock(next.Time) && next.hasLengthsInOrder():
			return true
		case !next.Untimed:
			allUsual = allUsual && d.weigher.isUsual(b, &next)
			before = next
		}
		at += next.Size
	}
	return allUsual
}

// isTimely reports whether one record is an ordinary successor of another.
func isTimely(r, next *Record) bool {
	return !r.Untimed && !next.Untimed && areNear(r.Time, next.Time) && next.hasLengthsInOrder()
}

func (r *Record) hasLengthsInOrder() bool {
	return !r.holdsPacket() || r.Captured > 0 && uint32(r.Captured) <= r.Length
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
