package classify

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A Run is the routine records that some bytes start with: those whose header, and the header after it, are like
// the ones before. They need no classifying.
type Run struct {
	Records, Size int
	// Blocked says that the record after them needs classifying.
	Blocked bool
}

// TakeRun fills out with the routine records that b starts with. Base is the offset of b in the stream.
func (c *Classifier) TakeRun(b []byte, base int64, from *variants.Interface, out []variants.Record) Run {
	fast := c.newFastPath(base, from)
	var run Run
	if c.layout.IsPlain() {
		run.Records, run.Size = fast.takePlain(b, out, c.layout.Order, c.layout.HeaderSize, int64(c.file.Tick))
	}
	run = fast.takeAny(b, out, run, c.layout, int64(c.file.Tick))
	// A record counts only once the header after it has been seen to be routine.
	nextIsUnseen := run.Records == len(out) || run.Size+c.layout.HeaderSize > len(b)
	if run.Records > 0 && (run.Blocked || nextIsUnseen) {
		run.Records--
		run.Size = int(out[run.Records].Offset - base)
	}
	// Headers without packets chain like records if their lengths are multiples of a header's size.
	if run.Records > 0 && c.isBodiless(resync.View{Data: b[out[run.Records-1].Offset-base:]}) {
		c.Seeker.Damaged = true
	}
	if c.Seeker.Damaged {
		first, found := c.findOverlapping(b, base, out[:run.Records])
		if found {
			run = Run{Records: first, Size: int(out[first].Offset - base), Blocked: true}
		}
	}
	c.learnRun(b, base, out[:run.Records])
	return run
}

// RunMayNeedRepair reports whether a run may hold packets longer than a snapshot length, or wrongly swapped lengths.
func (c *Classifier) RunMayNeedRepair(snapLen uint32) bool {
	return c.writer.lengths.Longest() > snapLen || c.writer.swapsLengths() && !c.file.EitherLengthOrder
}

// findOverlapping returns the index of the first record that has later ones inside it.
func (c *Classifier) findOverlapping(b []byte, base int64, records []variants.Record) (int, bool) {
	for i := range records {
		rest := b[records[i].Offset-base:]
		if c.isBodiless(resync.View{Data: rest}) {
			return i, true
		}
		record := rest[:c.layout.HeaderSize+len(records[i].Data)]
		if !c.hidesFile && !bytes.Contains(records[i].Data, c.timePattern(record)) {
			continue
		}
		_, overlaps := c.findOverlappedRecord(record, c.likelyHeader(record))
		if overlaps || c.mayStartRace(record) {
			return i, true
		}
	}
	return 0, false
}

// learnRun learns from the last few records only, which is enough to keep the clock and the profile current.
func (c *Classifier) learnRun(b []byte, base int64, records []variants.Record) {
	unseen := max(0, len(records)-learnedPerRun)
	for i := unseen; i < len(records); i++ {
		record := b[records[i].Offset-base:]
		h := c.likelyHeader(record)
		c.Learn(record, h, h.Captured != c.layout.Read(record).Captured)
	}
	c.clock.CountUnseen(unseen)
}

// A fastPath holds the bounds within which a record is routine.
type fastPath struct {
	longest, sliceLength uint32
	loose, swaps         bool
	// lastTime is the time of the record before, and slack how far back the next may be.
	lastTime, slack int64
	base            int64
	from            *variants.Interface
}

func (c *Classifier) newFastPath(base int64, from *variants.Interface) fastPath {
	lengths := &c.writer.lengths
	f := fastPath{
		longest: min(lengths.Longest(), linktype.UsualMaxPacket), sliceLength: lengths.SliceLength(),
		loose: lengths.IsLoose(), swaps: c.writer.swapsLengths(),
		lastTime: c.clock.Last(), slack: max(c.clock.Slack(), resync.LeastSlack/2),
		base: base, from: from,
	}
	if c.writer.garblesOriginal || c.writer.writesWhole { // no header that calls its packet sliced can be trusted
		f.sliceLength = 0
		f.loose = false
	}
	if c.writer.misstatesLengths { // a length leads to a header only by chance
		f.longest = 0
	}
	return f
}

