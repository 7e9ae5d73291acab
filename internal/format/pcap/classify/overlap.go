package classify

import (
	"bytes"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

// findOverlappedRecord looks for later records inside a record that seems sound. They lie there when bytes were lost
// and the length happens to reach another header exactly. Only a file that is known to be damaged is searched.
func (c *Classifier) findOverlappedRecord(record []byte, h layout.Header) (int, bool) {
	headerSize := c.layout.HeaderSize
	if !c.Seeker.Damaged {
		return 0, false
	}
	fileAt, isJoined := c.findJoinedFile(record, h)
	if isJoined || !resync.IsDistinctive(c.time(h)) {
		return fileAt, isJoined
	}
	for at := headerSize; at < len(record)-headerSize; at++ {
		skip := bytes.Index(record[at+c.timePatternAt():], c.timePattern(record))
		if skip < 0 || c.budget.IsExhausted() {
			break
		}
		at += skip
		end, records := c.followOverlapped(record, at, c.time(h))
		switch {
		case records >= overlappedRun && !c.measures(record, h, h.Captured) && !c.measures(record, h, h.Original):
			return at, true // more damage may have broken their chain before the end
		case end == len(record):
			return at, c.Verify(record, h) != packet.Proven
		}
	}
	return 0, false
}

// followOverlapped follows the records from an offset inside another that come soon after that one's time.
func (c *Classifier) followOverlapped(record []byte, at int, time int64) (end, records int) {
	for at < len(record) {
		next, ok := c.Candidate(record[at:])
		soonAfter := next.Time >= time && resync.Nearness(time, next.Time) >= resync.BitsMinute
		if !ok || !soonAfter || next.Bits < resync.BitsUsualLengths {
			break
		}
		at += next.Size
		records++
		c.budget.Spend(next.Size)
	}
	return at, records
}

// timePattern returns the three high bytes of a header's seconds. They change only every four minutes, so a search
// for them finds neighbouring headers.
func (c *Classifier) timePattern(header []byte) []byte { return header[c.timePatternAt():][:3] }

func (c *Classifier) timePatternAt() int {
	if c.layout.Order == wire.Big {
		return c.layout.SecondsAt
	}
	return c.layout.SecondsAt + 1
}

// classifyOverlapping classifies a record inside which another starts, at an offset or before it.
func (c *Classifier) classifyOverlapping(v resync.View, h layout.Header, at int, salvage bool) Framing {
	earlier, found := c.Seeker.Seek(v, c.layout.HeaderSize, at)
	if found {
		at = earlier
	}
	if at == c.layout.HeaderSize { // its packet is lost, or lies elsewhere
		return junk
	}
	corrected, ok := c.lengthsFor(v.Data, h, at)
	if ok && salvage {
		return Framing{Status: resync.WrongLength, Header: corrected, Size: at}
	}
	return c.cut(resync.CutByNext, h, at)
}

// holdsRecord searches the record h, which v starts with, for the start of another, if the budget allows.
func (c *Classifier) holdsRecord(v resync.View, h layout.Header) bool {
	size := min(c.layout.RecordSize(h), halfReach)
	if !c.budget.Spend(size) {
		return false
	}
	_, found := c.Seeker.Seek(v, 1, size)
	return found
}
