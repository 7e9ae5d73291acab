package etl

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/winevent"
	"example.com/pcapmend/variants"
)

// A trace is the whole file, from which any segment can be read.
type trace struct {
	stored *io.SectionReader
	clock  clock
}

// A segment is a run of events: those of a buffer, or those from one that was found amid damage.
type segment struct {
	// The events lie in size bytes of the file from offset on, and take up used bytes once decompressed.
	offset, size, used int64
	isCompressed       bool
	processor          uint8
}

// looseSegment returns the segment that starts with an event. Where its buffer ends is not known.
func looseSegment(offset int64) segment {
	return segment{offset: offset, size: largestBuffer, used: largestBuffer}
}

func (p segment) isLoose() bool { return p.size == largestBuffer }

// An ending says why a stream has no more events.
type ending uint8

const (
	notEnded ending = iota
	endedEvenly
	endedByCut
	endedByJunk
)

// A stream reads the events of one segment.
type stream struct {
	segment segment
	trace   *trace
	file    *io.SectionReader
	raw     *bufio.Reader
	in      io.Reader
	// isCutOff says that the input ends inside the segment.
	isCutOff bool
	// at is where the next event starts in the decompressed segment, and eventAt where the last one did.
	at, eventAt int64
	event       []byte
	ending      ending
	// omitted counts the events that hold no packet, and unread those that should. Fault is that of the first of these.
	omitted, unread int64
	fault           string
	// learn, if set, is shown the events that hold no packet.
	learn func(*winevent.Event)
	// parts is the last event, if it has a manifest.
	parts winevent.Event
	// spare is the end of the last whole event, where others lie if its size is too large.
	spare []byte
	// flaws counts the times that junk was skipped in a compressed segment. Ahead holds bytes to be read again then.
	flaws int
	ahead []byte
}

func (t *trace) open(p segment) *stream {
	const mostAtOnce = 32 << 10
	s := &stream{segment: p, trace: t, file: io.NewSectionReader(t.stored, p.offset, p.size)}
	s.isCutOff = p.offset+p.size > t.stored.Size()
	s.raw = bufio.NewReaderSize(s.file, int(min(p.size, mostAtOnce)))
	s.in = s.raw
	if p.isCompressed {
		s.in = &decompressor{in: s.raw}
	}
	return s
}

// next returns the next event that holds a packet or adds to one. Its bytes are valid until the next call.
func (s *stream) next() (e timedEvent, found bool, err error) {
	for s.ending == notEnded {
		if err := s.readEvent(); err != nil {
			return e, false, err
		}
		if s.ending == endedByJunk && s.canGoOn() {
			if err := s.skipToPacketEvent(); err != nil {
				return e, false, err
			}
			continue
		}
		var f winevent.Frame
		if hasManifest(s.event) {
			s.parts = splitEvent(s.event, s.segment.processor)
			f = s.parts.Frame()
		}
		s.keepSpare(&f)
		if f.Content == winevent.Start || f.Content == winevent.Supplement {
			return s.take(f.Content)
		}
		s.pass(&f)
	}
	return e, false, nil
}

func (s *stream) take(content winevent.Content) (e timedEvent, found bool, err error) {
	if s.trace.clock.rate == 0 {
		return e, false, format.Unsupported(what + " with a clock of an unknown kind or rate")
	}
	if s.ending == endedByCut {
		s.at = s.eventAt + int64(len(s.event))
	}
	time := s.trace.clock.timeOf(le.Uint64(s.event[ticksAt:]))
	e = timedEvent{bytes: s.event, time: time, processor: s.segment.processor, isStart: content == winevent.Start}
	if s.flaws > 0 { // matches copy a wrong byte into later events
		e.marks = variants.Doubtful
	}
	return e, true, nil
}

// pass counts an event that gives no packet. One that is not whole is left to be skipped as damage.
func (s *stream) pass(f *winevent.Frame) {
	switch {
	case s.ending != notEnded:
		if f.Content == winevent.Unreadable {
			s.at = s.eventAt
		}
	case f.Content == winevent.Unreadable:
		s.unread++
		s.fault = cmp.Or(s.fault, f.Fault)
	default:
		s.omitted++
		if s.learn != nil && hasManifest(s.event) {
			s.learn(&s.parts)
		}
	}
}

// readEvent reads as much of the next event as there is. It moves on only past a whole one.
func (s *stream) readEvent() error {
	const endMark = 0xffffffff
	s.eventAt = s.at
	s.event = s.event[:0]
	if endsWithEvents(s.spare) {
		s.at -= int64(len(s.spare))
		s.ending = endedByJunk
		return nil
	}
	left := s.segment.used - s.at
	if left < eventStartSize {
		s.ending = endedEvenly
		return nil
	}
	if err := s.extendEvent(eventStartSize); err != nil || s.ending != notEnded {
		return err
	}
	size, ok := eventSize(s.event)
	switch {
	case le.Uint32(s.event) == endMark:
		return s.endAtMark(left)
	case !ok || int64(size) > left:
		s.ending = endedByJunk
		return nil
	}
	padded := int(min(int64(aligned(size)), left))
	err := s.extendEvent(padded)
	if s.ending == notEnded {
		s.at += int64(padded)
		s.cutIfOverlapped()
	}
	return err
}

// endAtMark ends a segment that has some bytes left. They must all be unused, or the mark is damage.
func (s *stream) endAtMark(left int64) error {
	const enough = 4 << 10
	err := s.extendEvent(int(min(left, enough)))
	s.ending = endedEvenly
	if s.segment.isLoose() || len(bytes.Trim(s.event, "\xff\x00")) > 0 {
		s.ending = endedByJunk
	}
	return err
}

func (s *stream) extendEvent(size int) error {
	held := len(s.event)
	s.event = slices.Grow(s.event, size-held)[:size]
	again := copy(s.event[held:], s.ahead)
	s.ahead = s.ahead[again:]
	held += again
	n, err := io.ReadFull(s.in, s.event[held:])
	s.event = s.event[:held+n]
	switch {
	case err == nil:
	case err == errBadMatch, (err == io.EOF || err == io.ErrUnexpectedEOF) && !s.isCutOff:
		s.ending = endedByJunk
		s.event = s.event[:0]
	case err == io.EOF, err == io.ErrUnexpectedEOF:
		s.ending = endedByCut
	default:
		return err
	}
	return nil
}

// taken returns how many bytes of the file gave the events so far. In a compressed segment it cannot be exact.
func (s *stream) taken() int64 {
	if !s.segment.isCompressed {
		return s.at
	}
	return s.position()
}

// position returns how many bytes of the segment have been read from the file and used.
func (s *stream) position() int64 {
	read, _ := s.file.Seek(0, io.SeekCurrent)
	return read - int64(s.raw.Buffered())
}

// offset returns where the last event lies in the file, or else its compressed buffer.
func (s *stream) offset() int64 {
	if s.segment.isCompressed {
		return s.segment.offset - bufferHeaderSize
	}
	return s.segment.offset + s.eventAt
}
