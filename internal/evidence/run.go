package evidence

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Run fills out with the routine records that b starts with, and says how many
// there are and where they end. A record counts only if the one after it looks
// routine too; if not, doubt is set. Base is the offset of b in the stream.
func (j *Judge) Run(b []byte, base int64, from *variants.Interface, out []variants.Record) (count, size int, doubt bool) {
	r := runner{j.habits.routine(), base, from, j.clock.recent[0], max(j.clock.slack, leastSlack/2)}
	if j.isPlain() {
		count, size = r.plain(b, out, j.Order, j.HeadSize, j.Tick)
	}
	n, size, doubt := r.general(b, size, out[count:], &j.Format)
	// The last record waits for the next header, unless that has been seen.
	if count += n; count > 0 && (doubt || count == len(out) || size+j.HeadSize > len(b)) {
		count--
		size = int(out[count].Offset - base)
	}
	for i := 0; i < count && j.Damaged; i++ {
		record := b[out[i].Offset-base:][:j.HeadSize+len(out[i].Data)]
		if bytes.Contains(out[i].Data, j.clockPattern(record)) {
			if _, ok := j.swallowed(record, j.likelyHead(record)); ok {
				count, size, doubt = i, int(out[i].Offset-base), true
			}
		}
	}
	const examples = 4
	for i := max(0, count-examples); i < count; i++ {
		rest := b[out[i].Offset-base:]
		h := j.likelyHead(rest)
		j.Learn(rest, h, h.Captured != j.Head(rest).Captured)
	}
	j.clock.run += max(0, count-examples)
	return count, size, doubt
}

// A runner makes the cheap check.
type runner struct {
	routine
	base int64
	from *variants.Interface
	// before is the last time, and behind how far back the next may be.
	before, behind int64
}

// isPlain reports whether a header starts with pcap's four fields, and the packet follows it to the next.
func (l *Layout) isPlain() bool {
	return l.seconds == 0 && l.fraction == 4 && l.captured == 8 && l.original == 12 && l.size < 0
}

// plain is the loop that nearly every packet takes. It is general, cut down to plain
// layouts and the commonest lengths so that its state fits in registers.
func (r *runner) plain(b []byte, out []variants.Record, order wire.Order, headSize int, tick int64) (count, at int) {
	before := r.before
	for count < len(out) && at+headSize <= len(b) {
		head := (*[16]byte)(b[at:])
		times, lengths := binary.LittleEndian.Uint64(head[:]), binary.LittleEndian.Uint64(head[8:])
		if order == wire.Big {
			times, lengths = bits.RotateLeft64(bits.ReverseBytes64(times), 32), bits.RotateLeft64(bits.ReverseBytes64(lengths), 32)
		}
		captured, original, fraction := uint32(lengths), uint32(lengths>>32), int64(times>>32)*tick
		time, end := int64(uint32(times))*second+fraction, at+headSize+int(captured)
		if captured != original && (captured != r.slice || original-captured > linktype.UsualMaxPacket/2) ||
			!r.passes(captured, uint32(times>>32), fraction, time-before) || end > len(b) {
			break
		}
		r.fill(&out[count], b[at+headSize:end], at, time, original)
		count, at, before = count+1, end, time
	}
	r.before = before
	return count, at
}

func (r *runner) passes(captured, ticks uint32, fraction, step int64) bool {
	return captured-1 < r.longest && fraction < second && ticks != captured && uint64(step+r.behind) <= day
}

// fill leaves the packet's capacity as it is, so that an encoder can see which packets are neighbours.
func (r *runner) fill(record *variants.Record, data []byte, at int, time int64, length uint32) {
	record.Time, record.Offset, record.Data, record.Length = time, r.base+int64(at), data, length
	record.Block, record.Interface, record.IfIndex, record.Flags, record.Kind, record.Marks = nil, r.from, 0, 0, variants.KindPacket, 0
}

// general takes routine records in any layout, from an offset on.
func (r *runner) general(b []byte, at int, out []variants.Record, f *Format) (count, end int, doubt bool) {
	for ; count < len(out) && at+f.HeadSize <= len(b); count++ {
		head := b[at : at+f.HeadSize]
		captured, original, ticks := f.Order.Uint32(head[f.captured:]), f.Order.Uint32(head[f.original:]), f.Order.Uint32(head[f.fraction:])
		fraction := int64(ticks) * f.Tick
		time := int64(f.Order.Uint32(head[f.seconds:]))*second + fraction
		if r.swaps && captured > original {
			captured, original = original, captured
		}
		if captured != original && (captured > original || original > linktype.UsualMaxPacket || captured != r.slice && !r.loose) ||
			!r.passes(captured, ticks, fraction, time-r.before) || f.highSeconds >= 0 && f.Order.Uint32(head[f.highSeconds:]) != 0 {
			return count, at, true
		}
		size := f.HeadSize + int(captured)
		if f.size >= 0 {
			stated := f.Order.Uint32(head[f.size:])
			if stated-uint32(size) > maxRecordPadding {
				return count, at, true
			}
			size = int(stated)
		}
		if at+size > len(b) {
			break
		}
		r.fill(&out[count], b[at+f.HeadSize:][:captured], at, time, original)
		at, r.before = at+size, time
	}
	return count, at, false
}

// clockPattern returns the three high bytes of a header's seconds, which change every four minutes.
func (l *Layout) clockPattern(head []byte) []byte { return head[l.patternAt():][:3] }

func (l *Layout) patternAt() int {
	if l.Order == wire.Big {
		return l.seconds
	}
	return l.seconds + 1
}

// RunsPast reports whether Run may pass records that are longer than a length, or have swapped lengths.
func (j *Judge) RunsPast(length uint32) bool {
	return j.habits.longest > length || j.habits.swapsLengths() && !j.EitherLengthOrder
}
