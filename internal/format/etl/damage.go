package etl

// This file has what a stream does about sizes and headers that cannot be right.

import (
	"io"
	"slices"

	"example.com/pcapmend/internal/format/winevent"
)

// mostFlaws is how often a compressed buffer is searched for a place to go on. More is not worth believing.
const mostFlaws = 16

// keepSpare notes the bytes of a whole event that its packet, if it has one, does not account for.
func (s *stream) keepSpare(f *winevent.Frame) {
	from := eventStartSize
	if f.Captured > 0 {
		payloadAt := int(le.Uint16(s.event)) - s.parts.Size
		from = aligned(payloadAt + f.DataAt + f.Captured)
	}
	s.spare = append(s.spare[:0], s.event[min(from, len(s.event)):]...)
}

// endsWithEvents reports whether b ends with a packet's event, and any others after that. Then the event that b is
// part of has too large a size, which happens to lead to a later event.
func endsWithEvents(b []byte) bool {
	at := 0
	for at < len(b) && !isPacketEvent(b[at:]) {
		at += alignment
	}
	for at+eventStartSize <= len(b) {
		size, ok := eventSize(b[at:])
		at += aligned(size)
		if !ok || at == len(b) {
			return ok
		}
	}
	return false
}

// canGoOn reports whether junk in a compressed buffer is only in its events. If the buffer does not give just the
// bytes that its header says, the later ones are out of place, and would make packets that never were.
func (s *stream) canGoOn() bool {
	if !s.segment.isCompressed || s.flaws == mostFlaws {
		return false
	}
	if s.flaws > 0 {
		return true
	}
	trial := s.trace.open(s.segment)
	_, err := io.CopyN(io.Discard, trial.in, s.segment.used)
	return err == nil && s.segment.size-trial.taken() < alignment
}

// skipToPacketEvent goes on after junk in a compressed buffer, where the decoder's search of the file finds nothing.
// It starts inside the last event, whose size may be what is wrong.
func (s *stream) skipToPacketEvent() error {
	s.flaws++
	s.ending = notEnded
	s.ahead = slices.Concat(s.spare, s.event, s.ahead)
	s.at = s.eventAt - int64(len(s.spare))
	isJunkFirst := len(s.spare) == 0
	s.spare = s.spare[:0]
	s.event = s.event[:0]
	for ; s.at+winevent.HeaderSize <= s.segment.used; s.at += alignment {
		if err := s.extendEvent(winevent.HeaderSize); err != nil || s.ending != notEnded {
			return err
		}
		if isPacketEvent(s.event) && !isJunkFirst {
			s.ahead = slices.Concat(s.event, s.ahead)
			return nil
		}
		isJunkFirst = false
		s.event = slices.Delete(s.event, 0, alignment)
	}
	s.ending = endedEvenly
	return nil
}

// hidesMore reports whether what is left of a buffer after its events is not all unused: it holds another buffer, as
// the size is too large, or packets that follow a false end mark.
func (s *stream) hidesMore() bool {
	step := alignment
	if s.segment.isCompressed {
		step = 1
	}
	for at := s.position(); ; at += int64(step) {
		b, _ := s.raw.Peek(winevent.HeaderSize) // the cursor meets any error too
		if len(b) < bufferHeaderSize {
			return false
		}
		if isSureBuffer(b) || !s.segment.isCompressed && at < s.segment.used && isPacketEvent(b) {
			return true
		}
		_, _ = s.raw.Discard(step) // these bytes are buffered
	}
}

// cutIfOverlapped ends a segment inside its last event, if junk follows that and a packet's event starts in it.
func (s *stream) cutIfOverlapped() {
	if s.segment.isCompressed || s.at == s.segment.used {
		return
	}
	after, _ := s.raw.Peek(winevent.HeaderSize) // an error comes again with the next event
	if len(after) < eventStartSize {
		return
	}
	if _, isEvent := eventSize(after); isEvent {
		return
	}
	at := findSignature(append(s.event, after...), 1, len(s.event))
	if at < len(s.event) {
		s.event = s.event[:at]
		s.at = s.eventAt + int64(at)
		s.ending = endedByJunk
	}
}
