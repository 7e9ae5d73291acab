package classify

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// FindRace returns the records that v starts with, if several threads have mixed up their headers and bodies.
func (c *Classifier) FindRace(v resync.View) []resync.Pair {
	if len(v.Data) < 2*c.layout.HeaderSize {
		return nil
	}
	h := c.likelyHeader(v.Data)
	s := splitter{c: c, firstTime: c.time(h)}
	_, headerFollows := s.Head(v.Data[c.layout.HeaderSize:])
	if !headerFollows || !c.mayStartRace(v.Data) && c.mayCarryHeader(v, h) {
		return nil
	}
	return resync.Untangle(v, s, c.budget)
}

// RestateRaces follows the records from an offset up to the first damage, and returns a copy of the view in which
// the races among them are undone. It reports whether there were any.
func RestateRaces(file File, catalog *resync.Catalog, v resync.View, at int) (resync.View, bool) {
	var budget resync.Budget
	c := untrained(file, catalog, &budget)
	hasRaces := false
	for at+c.layout.HeaderSize <= len(v.Data) {
		pairs := c.FindRace(v.From(at))
		if len(pairs) > 0 && !hasRaces {
			v.Data = slices.Clone(v.Data)
			hasRaces = true
		}
		resync.Reorder(v.Data[at:], pairs)
		h := c.likelyHeader(v.Data[at:])
		if !claimsBytes(h) {
			break
		}
		at += c.layout.RecordSize(h)
		budget.Earn(c.layout.RecordSize(h))
	}
	return v, hasRaces
}

// mayStartRace reports whether b starts with two headers in a damaged file, the second beyond doubt. The first one's
// length then proves nothing by leading to a header: in a race it does so whenever it equals that of the parts between.
func (c *Classifier) mayStartRace(b []byte) bool {
	if !c.Seeker.Damaged {
		return false
	}
	s := splitter{c: c, firstTime: c.time(c.layout.Read(b))}
	second, ok := s.Head(b[c.layout.HeaderSize:])
	return ok && second.IsCertain
}

// mayCarryHeader reports whether the record that v starts with stands as it is, although its packet starts like a header.
func (c *Classifier) mayCarryHeader(v resync.View, h layout.Header) bool {
	isMisfit := c.Seeker.Damaged && c.writer.fitsItsLink() && c.fit(v.Data, h, h.Original) == packet.Foreign
	return !isMisfit && c.endsAtRecord(v, h)
}

// A splitter implements resync.Splitter for a race that starts at some time.
type splitter struct {
	c         *Classifier
	firstTime int64
}

func (s splitter) Head(b []byte) (resync.Head, bool) {
	c := s.c
	if len(b) < c.layout.HeaderSize {
		return resync.Head{}, false
	}
	h := c.likelyHeader(b)
	if !c.isPossibleLength(h.Captured) {
		return resync.Head{}, false
	}
	weight := c.weighHeader(h) + max(c.nearness(h), resync.Nearness(s.firstTime, c.time(h)))
	size := c.layout.HeaderSize
	return resync.Head{Size: size, BodySize: c.layout.RecordSize(h) - size, IsCertain: weight >= resync.Certain},
		weight >= leastInRace
}

func (s splitter) WeighBody(head, body []byte) (resync.Bits, bool) {
	c := s.c
	if s.holdsHead(head, body) { // a header whose body is lost would else take another's, and the next header with it
		return 0, false
	}
	record := slices.Concat(head, body[:min(len(body), resync.MaxHeaderSize)])
	h := c.likelyHeader(record)
	weight := c.weighPacket(record, h)
	if c.measures(record, h, h.Original) && !c.measures(record, h, h.Original-1) { // no padding makes up the length
		weight++
	}
	return weight, true
}

// holdsHead looks in a body for a header with nearly the time of its own.
func (s splitter) holdsHead(head, body []byte) bool {
	c := s.c
	if !resync.IsDistinctive(s.firstTime) || !c.budget.Spend(len(body)) {
		return false
	}
	for at := 0; at+c.layout.HeaderSize <= len(body); at++ {
		skip := bytes.Index(body[at+c.timePatternAt():], c.timePattern(head))
		if skip < 0 {
			break
		}
		at += skip
		inner, ok := s.Head(body[at:])
		if ok && inner.IsCertain {
			return true
		}
	}
	return false
}

func (s splitter) GoesOnAt(v resync.View, at int) bool {
	_, isHead := s.Head(v.Data[at:])
	return isHead || s.c.wellFormedRecordsFollow(v, at)
}