// takePlain is the loop that nearly every packet takes. It is takeAny cut down to plain layouts and the commonest
// lengths, so that its state fits in registers.
func (f *fastPath) takePlain(
	b []byte, out []variants.Record, order wire.Order, headerSize int, tick int64,
) (count, at int) {
	lastTime := f.lastTime
	for count < len(out) && at+headerSize <= len(b) {
		header := (*[16]byte)(b[at:])
		times := binary.LittleEndian.Uint64(header[:])
		lengths := binary.LittleEndian.Uint64(header[8:])
		if order == wire.Big {
			times = bits.RotateLeft64(bits.ReverseBytes64(times), 32)
			lengths = bits.RotateLeft64(bits.ReverseBytes64(lengths), 32)
		}
		captured, original := uint32(lengths), uint32(lengths>>32)
		if captured != original && (captured != f.sliceLength || original-captured > linktype.UsualMaxPacket/2) {
			break
		}
		ticks := uint32(times >> 32)
		fraction := int64(ticks) * tick
		time := int64(uint32(times))*resync.Second + fraction
		end := at + headerSize + int(captured)
		if !f.isRoutine(captured, ticks, fraction, time-lastTime) || end > len(b) {
			break
		}
		f.fill(&out[count], b[at+headerSize:end], at, time, original)
		count++
		at = end
		lastTime = time
	}
	f.lastTime = lastTime
	return count, at
}

// takeAny extends a run with routine records in any layout.
func (f *fastPath) takeAny(b []byte, out []variants.Record, run Run, l *layout.Layout, tick int64) Run {
	for run.Records < len(out) && run.Size+l.HeaderSize <= len(b) {
		at := run.Size
		header := b[at : at+l.HeaderSize]
		captured, original := l.Order.Uint32(header[l.CapturedAt:]), l.Order.Uint32(header[l.OriginalAt:])
		if f.swaps && captured > original {
			captured, original = original, captured
		}
		ticks := l.Order.Uint32(header[l.FractionAt:])
		fraction := int64(ticks) * tick
		time := int64(l.Order.Uint32(header[l.SecondsAt:]))*resync.Second + fraction
		size, ok := routineSize(l, header, captured)
		if !ok || !f.areRoutineLengths(captured, original) || !f.isRoutine(captured, ticks, fraction, time-f.lastTime) {
			run.Blocked = true
			break
		}
		if at+size > len(b) {
			break
		}
		f.fill(&out[run.Records], b[at+l.HeaderSize:][:captured], at, time, original)
		run.Records++
		run.Size += size
		f.lastTime = time
	}
	return run
}

// routineSize returns a record's size, and reports whether the fields that only some layouts have are routine.
func routineSize(l *layout.Layout, header []byte, captured uint32) (int, bool) {
	if l.HighSecondsAt != layout.Absent && l.Order.Uint32(header[l.HighSecondsAt:]) != 0 {
		return 0, false
	}
	size := uint32(l.HeaderSize) + captured
	if !l.HasSizeField() {
		return int(size), true
	}
	stated := l.Order.Uint32(header[l.SizeAt:])
	return int(stated), stated-size <= layout.MaxPadding
}

func (f *fastPath) areRoutineLengths(captured, original uint32) bool {
	if captured >= original {
		return captured == original
	}
	return original <= linktype.UsualMaxPacket && (captured == f.sliceLength || f.loose)
}

// isRoutine tests a length from 1 to the longest, a valid fraction that is no copy of the length, and a step in
// time from the slack backwards to a day forwards. Unsigned wrap-around tests each range in one comparison.
func (f *fastPath) isRoutine(captured, ticks uint32, fraction, step int64) bool {
	return captured-1 < f.longest && fraction < resync.Second && ticks != captured && uint64(step+f.slack) <= resync.Day
}

// fill sets the fields one by one, which is faster than copying a literal. It leaves the capacity of data as it is,
// so that an encoder can see which packets are neighbours.
func (f *fastPath) fill(record *variants.Record, data []byte, at int, time int64, length uint32) {
	record.Time = time
	record.Offset = f.base + int64(at)
	record.Data = data
	record.Block = nil
	record.Interface = f.from
	record.Length = length
	record.IfIndex = 0
	record.Flags = 0
	record.Kind = variants.KindPacket
	record.Marks = 0
}
