package evidence

import (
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
	survey := f.Survey(v, catalog, Thorough)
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
		j.carrier = j.carrier || j.areCarriers(v, survey.Samples)
	}
	return j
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
