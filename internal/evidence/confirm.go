package evidence

import (
	"math"
)

// strict reports whether a header is one that any reader takes as it is.
func (j *Judge) strict(h Head) bool {
	return h.Captured <= min(h.Original, j.maxPacket) && !h.Overflows(j.Tick) && !h.BadSize
}

// opens reports whether a record or a file starts at an offset, on its own
// evidence and on that of its time beside that of the record before.
func (j *Judge) opens(v View, at int, before Head) bool {
	switch {
	case v.endsAt(at):
		return true
	case at+j.HeadSize > len(v.Data):
		return false
	}
	b := v.Data[at:]
	h := j.likelyHead(b)
	near := nearness(j.time(before), j.time(h))
	c, ok := j.claim(b)
	if ok && j.isStray(v, at, c) {
		return false
	}
	// A near time is enough here: one wrong length in the next record is that record's fault.
	if near >= bitsMinute && (h.Captured-1 < j.maxPacket || h.Original-1 < j.maxPacket) {
		return true
	}
	return ok && c.bits+max(near, j.timeBits(c)) >= plausible || j.catalog.IsHeader(b)
}

// runsOn reports whether well-formed records follow from an offset, however odd.
// Junk seldom makes one such header, and hardly ever several in a row.
func (j *Judge) runsOn(v View, at int) bool {
	const enough = 4
	for hops, blanks := 0, 0; hops < enough; {
		if at+j.HeadSize > len(v.Data) {
			// The stream may end, or rest, at a record's end, in the next header, or in a later record.
			inHeader := at < len(v.Data)
			return v.endsAt(at) || v.Edge == Stalled && inHeader || v.Edge != More && !j.Damaged && (inHeader || hops > 0)
		}
		b := v.Data[at:]
		h := j.likelyHead(b)
		switch {
		case j.catalog.IsHeader(b):
			return true
		case h.Captured > j.maxPacket:
			return false
		case h.blank():
			if blanks++; blanks > mostBlanks || !j.allowsBlanks() && !j.isLoneBlank(v, at) {
				return false
			}
		case hops == 0 && j.isJunk(v.From(at), h), !j.strict(h) && j.weighHead(h) < bitsUnheardOf:
			return false
		default:
			hops++
		}
		at += j.Size(h)
	}
	return true
}

// mostBlanks is how many empty packets at time zero may follow each other. More are a run of zeros.
const mostBlanks = 8

// allowsBlanks reports whether a header of zeros could be an empty packet at time zero.
func (j *Judge) allowsBlanks() bool {
	if j.Damaged {
		return j.clock.recent[0] < second && j.habits.often(j.habits.empty)
	}
	return j.clock.recent[0] < distinctiveFrom || j.habits.empty > 0 || j.restless > 0
}

// isLoneBlank reports whether the zeros at an offset are one header between records, in a file that any reader takes so.
func (j *Judge) isLoneBlank(v View, at int) bool {
	next := at + j.HeadSize
	return !j.Damaged && next+j.HeadSize <= len(v.Data) && j.Head(v.Data[next:]).Captured > 0 && j.strict(j.Head(v.Data[next:]))
}

// isJunk judges a header that lies where a record should, and leads to another.
// In a file that is otherwise sound, whatever readers accept is a record.
func (j *Judge) isJunk(v View, h Head) bool {
	b, time := v.Data, j.time(h)
	if !j.Damaged && j.strict(h) {
		// No writer repeats one word for ever, or dates one packet centuries from the others.
		if end := j.Size(h); h.vacant() && (end+j.HeadSize <= len(b) && j.Head(b[end:]).vacant() || isFilling(b[j.HeadSize-4:])) {
			return j.clock.recent[0] >= distinctiveFrom
		}
		return time == math.MaxInt64 && j.clock.set && j.clock.recent[0] != math.MaxInt64
	}
	if h.Seconds>>32 != 0 && h.Overflows(j.Tick) && j.clock.set && j.clock.recent[0]/second>>32 == 0 {
		return true // all of a wide time is overwritten
	}
	own := j.clock.nearness(time)
	near := own
	if end := j.Size(h); near < bitsMinute && end+j.HeadSize <= len(b) {
		near = max(near, nearness(time, j.time(j.Head(b[end:]))))
	}
	bits := j.weighHead(h)
	if bits+own < bitsUsualLengths+bitsMinute {
		bits += j.weighPayload(b, h)
	}
	switch {
	case j.isShadow(v, 0, bits+own):
		return true
	case !j.Damaged:
		return bits+near < bitsUnlikely
	}
	weak := bits+own < convincing && (h.Captured > j.habits.longest || bits < 0 || near == 0 && !j.isRestless())
	if weak && j.holdsRecord(v, h) { // it must not cover up better ones
		return true
	}
	return near == 0 && j.hasJunkTime(h) || bits+near < plausible/2 || j.isStray(v, 0, claim{size: j.Size(h), time: time, bits: bits})
}
