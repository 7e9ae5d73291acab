package evidence

import (
	"bytes"

	"example.com/pcapmend/internal/packet"
)

// swallowed looks for records that make up the end of a record. Lost bytes put
// them there when the length happens to reach another record exactly, and
// headers alone cannot show it. Only a file known to be damaged is searched.
func (j *Judge) swallowed(record []byte, h Head) (int, bool) {
	time := j.time(h)
	if !j.Damaged || time < distinctiveFrom || len(record) <= 2*j.HeadSize {
		return 0, false
	}
	for at := j.HeadSize; at < len(record)-j.HeadSize; at++ {
		skip := bytes.Index(record[at+j.patternAt():], j.clockPattern(record))
		if at += skip; skip < 0 || !j.budget.Afford(0) {
			break
		}
		end, records := at, 0
		for end < len(record) {
			c, ok := j.claim(record[end:])
			if !ok || c.time < time || c.bits < bitsUsualLengths || nearness(time, c.time) < bitsMinute {
				break
			}
			end, records = end+c.size, records+1
			j.budget.Afford(c.size)
		}
		// More damage may break their chain before the end.
		const enough = 3
		if records >= enough && j.examine(record, h, h.Captured) != packet.Measured && j.examine(record, h, h.Original) != packet.Measured {
			return at, true
		}
		if end == len(record) {
			return at, j.Verify(record, h) != packet.Proven
		}
	}
	return 0, false
}

// covers reports whether a record whose lengths are odd has another inside it, in a damaged file.
// A spoiled length ends on some later record about once in as many cases as a record has bytes.
func (j *Judge) covers(v View, h Head) bool {
	return j.Damaged && j.examine(v.Data, h, h.Captured) != packet.Measured && j.holdsRecord(v, h)
}

// holdsRecord searches the record that v starts with for the start of another, if the budget allows.
func (j *Judge) holdsRecord(v View, h Head) bool {
	size := min(j.Size(h), Reach/2)
	if !j.budget.Afford(size) {
		return false
	}
	_, found := j.Seek(v, 1, size)
	return found
}
