package evidence

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
)

// A Ruling says what lies where a record was expected.
type Ruling uint8

const (
	Junk          Ruling = iota
	Sound                // a record that ends where it says
	Swapped              // the same, with its lengths exchanged
	WrongLength          // a record with a length that had to be worked out
	Unconfirmed          // a credible record with junk after it
	CutByNext            // a record with the next one inside it
	CutByEnd             // a record that the input ends in
	Oversized            // a record that is larger than readers allow
	PartialHeader        // too few bytes for a header, at the end of the input
	Undecided            // the view must grow to Size
)

// A Verdict is a Ruling on the Size bytes that a view starts with.
type Verdict struct {
	Ruling Ruling
	Head   Head // with the lengths to go by
	Size   int
}

// Rule judges the record that v should start with. Unless mend is set, it
// prefers a reading that takes both lengths as they were written.
func (j *Judge) Rule(v View, mend bool) Verdict {
	b := v.Data
	if len(b) < j.HeadSize {
		if v.Edge == End {
			return Verdict{Ruling: PartialHeader, Size: len(b)}
		}
		return Verdict{Ruling: Undecided, Size: j.HeadSize}
	}
	h := j.Head(b)
	if h.blank() {
		if j.runsOn(v, 0) {
			return j.verdict(Sound, h)
		}
		return Verdict{}
	}
	fits := h.Captured <= j.maxPacket
	if h.Captured > h.Original && h.Original <= j.maxPacket && !(fits && j.habits.often(j.habits.excessive) && j.opens(v, j.Size(h), h)) {
		if short := j.swapped(b, h); j.endsSwapped(v, short) {
			if !j.EitherLengthOrder && !j.habits.swapsLengths() && j.covers(v, short) {
				return j.ruleUnframed(v)
			}
			if j.isFlip(b, short, mend) {
				short.Original = short.Captured
				return j.verdict(WrongLength, short)
			}
			return j.verdict(Swapped, short)
		}
		if j.habits.swapsLengths() && j.habits.cutsAt(h.Original) {
			return j.ruleUnframed(v) // the larger length can reach a record only by chance
		}
	}
	// Some link types allow packets that reach beyond the view. Only their end can show what they are.
	if size := j.Size(h); fits && v.Edge == More && size > Reach/2 && size+Reach/2 > len(b) && (h.Captured == h.Original || j.habits.cutsAt(h.Captured)) {
		if _, found := j.Seek(v, 1, Reach/2); !found {
			return Verdict{Ruling: Undecided, Size: size + Reach/2}
		}
	}
	if fits && (j.opens(v, j.Size(h), h) || j.runsOn(v, j.Size(h))) {
		return j.ruleFramed(v, h, mend)
	}
	return j.ruleUnframed(v)
}

func (j *Judge) verdict(r Ruling, h Head) Verdict { return Verdict{r, h, j.Size(h)} }

// endsSwapped reports whether the next record lies where the smaller length says.
func (j *Judge) endsSwapped(v View, short Head) bool {
	if j.EitherLengthOrder || j.habits.swapsLengths() {
		return !j.isJunk(v, short) && (j.opens(v, j.Size(short), short) || j.runsOn(v, j.Size(short)))
	}
	near := j.clock.nearness(j.time(short)) > 0 || !j.Damaged || j.weighPayload(v.Data, short) >= bitsMeasured
	return near && j.opens(v, j.Size(short), short) && !j.isShadow(v, 0, j.weighHead(short)+j.clock.nearness(j.time(short))+j.weighPayload(v.Data, short))
}

// isFlip tells a spoiled captured length from a swap, for a record that the original length frames.
func (j *Judge) isFlip(b []byte, short Head, mend bool) bool {
	switch {
	case short.Original > max(wireLimit, j.maxPacket):
		return true
	case j.EitherLengthOrder && short.Original <= j.maxPacket:
		return false
	case j.habits.swapsLengths() && (j.habits.cutsAt(short.Captured) || j.habits.isLoose()):
		return false
	case !mend:
		return short.Original > j.maxPacket
	}
	asSwap, known := packet.Misfit(j.Link.Type, j.data(b, short), short.Original)
	asFlip, _ := packet.Misfit(j.Link.Type, j.data(b, short), short.Captured)
	switch {
	case known && asSwap < asFlip:
		return false
	case known && j.examine(b, short, short.Captured) == packet.Measured, short.Original > j.maxPacket:
		return true
	}
	return oneBitApart(short.Captured, short.Original) && !j.habits.swapsLengths()
}

// ruleFramed judges a record that ends where another starts.
func (j *Judge) ruleFramed(v View, h Head, mend bool) Verdict {
	if j.isJunk(v, h) {
		return Verdict{}
	}
	if at, ok := j.swallowed(v.Data[:j.Size(h)], h); ok {
		if earlier, found := j.Seek(v, j.HeadSize, at); found {
			at = earlier
		}
		if mended, ok := j.mendLengths(v.Data, h, at); ok && mend {
			return Verdict{WrongLength, mended, at}
		}
		return j.cut(CutByNext, h, at)
	}
	if mend && j.isOriginalSpoiled(v.Data, h) {
		h.Original = h.Captured
		return j.verdict(WrongLength, h)
	}
	if h.BadSize {
		return j.verdict(WrongLength, h)
	}
	return j.verdict(Sound, h)
}

