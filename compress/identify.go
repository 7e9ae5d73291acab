package compress

import (
	"bytes"
	"io"
)

// headSize is enough of a member's start to rule out most that is none. It is less than a capture's file header.
const headSize = 21

// identify returns the format of the member that comes next, if one does. It consumes nothing.
func identify(in *input) (f *format, isSpoiled bool) {
	f = recognise(in.peek(signatureSize))
	if f != nil && (f.codec != Bzip2 || startsBzip2(in)) {
		return f, false
	}
	for _, f := range formats {
		if f.probe != nil && bytes.HasPrefix(in.peek(0), []byte(f.magic)) && f.probe(in) {
			return f, false
		}
	}
	if len(in.peek(headSize)) < headSize {
		return nil, false
	}
	for _, f := range formats {
		if f.follows != nil && f.follows(in.peekUpTo(headSize)) && (f.confirm == nil || f.confirm(in, f)) {
			return f, true
		}
	}
	return nil, false
}

// restoreMagic writes a format's magic number over the input's next bytes.
func restoreMagic(in *input, f *format) {
	magic := f.magic
	if f.codec == Bzip2 { // the fourth byte is the block size, and the largest serves for any
		magic = bzip2Header
	}
	copy(in.peek(0), magic)
}

// unpacksAs reports whether the input's next bytes, given a format's magic number, unpack to a sound end or a long
// way without a fault.
func unpacksAs(in *input, f *format) bool {
	_, unpacked := tryAs(in, f)
	return unpacked > 0
}

// unpacksAndGrowsAs is unpacksAs for a format that may have no checksum at all. A few bytes of small numbers can
// be a whole member of that, as a run of one byte or as bytes that are merely copied.
func unpacksAndGrowsAs(in *input, f *format) bool {
	const leastCompressed = 32
	compressed, unpacked := tryAs(in, f)
	return compressed >= leastCompressed && unpacked > compressed
}

// tryAs returns how many bytes unpacked to how many, or zeros if they failed. It consumes nothing.
func tryAs(in *input, f *format) (compressed, unpacked int64) {
	// The input allowed holds the largest block of lz4.
	const convincingOutput, mostInput, mostFailures = 256 << 10, lz4LegacyBlockSize + history, 64
	if in.failedTrials == mostFailures {
		return 0, 0
	}
	trial := &input{r: io.LimitReader(&preview{in: in}, mostInput)}
	trial.peek(len(f.magic))
	restoreMagic(trial, f)
	member := f.open()
	defer closeUnpacker(member)
	if member.begin(trial) == nil {
		n, err := io.CopyN(io.Discard, member, convincingOutput)
		if err == nil || err == io.EOF && n > 0 {
			return trial.position(), n
		}
	}
	in.failedTrials++
	return 0, 0
}

// A preview reads an input without consuming it.
type preview struct {
	in   *input
	read int
}

func (p *preview) Read(b []byte) (int, error) {
	n := copy(b, p.in.peek(p.read + 1)[p.read:])
	if n == 0 {
		return 0, io.EOF // a failure stays in the input
	}
	p.read += n
	return n, nil
}
