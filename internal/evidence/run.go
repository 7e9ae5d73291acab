package evidence

import (
	"bytes"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

// Run is the loop that nearly every packet takes. It fills out with the routine
// records that b starts with, and says how many there are and where they end.
// A record counts only if the one after it looks routine too; if not, doubt is set.
// Base is the offset of b in the stream.
func (j *Judge) Run(b []byte, base int64, from *variants.Interface, out []variants.Record) (count, size int, doubt bool) {
	var (
		l, r     = j.Layout, j.habits.routine()
		tick     = j.Tick
		behind   = max(j.clock.slack, leastSlack/2)
		before   = j.clock.recent[0]
		plain    = l.size < 0 && l.highSeconds < 0
		at, last int
	)
	for count < len(out) && at+l.HeadSize <= len(b) {
		head := b[at : at+l.HeadSize]
		captured, original := l.Order.Uint32(head[l.captured:]), l.Order.Uint32(head[l.original:])
		ticks := l.Order.Uint32(head[l.fraction:])
		fraction := int64(ticks) * tick
		time := int64(l.Order.Uint32(head[l.seconds:]))*second + fraction
		if captured != original {
			if r.swaps && captured > original {
				captured, original = original, captured
			}
			if doubt = captured > original || original > linktype.UsualMaxPacket || captured != r.slice && !r.loose; doubt {
				break
			}
		}
		if doubt = captured-1 >= r.longest || fraction >= second || ticks == captured || uint64(time-before+behind) > day; doubt {
			break
		}
		end := at + l.HeadSize + int(captured)
		next := end
		if !plain {
			h := l.framedBy(head, l.Head(head), captured)
			if doubt = h.BadSize || h.Seconds>>32 != 0; doubt {
				break
			}
			next += int(h.Padding)
		}
		if next > len(b) {
			last, count = at, count+1 // stands in for the record that is dropped below
			break
		}
		record := &out[count]
		record.Time, record.Offset, record.Length = time, base+int64(at), original
		record.Data, record.Block, record.Interface = b[at+l.HeadSize:end:end], nil, from
		record.IfIndex, record.Flags, record.Kind, record.Marks = 0, 0, variants.KindPacket, 0
		count, last, at, before = count+1, at, next, time
	}
	count = max(count-1, 0)
	if j.Damaged {
		for i := range out[:count] {
			start := int(out[i].Offset - base)
			if h := j.likelyHead(b[start:]); len(out[i].Data) > l.HeadSize {
				if _, ok := j.swallowed(b[start:start+l.Size(h)], h); ok {
					count, last, doubt = i, start, true
					break
				}
			}
		}
	}
	const examples = 4
	for _, record := range out[max(0, count-examples):count] {
		rest := b[record.Offset-base:]
		h := j.likelyHead(rest)
		j.Learn(rest, h, h.Captured != l.Head(rest).Captured)
	}
	return count, last, doubt
}

// RunsPast reports whether Run may pass records that are longer than a length, or have swapped lengths.
func (j *Judge) RunsPast(length uint32) bool {
	return j.habits.longest > length || j.habits.swapsLengths() && !j.EitherLengthOrder
}

// swallowed looks for records that make up the end of a record. Lost bytes put
// them there when the length happens to reach another record exactly, and
// headers alone cannot show it. Only a file known to be damaged is searched.
func (j *Judge) swallowed(record []byte, h Head) (int, bool) {
	time := j.time(h)
	if !j.Damaged || time < distinctiveFrom || len(record) <= 2*j.HeadSize {
		return 0, false
	}
	// The three high bytes of the seconds change every four minutes.
	shift := j.seconds + 1
	if j.Order {
		shift = j.seconds
	}
	pattern := record[shift : shift+3]
	for at := j.HeadSize; at < len(record)-j.HeadSize; at++ {
		skip := bytes.Index(record[at+shift:], pattern)
		if at += skip; skip < 0 || !j.afford(0) {
			break
		}
		end := at
		for end < len(record) {
			c, ok := j.claim(record[end:])
			if !ok || c.time < time || c.bits < bitsUsualLengths || nearness(time, c.time) < bitsMinute {
				break
			}
			end += c.size
			j.afford(c.size)
		}
		if end == len(record) {
			return at, j.Verify(record, h) != packet.Proven
		}
	}
	return 0, false
}
