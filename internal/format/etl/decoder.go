package etl

import (
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/winevent"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A decoder makes the first pass. It reads each segment by random access, and then moves the cursor over it.
type decoder struct {
	in *format.Cursor
	// start is where the file starts in the input.
	start  int64
	trace  *trace
	merger merger
	// The merged events go through the assembler to the sink. Packet is reused for each.
	assembler winevent.Assembler
	sink      *chain.Sink
	packet    chain.Packet

	// The cursor has yet to pass the segment that ends at segmentEnd. HasPackets says how to account for it.
	segmentEnd int64
	hasPackets bool
	// ending says what follows that segment.
	ending ending
}

var _ interface {
	format.Resyncer
	format.Finisher
} = (*decoder)(nil)

// Open implements format.Format.
func (Format) Open(in *format.Cursor, v resync.View, _ format.Reading) (format.Decoder, error) {
	c, err := readClock(v.Data)
	if err != nil {
		return nil, err
	}
	stored, err := in.Stored()
	if err != nil {
		return nil, err
	}
	t := &trace{stored: stored, clock: c}
	d := &decoder{in: in, start: in.Offset(), trace: t, merger: merger{trace: t}}
	link, err := d.firstLink()
	if err != nil {
		return nil, err
	}
	d.sink = chain.NewSink(in, &chain.File{Resolution: variants.Nano, ByteOrder: variants.LittleEndian}, link, true)
	return d, nil
}

// firstLink looks for the first packet. Most traces have none, and that is better said at once.
func (d *decoder) firstLink() (variants.LinkType, error) {
	for at := int64(0); at+bufferHeaderSize <= d.trace.stored.Size(); {
		header, ok, err := d.bufferAt(at)
		if err != nil || !ok {
			return linktype.Ethernet, err
		}
		s := d.trace.open(header.segment(at))
		_, found, err := s.next()
		if found {
			return s.parts.Frame().Link, nil
		}
		if err != nil || s.unread > 0 || s.flaws > 0 || s.ending == endedByJunk || s.hidesMore() {
			return linktype.Ethernet, err
		}
		at += int64(header.size)
	}
	return 0, format.NotReadError{Description: what + " that holds no packets"}
}

func (d *decoder) bufferAt(offset int64) (header buffer, ok bool, err error) {
	var b [bufferHeaderSize]byte
	if err := chain.ReadAt(d.trace.stored, b[:], offset); err != nil {
		return header, false, err
	}
	header, ok = readBuffer(b[:])
	return header, ok, nil
}

// segment returns the events of a buffer that lies at an offset.
func (b buffer) segment(offset int64) segment {
	return segment{
		offset: offset + bufferHeaderSize, size: int64(b.size - bufferHeaderSize), used: int64(b.used - bufferHeaderSize),
		isCompressed: b.isCompressed, processor: b.processor,
	}
}

func (d *decoder) offset() int64 { return d.in.Offset() - d.start }

func (*decoder) DecodeRun() (blocked bool) { return true }

func (*decoder) Resync(v resync.View, from, to int) (int, bool) {
	at := findSignature(v.Data, from, to)
	return at, at < to
}

func (d *decoder) DecodeOne(v resync.View) error {
	switch {
	case d.merger.isDue():
		_, err := d.deliver()
		return err
	case d.offset() < d.segmentEnd:
		d.pass(v, 0)
		return nil
	}
	ending := d.ending
	d.ending = notEnded
	header, isBuffer := readBuffer(v.Data)
	switch {
	case ending == endedByCut, len(v.Data) < bufferHeaderSize:
		d.in.DropTail(len(v.Data))
		return nil
	case isBuffer && (ending != endedByJunk || isSureBuffer(v.Data)):
		return d.decodeSegment(v, header.segment(d.offset()))
	case isPacketEvent(v.Data):
		return d.decodeSegment(v, looseSegment(d.offset()))
	}
	return d.junk()
}

func (d *decoder) junk() error {
	return d.in.Junk(func() string { return "what stands here is neither an event nor a buffer of them" })
}

// decodeSegment accounts for the segment at the cursor, and leaves its packets to the merger.
func (d *decoder) decodeSegment(v resync.View, p segment) error {
	s := d.trace.open(p)
	s.learn = d.assembler.Learn
	e, err := d.survey(s)
	if err != nil {
		return err
	}
	d.ending = s.ending
	d.segmentEnd = p.offset + s.taken()
	if s.ending == endedEvenly {
		err = d.takePadding(s)
	}
	if d.segmentEnd == d.offset() {
		d.ending = notEnded
		return d.junk()
	}
	d.noteEnding(s)
	d.noteOmitted(s)
	d.hasPackets = e.events > 0
	if d.hasPackets {
		d.merger.waiting = append(d.merger.waiting, e)
	}
	d.pass(v, int(e.packets))
	return err
}

// survey reads all of a stream, and logs what is wrong with its last packet.
func (d *decoder) survey(s *stream) (entry, error) {
	e := entry{segment: s.segment, earliest: math.MaxInt64}
	latest := int64(math.MinInt64)
	var last timedEvent
	var lastEnd int64
	for {
		next, found, err := s.next()
		if err != nil {
			return e, err
		}
		if !found {
			break
		}
		e.events++
		if next.isStart {
			e.packets++
		}
		if next.isStart && next.marks == variants.Doubtful {
			d.in.Log.Note(finding.PacketDoubtful, "")
		}
		e.earliest = min(e.earliest, next.time)
		latest = max(latest, next.time)
		e.disorder = max(e.disorder, latest-next.time)
		next.bytes = append(last.bytes[:0], next.bytes...)
		last = next
		lastEnd = s.at
	}
	if e.events > 0 && lastEnd == s.at {
		e.lastMarks = d.noteLastPacket(last.split(), s.ending)
	}
	return e, nil
}

// noteLastPacket logs what is wrong with a packet that its segment ends with, and returns its marks.
func (d *decoder) noteLastPacket(event winevent.Event, how ending) variants.Marks {
	f := event.Frame()
	record := variants.Record{Data: f.Data}
	isCut := len(f.Data) < f.Captured
	switch {
	case isCut && how == endedByCut:
		d.in.Log.Note(finding.TailCutPacket, "")
		record.Marks = variants.Cut
	case isCut:
		d.in.Log.Note(finding.PacketCut, "")
		record.Marks = variants.Cut
	case how == endedByJunk:
		d.in.MarkDoubtful(&record, packet.Verify(f.Link, f.Data))
	}
	return record.Marks
}

// takePadding adds the unused end of a sound buffer to its segment, unless the next buffer is not where that leads.
func (d *decoder) takePadding(s *stream) error {
	if s.hidesMore() {
		d.ending = endedByJunk
		return nil
	}
	end := s.segment.offset + s.segment.size
	if end+bufferHeaderSize > d.trace.stored.Size() {
		d.segmentEnd = min(end, d.trace.stored.Size())
		return nil
	}
	_, isFollowed, err := d.bufferAt(end)
	if isFollowed {
		d.segmentEnd = end
	} else if d.segmentEnd < end {
		d.ending = endedByJunk
	}
	return err
}

// noteEnding logs a cut or damage that leaves no bytes to be skipped.
func (d *decoder) noteEnding(s *stream) {
	switch {
	case s.segment.isCompressed && s.ending == endedByJunk, s.flaws > 0:
		d.in.Log.Note(finding.CompressionDamaged, "a compressed buffer does not unpack to events")
	case s.segment.isLoose(), !s.isCutOff, d.segmentEnd < d.trace.stored.Size(), d.in.Log.Has(finding.TailCutPacket):
	case s.segment.isCompressed:
		d.in.Log.Note(finding.CompressionCut, "the file ends inside a compressed buffer")
	default:
		d.in.Log.Note(finding.IndexMissing, "the file ends inside a buffer")
	}
}

func (d *decoder) noteOmitted(s *stream) {
	if s.omitted > 0 {
		d.in.Log.Add(finding.RecordsOmitted, d.in.Offset(), s.omitted)
		d.in.Log.Describe(finding.RecordsOmitted, "other events")
	}
	if s.unread > 0 {
		d.in.Log.Note(finding.EventsUnread, s.fault)
		d.in.Log.Add(finding.EventsUnread, d.in.Offset(), s.unread-1)
	}
}

// pass moves the cursor over as much of the segment as v holds, and counts some packets.
func (d *decoder) pass(v resync.View, packets int) {
	size := int(min(int64(len(v.Data)), d.segmentEnd-d.offset()))
	if d.hasPackets {
		d.in.Withhold(size, packets)
	} else {
		d.in.ConsumeHeader(size)
	}
}

func (d *decoder) Finish() (done bool, err error) {
	done, err = d.deliver()
	if done {
		d.assembler.Flush(d.sink)
		d.sink.Finish()
	}
	return done, err
}

// deliver fills the batch, and reports whether the merger is then empty.
func (d *decoder) deliver() (done bool, err error) {
	for !d.in.IsBatchFull() {
		next, err := d.merger.next()
		if err != nil || next == nil {
			return err == nil, err
		}
		d.packet = chain.Packet{
			Record: variants.Record{Time: next.event.time, Offset: d.start + next.offset, Marks: next.event.marks},
		}
		event := next.event.split()
		d.assembler.Add(d.sink, &d.packet, &event)
	}
	return false, nil
}
