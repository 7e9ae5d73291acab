// Package classify decides what lies where a pcap record is expected: a sound record, one with a wrong length, one
// that is cut, or junk. It weighs each header against what the file has shown of its writer. It changes no bytes.
//
// Most records pass the fast path (TakeRun), because they and the header after them are like the ones before. Classify
// takes the others. It first tries the faults that writers make throughout a file: missing packets, slices that were
// written whole, swapped lengths. Then it asks whether the record ends where another starts. If so it stands, unless it
// is junk or covers later records. If not, the place of the next real record says whether it is cut or has a wrong
// length. Once a file is known to be damaged, every rule asks for more evidence.
package classify

import (
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// File says how one pcap file is to be read.
type File struct {
	Layout  layout.Layout
	Tick    layout.Tick
	Link    variants.Link
	SnapLen uint32
	// EitherLengthOrder says that swapped lengths are normal in this variant.
	EitherLengthOrder bool
}

// A Classifier weighs the records of one pcap file, and learns from those that were sound.
type Classifier struct {
	// Seeker finds the next record after damage. It holds the file's clock.
	Seeker *resync.Seeker

	file      File
	layout    *layout.Layout
	maxPacket uint32
	writer    writerProfile
	// hidesFile says that another file starts inside a record that seems sound.
	hidesFile bool
	clock     *resync.Clock
	catalog   *resync.Catalog
	budget    *resync.Budget
}

// New returns a Classifier that has learned what it can from the records in v.
func New(file File, catalog *resync.Catalog, budget *resync.Budget, v resync.View) *Classifier {
	c := untrained(file, catalog, budget)
	c.train(v)
	return c
}

func untrained(file File, catalog *resync.Catalog, budget *resync.Budget) *Classifier {
	c := &Classifier{file: file, maxPacket: linktype.MaxPacket(file.Link.Type), catalog: catalog, budget: budget}
	c.Seeker = resync.NewSeeker(c, catalog, budget)
	c.layout = &c.file.Layout
	c.clock = &c.Seeker.Clock
	c.writer.lengths.SnapLen = file.SnapLen
	return c
}

// Learn takes in the sound record that b starts with. Swapped says that h has its lengths exchanged.
func (c *Classifier) Learn(b []byte, h layout.Header, swapped bool) {
	c.writer.learn(h, c.packet(b, h), swapped)
	if h.Overflows(c.file.Tick) && c.nearness(h) > 0 {
		c.writer.overflows++
	}
	own, measured := packet.SizeByIP(c.file.Link.Type, c.packet(b, h))
	switch {
	case measured:
		c.writer.trailers.learn(own, int(min(h.Original, resync.MaxWireLength))-c.file.Link.Padding)
	case c.fit(b, h, h.Original) == packet.Foreign:
		c.writer.misfits++
	}
	if c.Seeker.Damaged { // a sound file is spared the checksums
		c.writer.senders.Learn(packet.Check(c.file.Link.Type, c.packet(b, h)))
	}
	c.Seeker.Learn(c.layout.RecordSize(h), c.time(h))
}

// LearnFramed takes in the record that b starts with. Of a damaged one, only the time is an example for others.
func (c *Classifier) LearnFramed(b []byte, framing Framing) {
	switch framing.Status {
	case resync.Sound, resync.Swapped:
		c.Learn(b, framing.Header, framing.Status == resync.Swapped)
	case resync.WrittenWhole:
		c.Learn(b, framing.Header, false)
		if c.writer.lengths.SliceLength() == 0 { // among real slices, this one is just a spoiled length
			c.writer.writesWhole = true
		}
	default:
		c.clock.Learn(c.time(framing.Header))
		c.Seeker.Damaged = true
		c.writer.omitsBodies = c.writer.omitsBodies || framing.Status == resync.Bodiless
	}
}

// Verify says what checksums prove of the packet in the record that b starts with.
func (c *Classifier) Verify(b []byte, h layout.Header) packet.Proof {
	return packet.Verify(c.file.Link.Type, c.packet(b, h))
}

// FollowsClock reports whether a record's time is a little after the last one's.
func (c *Classifier) FollowsClock(h layout.Header) bool {
	return c.time(h) > c.clock.Last() && c.nearness(h) > 0 && !h.Overflows(c.file.Tick)
}

// WeighAfter reads b as the record after one of a given time. The candidate's Bits include its time's.
func (c *Classifier) WeighAfter(b []byte, before int64) (resync.Candidate, bool) {
	candidate, ok := c.Candidate(b)
	candidate.Bits += max(c.Seeker.TimeBits(candidate), resync.Nearness(before, candidate.Time))
	return candidate, ok && candidate.Bits >= leastRestored
}

// Scan implements resync.Framer.
func (c *Classifier) Scan(b []byte, from, to int) int {
	if c.writer.misstatesLengths { // no length marks a header
		return min(from, to)
	}
	return c.layout.Scan(b, from, to)
}

// Candidate implements resync.Framer.
func (c *Classifier) Candidate(b []byte) (resync.Candidate, bool) {
	if len(b) < c.layout.HeaderSize {
		return resync.Candidate{}, false
	}
	h := c.likelyHeader(b)
	if h.Captured > c.maxPacket || h.IsZero() {
		return resync.Candidate{}, false
	}
	candidate := resync.Candidate{Size: c.layout.RecordSize(h), Time: c.time(h), Bits: c.weighHeader(h)}
	// Most of what Scan lets through is hopeless by now, and is spared the slower look at the packet.
	if candidate.Bits >= resync.BitsUnusual || c.clock.Nearness(candidate.Time) > resync.BitsUnsetClock {
		candidate.Bits += c.weighPacket(b, h)
	}
	return candidate, true
}

// likelyHeader reads a header with its lengths in the order that is likely for this writer.
func (c *Classifier) likelyHeader(b []byte) layout.Header {
	if c.writer.misstatesLengths {
		measured, ok := c.measuredHeader(b)
		if ok {
			return measured
		}
	}
	h := c.layout.Read(b)
	if h.Captured > h.Original && c.expectsSwaps() {
		return c.layout.Swap(b, h)
	}
	return c.withTrueOriginal(b, h)
}

func (c *Classifier) expectsSwaps() bool { return c.file.EitherLengthOrder || c.writer.swapsLengths() }

// time leaves out an overflowing fraction, which may be junk beside sound seconds.
func (c *Classifier) time(h layout.Header) int64 {
	if h.Overflows(c.file.Tick) {
		return h.WholeSeconds()
	}
	return h.Time(c.file.Tick)
}

func (c *Classifier) nearness(h layout.Header) resync.Bits { return c.clock.Nearness(c.time(h)) }

// packet returns as much of a record's packet as b holds.
func (c *Classifier) packet(b []byte, h layout.Header) []byte {
	end := min(len(b), c.layout.RecordSize(h)-int(h.Padding))
	return b[min(end, c.layout.HeaderSize+c.file.Link.Padding):end]
}

// fit says how well a record's packet suits the link type and a length on the wire.
func (c *Classifier) fit(b []byte, h layout.Header, length uint32) packet.Fit {
	length -= min(length, uint32(c.file.Link.Padding))
	return packet.Examine(c.file.Link.Type, c.packet(b, h), length)
}

// measures reports whether the IP header in a record's packet gives a length on the wire.
func (c *Classifier) measures(b []byte, h layout.Header, length uint32) bool {
	return c.fit(b, h, length) == packet.Measured
}

// isStrict reports whether a header is one that any reader takes as it is.
func (c *Classifier) isStrict(h layout.Header) bool {
	return h.Captured <= min(h.Original, c.maxPacket) && !h.Overflows(c.file.Tick) && !h.BadSize
}

// weighHeader weighs all of a header but how near its time is.
func (c *Classifier) weighHeader(h layout.Header) resync.Bits {
	return c.writer.weighLengths(h) + c.writer.weighFraction(h, c.file.Tick)
}

func (c *Classifier) weighPacket(b []byte, h layout.Header) resync.Bits {
	var weight resync.Bits
	switch c.fit(b, h, h.Longer()) {
	case packet.Measured:
		weight = resync.BitsMeasured
	case packet.Linked:
		weight = resync.BitsLinked
	case packet.Foreign:
		// Damage hits packets too, so a strange one counts only against a record whose time is strange as well.
		if c.writer.fitsItsLink() && c.nearness(h) == 0 {
			weight = resync.BitsUnlikely
		}
	}
	if c.writer.hasSeenPrefix(c.packet(b, h)) {
		weight += resync.BitsFamiliar
	}
	return weight
}
