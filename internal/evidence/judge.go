package evidence

import (
	"math"
	"slices"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

// Format is how one pcap file is to be read.
type Format struct {
	Layout
	Tick    int64
	Link    variants.Link
	SnapLen uint32
	// EitherLengthOrder says that swapped lengths are normal in this dialect.
	EitherLengthOrder bool
}

// A Judge weighs the records of one pcap file, and learns from those it has passed.
type Judge struct {
	Format
	seeker
	habits    habits
	maxPacket uint32
}

// NewJudge returns a Judge that has learned what it can from the records in v.
func NewJudge(f Format, catalog *Catalog, budget *Budget, v View) *Judge {
	j := &Judge{Format: f, maxPacket: linktype.MaxPacket(f.Link.Type)}
	j.seeker = seeker{framing: j, catalog: catalog, budget: budget}
	j.habits.snapLen = f.SnapLen
	survey := f.Survey(v, catalog, true)
	survey.Samples = j.examples(v, survey)
	for _, s := range survey.Samples {
		if s.Opens {
			j.clock.started = false
		}
		j.Learn(v.Data[s.At:], s.Head, s.Swapped)
	}
	// The first time that its neighbour bears out.
	for i, s := range survey.Samples {
		if j.clock.expect(j.time(s.Head)); i+1 < len(survey.Samples) && nearness(j.time(s.Head), j.time(survey.Samples[i+1].Head)) > 0 {
			break
		}
	}
	if j.Damaged = survey.Breaks > 0; j.Damaged {
		const enough = 16
		carriers, sampled := 0, survey.Samples[:min(enough, len(survey.Samples))]
		for _, s := range sampled {
			if j.carries(j.data(v.Data[s.At:], s.Head)) {
				carriers++
			}
		}
		j.carrier = carriers*4 > len(sampled)
	}
	return j
}

// examples leaves out the samples that would teach wrong habits: zeros in a file
// that has a clock, and in a damaged file, odd headers whose packets are odd too.
func (j *Judge) examples(v View, survey Survey) []Sample {
	fit := func(s Sample) packet.Fit {
		return j.examine(v.Data[s.At:], s.Head, max(s.Head.Captured, s.Head.Original))
	}
	dated, measured := 0, 0
	for _, s := range survey.Samples {
		if s.Head.wholeSeconds() >= distinctiveFrom {
			dated++
		}
		if survey.Breaks > 0 && fit(s) == packet.Measured {
			measured++
		}
	}
	return slices.DeleteFunc(survey.Samples, func(s Sample) bool {
		h := s.Head
		odd := s.Swapped || h.Captured != h.Original || h.Overflows(j.Tick)
		return h.blank() && dated > 0 || survey.Breaks > 0 && (h.stutters() || odd && measured*4 > len(survey.Samples) && fit(s) < packet.Linked)
	})
}

// Learn takes in the sound record that b starts with.
func (j *Judge) Learn(b []byte, h Head, swapped bool) {
	j.habits.learn(h, j.data(b, h), swapped, h.Overflows(j.Tick) && j.clock.nearness(j.time(h)) > 0)
	if j.examine(b, h, h.Original) == packet.Foreign {
		j.habits.foreign++
	}
	j.largest = max(j.largest, j.Size(h))
	j.learnTime(j.time(h))
}

// LearnTime takes in the time of a record that is otherwise no example.
func (j *Judge) LearnTime(h Head) { j.learnTime(j.time(h)) }

// time leaves out an overflowing fraction, which may be junk beside sound seconds.
func (j *Judge) time(h Head) int64 {
	if h.Overflows(j.Tick) {
		return h.wholeSeconds()
	}
	return h.Time(j.Tick)
}

// data returns as much of a record's packet as b holds.
func (j *Judge) data(b []byte, h Head) []byte {
	end := min(len(b), j.Size(h)-int(h.Padding))
	return b[min(end, j.HeadSize+j.Link.Padding):end]
}

func (j *Judge) examine(b []byte, h Head, length uint32) packet.Fit {
	return packet.Examine(j.Link.Type, j.data(b, h), length-min(length, uint32(j.Link.Padding)))
}

// Verify says what checksums prove of the packet in the record that b starts with.
func (j *Judge) Verify(b []byte, h Head) packet.Proof {
	return packet.Verify(j.Link.Type, j.data(b, h))
}

// weighHead weighs all of a header but how near its time is.
func (j *Judge) weighHead(h Head) Bits {
	return j.habits.weighLengths(h) + j.habits.weighFraction(h, j.Tick)
}

func (j *Judge) weighPayload(b []byte, h Head) Bits {
	fit := j.examine(b, h, max(h.Captured, h.Original))
	weight := weighFit(fit)
	// Damage spoils packets too, so a strange one counts only against a record whose time is strange as well.
	if fit == packet.Foreign && j.habits.fitsItsLink() && j.clock.nearness(j.time(h)) == 0 {
		weight += bitsUnlikely
	}
	if key := prefix(j.data(b, h)); key != 0 && j.habits.prefixes.has(key) {
		weight += bitsFamiliar
	}
	return weight
}

func weighFit(fit packet.Fit) Bits {
	switch fit {
	case packet.Measured:
		return bitsMeasured
	case packet.Linked:
		return bitsLinked
	}
	return 0
}

// likelyHead reads a header with its lengths in the order that this writer makes likely.
func (j *Judge) likelyHead(b []byte) Head {
	h := j.Head(b)
	if h.Captured > h.Original && (j.EitherLengthOrder || j.habits.swapsLengths()) {
		return j.swapped(b, h)
	}
	return h
}

func (j *Judge) claim(b []byte) (claim, bool) {
	if len(b) < j.HeadSize {
		return claim{}, false
	}
	h := j.likelyHead(b)
	if h.Captured > j.maxPacket || h.blank() {
		return claim{}, false
	}
	c := claim{size: j.Size(h), time: j.time(h), bits: j.weighHead(h)}
	// Most of what the sieve passes ends here, before the dearer look at the payload.
	if c.bits >= bitsUnusual || j.clock.nearness(c.time) > bitsUnsetClock {
		c.bits += j.weighPayload(b, h)
	}
	return c, true
}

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
			return v.Edge != More && (at == len(v.Data) || (hops > 0 || at < len(v.Data)) && !j.Damaged || v.Edge == Stalled && at < len(v.Data))
		}
		b := v.Data[at:]
		h := j.likelyHead(b)
		switch {
		case j.catalog.IsHeader(b):
			return true
		case h.Captured > j.maxPacket:
			return false
		case h.blank():
			if blanks++; blanks > mostBlanks || !j.allowsBlanks() {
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

// isJunk judges a header that lies where a record should, and leads to another.
// In a file that is otherwise sound, whatever readers accept is a record.
func (j *Judge) isJunk(v View, h Head) bool {
	b, time := v.Data, j.time(h)
	if !j.Damaged && j.strict(h) {
		// No writer repeats one word for ever, or dates one packet centuries from the others.
		if end := j.Size(h); h.vacant() && end+j.HeadSize <= len(b) && j.Head(b[end:]).vacant() {
			return j.clock.recent[0] >= distinctiveFrom
		}
		return time == math.MaxInt64 && j.clock.set && j.clock.recent[0] != math.MaxInt64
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
	if bits+own < convincing && h.Captured > j.habits.longest && j.budget.Afford(j.Size(h)) {
		// A weak header must not cover up better ones.
		if _, found := j.Seek(v, 1, min(j.Size(h), Reach/2)); found {
			return true
		}
	}
	return near == 0 && j.hasJunkTime(h) || bits+near < plausible/2 || j.isStray(v, 0, claim{size: j.Size(h), time: time, bits: bits})
}

// hasJunkTime reports an overflow that, with the seconds out of place too, means that the time was overwritten.
func (j *Judge) hasJunkTime(h Head) bool {
	return h.Time(j.Tick)/second>>32 != 0 || h.Overflows(j.Tick) && !j.habits.often(j.habits.overflowing)
}

// Follows reports whether a record's time is a little after the last one's.
func (j *Judge) Follows(h Head) bool {
	return j.time(h) > j.clock.recent[0] && j.clock.nearness(j.time(h)) > 0 && !h.Overflows(j.Tick)
}

// Weigh reads b as a record that follows one of a given time, and reports whether it is plausible there.
func (j *Judge) Weigh(b []byte, before int64) (size int, time int64, bits Bits, ok bool) {
	c, ok := j.claim(b)
	bits = c.bits + max(j.timeBits(c), nearness(before, c.time))
	return c.size, c.time, bits, ok && bits >= plausible-bitsFamiliar
}
