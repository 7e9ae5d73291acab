package etl

import (
	"bufio"
	"bytes"
	"io"
	"slices"

	"example.com/pcapmend/internal/format/winevent"
)

// A segment is a run of events: those of a buffer, or those from one that was found amid damage.
type segment struct {
	// The events lie in size bytes of the file from offset on, and take up used bytes once decompressed.
	offset, size, used int64
	isCompressed       bool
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
	clock   *clock
	file    *io.SectionReader
	raw     *bufio.Reader
	in      io.Reader
	// isCutOff says that the input ends inside the segment.
	isCutOff bool
	// at is where the next event starts in the decompressed segment, and eventAt where the last one did.
	at, eventAt int64
	event       []byte
	ending      ending
	// omitted counts the events that hold no packet. Of these, drops are pktmon's reports of dropped packets.
	omitted, drops int64
}

func newStream(stored *io.SectionReader, p segment, c *clock) *stream {
	const mostAtOnce = 32 << 10
	s := &stream{segment: p, clock: c, file: io.NewSectionReader(stored, p.offset, p.size)}
	s.isCutOff = p.offset+p.size > stored.Size()
	s.raw = bufio.NewReaderSize(s.file, int(min(p.size, mostAtOnce)))
	s.in = s.raw
	if p.isCompressed {
		s.in = &decompressor{in: s.raw}
	}
	return s
}

// next returns the next packet, which is valid until the next call.
func (s *stream) next() (f frame, found bool, err error) {
	for s.ending == notEnded {
		if err := s.readEvent(); err != nil {
			return f, false, err
		}
		switch {
		case isPacketEvent(s.event):
			return s.takeFrame()
		case s.ending == notEnded:
			s.omitted++
			if kindOf(s.event) == winevent.PktmonDrop {
				s.drops++
			}
		}
	}
	return f, false, nil
}

func (s *stream) takeFrame() (f frame, found bool, err error) {
	f, found, err = s.clock.readFrame(s.event)
	switch {
	case !found && s.ending != endedByCut:
		s.ending = endedByJunk
		s.at = s.eventAt
	case found && s.ending == endedByCut:
		s.at = s.eventAt + int64(len(s.event))
	}
	return f, found, err
}

// readEvent reads as much of the next event as there is. It moves on only past a whole one.
func (s *stream) readEvent() error {
	const endMark = 0xffffffff
	s.eventAt = s.at
	s.event = s.event[:0]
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
	padded := int(min(int64(size+alignment-1)&^(alignment-1), left))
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
	s.event = s.event[:0]
	return err
}

// cutIfOverlapped ends a segment inside its last event, if junk follows that and a packet's event starts in it.
func (s *stream) cutIfOverlapped() {
	if s.segment.isCompressed || s.at == s.segment.used {
		return
	}
	after, _ := s.raw.Peek(payloadAt) // an error comes again with the next event
	if len(after) < eventStartSize {
		return
	}
	if _, isEvent := eventSize(after); isEvent {
		return
	}
	at := framer{}.Scan(append(s.event, after...), 1, len(s.event))
	if at < len(s.event) {
		s.event = s.event[:at]
		s.at = s.eventAt + int64(at)
		s.ending = endedByJunk
	}
}

func (s *stream) extendEvent(size int) error {
	held := len(s.event)
	s.event = slices.Grow(s.event, size-held)[:size]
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
