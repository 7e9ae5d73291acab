package classify

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// An unframedRecord is a header whose length leads to no other record, with the evidence for it.
type unframedRecord struct {
	view      resync.View
	header    layout.Header
	size      int
	candidate resync.Candidate
	nearness  resync.Bits
	// credible says that the header is a real one, and trustedLength that its length is right too.
	credible, trustedLength bool
	// readable says that other readers would take it as it is, in a file with no other damage.
	readable bool
}

func (r *unframedRecord) isBelieved() bool { return r.credible || r.readable }

// classifyUnframed classifies the header that v starts with by where the next record really is.
func (c *Classifier) classifyUnframed(v resync.View) Framing {
	r := c.weighUnframed(v)
	h := r.header
	switch {
	case c.isOversized(&r):
		return c.cut(resync.Oversized, h, c.layout.HeaderSize+int(c.maxPacket))
	case c.isUnframedJunk(&r):
		return junk
	}
	next, found := c.seekSuccessor(&r)
	if found && next <= c.layout.HeaderSize {
		return junk // it has no packet here, or is the next header read a few bytes early
	}
	if found && !r.trustedLength && r.nearness > 0 {
		corrected, ok := c.lengthsFor(v.Data, h, next)
		if ok {
			return Framing{Status: resync.WrongLength, Header: corrected, Size: next}
		}
	}
	switch {
	case !found || next >= r.size:
		return c.classifyWithoutSuccessor(&r)
	case r.credible:
		return c.cut(resync.CutByNext, h, next)
	}
	return junk
}

func (c *Classifier) weighUnframed(v resync.View) unframedRecord {
	h := c.likelyHeader(v.Data)
	r := unframedRecord{view: v, header: h, size: c.layout.RecordSize(h), nearness: c.nearness(h)}
	r.candidate, _ = c.Candidate(v.Data)
	r.readable = c.isStrict(h) && !c.Seeker.Damaged && h.Captured > 0
	if h.Captured > c.maxPacket || c.hasUnsupportedOddLengths(v.Data, h) {
		return r
	}
	usualLengths := c.writer.weighLengths(h) >= resync.BitsLooseLengths && !h.BadSize
	seenBefore := c.writer.lengths.HasSeen(h.Captured, h.Original) && !isOneBitApart(h)
	r.trustedLength = usualLengths && (c.writer.isWholeOrSliced(h) || seenBefore)
	needed := overridesOddLengths
	if usualLengths {
		needed = resync.Plausible
	}
	r.credible = r.candidate.Bits+r.nearness >= needed && !c.mayHaveOverwrittenTime(v.Data, h)
	return r
}

// hasUnsupportedOddLengths reports lengths that look like damage, in a damaged file, and that no IP header confirms.
func (c *Classifier) hasUnsupportedOddLengths(b []byte, h layout.Header) bool {
	odd := c.writer.showsFillPattern(h) || c.writer.lengths.IsOutOfRange(h.Captured, h.Original)
	return odd && c.Seeker.Damaged && !c.measures(b, h, h.Original)
}

// mayHaveOverwrittenTime is for layouts whose time comes last, such as snoop's. Damage that starts in the time leaves
// the lengths sound, and only the packet shows it.
func (c *Classifier) mayHaveOverwrittenTime(b []byte, h layout.Header) bool {
	timeComesLast := c.layout.SecondsAt > c.layout.CapturedAt
	return timeComesLast && c.fit(b, h, h.Original) == packet.Foreign && c.writer.fitsItsLink()
}

// isOversized recognises a sound record whose packet is larger than readers allow.
func (c *Classifier) isOversized(r *unframedRecord) bool {
	h := r.header
	return h.Captured > c.maxPacket && h.Captured == h.Original &&
		r.nearness >= resync.BitsMinute && c.isConfirmedByNext(r.view, h)
}

func (c *Classifier) isUnframedJunk(r *unframedRecord) bool {
	switch {
	case r.nearness == 0 && !r.isBelieved():
		return true
	case r.nearness == 0 && c.clock.IsSet() && c.hasImplausibleTime(r.header):
		return true
	case !r.credible: // its time is near, so it may be a record with a corrupt length
		return false
	}
	return c.Seeker.IsFromOtherCapture(r.view, 0, r.candidate)
}

// seekSuccessor looks for the next record, as far as this one can reach.
func (c *Classifier) seekSuccessor(r *unframedRecord) (int, bool) {
	from, to := 1, r.size
	switch {
	case !r.trustedLength:
		byOriginal := c.layout.HeaderSize + int(min(r.header.Original, linktype.UsualMaxPacket))
		to = max(min(r.size, halfReach), byOriginal, 2*c.Seeker.Largest) + layout.MaxPadding
	case c.Verify(r.view.Data, r.header) == packet.Proven: // whatever looks like a record in it is payload
		from = max(from, r.size-linkTrailer)
	}
	return c.Seeker.Seek(r.view, from, min(to, halfReach))
}

// classifyWithoutSuccessor classifies a record that has no other inside it.
func (c *Classifier) classifyWithoutSuccessor(r *unframedRecord) Framing {
	v, h := r.view, r.header
	switch {
	case !r.isBelieved():
		return junk
	case v.Edge != resync.End && r.size > len(v.Data), c.outgrowsView(v, h):
		return c.undecided(h)
	case r.size > len(v.Data):
		return c.cut(resync.CutByEnd, h, len(v.Data))
	case r.size+c.layout.HeaderSize > len(v.Data): // only a piece of the next header follows
		return c.whole(resync.Sound, h)
	}
	return c.whole(resync.Unconfirmed, h)
}

// lengthsFor finds the lengths of a record whose real size is known, if anything in the record confirms them.
func (c *Classifier) lengthsFor(b []byte, written layout.Header, size int) (layout.Header, bool) {
	space := uint32(size - c.layout.HeaderSize)
	h := written
	h.Captured = space
	switch {
	case !c.isPossibleLength(space):
		return written, false
	case written.BadSize && c.fills(written.Captured, space): // only the size field is wrong
		h.Captured = written.Captured
	case c.fills(written.Original, space) && c.couldBeWhole(written.Original): // only the captured length is wrong
		h.Captured = written.Original
	case c.isUsualSlice(space, written.Original): // the same, in a packet that was cut
	case c.measures(b, h, space) && c.nearness(written) >= resync.BitsHour: // both are wrong
		h.Original = space
	default:
		return written, false
	}
	h.Padding = uint16(space - h.Captured)
	return h, true
}

// fills reports whether a packet of some length, with its padding, takes up the space.
func (c *Classifier) fills(length, space uint32) bool {
	return length == space || c.layout.HasSizeField() && length < space && space-length < mostAlignment
}

// couldBeWhole reports whether this writer would have captured all of a packet of some length.
func (c *Classifier) couldBeWhole(length uint32) bool {
	return c.writer.lengths.SliceLength() == 0 || length <= c.writer.lengths.Longest()
}

func (c *Classifier) isUsualSlice(captured, original uint32) bool {
	lengths := &c.writer.lengths
	return captured < original && original <= resync.MaxWireLength &&
		(lengths.CutsAt(captured) || lengths.HasSeen(captured, original))
}