// isOriginalSpoiled needs a file that never has such lengths, and a packet that speaks against them.
func (j *Judge) isOriginalSpoiled(b []byte, h Head) bool {
	const enough = 16
	if h.Captured >= h.Original || j.habits.count < enough || j.habits.cutsAt(h.Captured) ||
		j.habits.isLoose() {
		return false
	}
	absurd := h.Original > max(wireLimit, j.maxPacket)
	if j.examine(b, h, h.Captured) == packet.Measured && j.examine(b, h, h.Original) != packet.Measured {
		return absurd || oneBitApart(h.Captured, h.Original)
	}
	return oneBitApart(h.Captured, h.Original) && h.Original > linktype.UsualMaxPacket && (absurd || j.Damaged)
}

func (j *Judge) cut(r Ruling, h Head, size int) Verdict {
	h.Original = max(h.Original, h.Captured)
	h.Captured = min(h.Captured, uint32(size-j.HeadSize))
	h.Padding = 0
	return Verdict{r, h, size}
}

// ruleUnframed judges a header whose length leads nowhere, by where the next record really is.
func (j *Judge) ruleUnframed(v View) Verdict {
	b := v.Data
	h := j.likelyHead(b)
	size := j.Size(h)
	c, _ := j.claim(b)
	near := j.clock.nearness(j.time(h))
	usual := h.Captured <= j.maxPacket && j.habits.weighLengths(h) >= bitsLooseLengths && !h.BadSize
	sure := usual && (h.Captured == h.Original || j.habits.cutsAt(h.Captured) || j.habits.knows(h.Captured, h.Original) && !oneBitApart(h.Captured, h.Original))
	credible := usual && c.bits+near >= plausible || h.Captured <= j.maxPacket && c.bits+near >= convincing+bitsFamiliar
	if strange := h.stutters() || j.habits.isOutOfRange(h); strange && j.Damaged && j.examine(b, h, h.Original) < packet.Measured {
		credible, sure = false, false
	}
	// Where the time comes last in a header, only the packet can vouch for it.
	if j.seconds > j.captured && j.examine(b, h, h.Original) == packet.Foreign && j.habits.fitsItsLink() {
		credible = false
	}
	whole := j.strict(h) && !j.Damaged && h.Captured > 0
	if h.Captured > j.maxPacket && h.Captured == h.Original && near >= bitsMinute && j.opens(v, size, h) {
		return j.cut(Oversized, h, j.HeadSize+int(j.maxPacket))
	}
	if near == 0 && (!credible && !whole || j.clock.set && j.hasJunkTime(h)) || credible && (j.isShadow(v, 0, c.bits+near) || j.isStray(v, 0, c)) {
		return Verdict{}
	}

	from, to := 1, size
	if !sure {
		to = max(min(size, Reach/2), j.HeadSize+int(min(h.Original, linktype.UsualMaxPacket)), 2*j.largest) + maxRecordPadding
	} else if j.Verify(b, h) == packet.Proven {
		const trailer = 32 // Ethernet's padding and FCS lie outside the checksums
		from = max(from, size-trailer)
	}
	next, found := j.Seek(v, from, min(to, Reach/2))
	switch {
	case found && next < j.HeadSize:
		return Verdict{}
	case found && !sure && near > 0:
		if mended, ok := j.mendLengths(b, h, next); ok {
			return Verdict{WrongLength, mended, next}
		}
	}
	switch {
	case found && next < size && credible:
		return j.cut(CutByNext, h, next)
	case found && next < size, !credible && !whole:
		return Verdict{}
	case v.Edge != End && size > len(b), v.Edge == More && size > Reach/2 && size+Reach/2 > len(b):
		return Verdict{Ruling: Undecided, Size: size + Reach/2}
	case size > len(b):
		return j.cut(CutByEnd, h, len(b))
	case size+j.HeadSize > len(b):
		return j.verdict(Sound, h)
	}
	return j.verdict(Unconfirmed, h)
}

// mendLengths finds lengths for a record of a known size, if anything in the record bears them out.
func (j *Judge) mendLengths(b []byte, h Head, size int) (Head, bool) {
	room := uint32(size - j.HeadSize)
	padded := func(captured uint32) bool {
		return captured == room || j.size >= 0 && captured < room && room-captured < 8
	}
	mended := h
	mended.Captured = room
	switch {
	case room == 0 || room > j.maxPacket:
		return h, false
	case padded(h.Captured) && h.BadSize:
		mended.Captured = h.Captured
	case padded(h.Original) && (j.habits.slice == 0 || h.Original <= j.habits.longest):
		mended.Captured = h.Original
	case room < h.Original && h.Original <= wireLimit && (j.habits.cutsAt(room) || j.habits.knows(room, h.Original)):
	case j.examine(b, mended, room) == packet.Measured && j.clock.nearness(j.time(h)) >= bitsHour:
		mended.Original = room
	default:
		return h, false
	}
	mended.Padding = uint16(room - mended.Captured)
	return mended, true
}
