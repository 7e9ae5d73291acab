package lzma

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
)

// ErrCorrupt is returned for data that no compressor writes.
var ErrCorrupt = errors.New("corrupt LZMA data")

// errEndMarker stops the decoding at a stream's end marker.
var errEndMarker = errors.New("an end marker inside LZMA data")

// A decoder turns symbols into bytes at the end of its window.
type decoder struct {
	model  model
	coder  rangeDecoder
	window window
}

// start reads the start of range-coded data.
func (d *decoder) start(src []byte) error {
	if len(src) < rangeStartSize {
		return io.ErrUnexpectedEOF
	}
	if src[0] != 0 {
		return ErrCorrupt
	}
	d.coder = rangeDecoder{width: math.MaxUint32, code: binary.BigEndian.Uint32(src[1:]), at: rangeStartSize}
	return nil
}

// decode adds symbols until the output has grown by some size, or more than inputLimit bytes of src are used.
// The last match may go beyond the size. A symbol that needs more than there is of src gives no output.
func (d *decoder) decode(src []byte, inputLimit, size int) (err error) {
	m := &d.model
	w := &d.window
	r := d.coder
	out := w.bytes[:cap(w.bytes)]
	at := len(w.bytes)
	for end := at + size; at < end && r.at <= inputLimit; {
		var isMatch bool
		position := at - w.phase
		context := position & m.positionMask % maxContexts
		r, isMatch = r.filled(src).flag(&m.isMatch[m.state][context])
		if !isMatch {
			var literal uint32
			r, literal = d.literal(r, src, out[w.floor:at], position)
			if r.at > len(src) {
				break
			}
			out[at] = byte(literal)
			at++
			continue
		}
		var length int
		r, length = r.match(src, m, context)
		if r.at > len(src) {
			break
		}
		if m.recent[0] >= uint32(min(at-w.floor, w.dictionary)) {
			err = d.distanceError()
			break
		}
		copyMatch(out, at, int(m.recent[0])+1, length)
		at += length
	}
	d.coder = r
	w.bytes = out[:at]
	if r.at > len(src) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (d *decoder) literal(r rangeDecoder, src, history []byte, position int) (rangeDecoder, uint32) {
	m := &d.model
	var previous byte
	if len(history) > 0 {
		previous = history[len(history)-1]
	}
	trees := m.literalAt(position, previous)
	followsMatch := m.state >= firstMatchState
	m.state = afterLiteral[m.state]
	if followsMatch {
		return r.matchedLiteral(src, trees, uint32(history[len(history)-1-int(m.recent[0])]))
	}
	return r.tree(src, trees[:1<<8])
}

func (d *decoder) distanceError() error {
	if d.model.recent[0] == endMarker {
		return errEndMarker
	}
	return ErrCorrupt
}

// finish checks that the range coder has come to rest, as it does after the last symbol.
func (d *decoder) finish(src []byte) error {
	d.coder = d.coder.filled(src)
	switch {
	case d.coder.at > len(src):
		return io.ErrUnexpectedEOF
	case d.coder.code != 0:
		return ErrCorrupt
	}
	return nil
}

const wordSize = 8

// copyMatch may write up to a word beyond the match.
func copyMatch(out []byte, at, distance, length int) {
	from := at - distance
	if distance >= wordSize {
		for i := 0; i < length; i += wordSize {
			binary.LittleEndian.PutUint64(out[at+i:], binary.LittleEndian.Uint64(out[from+i:]))
		}
		return
	}
	for end := at + length; at < end; {
		at += copy(out[at:end], out[from:at])
	}
}

// A window is the output that matches may copy from. It grows with the output, whatever a header claims.
type window struct {
	bytes []byte
	// dictionary is how far back a match may reach, and floor the offset that it must not reach below.
	dictionary, floor int
	// phase is the offset from which positions count, as far as their low bits go.
	phase int
	// whole, if it is set, is the buffer size for all of the output, of which none is then dropped.
	whole int
}

// forget puts all output so far out of the reach of matches.
func (w *window) forget() {
	w.floor = len(w.bytes)
	w.phase = w.floor%maxContexts - maxContexts
}

// reserve drops old output or grows, so that some size can be decoded.
func (w *window) reserve(size int) {
	// A quarter more than the dictionary means that each byte is moved four times, which costs little.
	const spareShare, leastSpare, growth = 4, largestChunkOutput + 2*Slack, 4
	size += Slack
	if len(w.bytes)+size <= cap(w.bytes) {
		return
	}
	largest := w.dictionary + max(w.dictionary/spareShare, leastSpare)
	if w.whole > 0 {
		largest = w.whole
	} else if cap(w.bytes) >= largest {
		w.slide()
	}
	if need := len(w.bytes) + size; need > cap(w.bytes) {
		w.bytes = append(make([]byte, 0, max(need, min(growth*cap(w.bytes), largest))), w.bytes...)
	}
}

func (w *window) slide() {
	old := max(0, len(w.bytes)-w.dictionary) &^ (maxContexts - 1) // positions keep their low bits
	w.bytes = w.bytes[:copy(w.bytes, w.bytes[old:])]
	w.floor = max(0, w.floor-old)
}
