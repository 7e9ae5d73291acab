package compress

import (
	"bytes"
	"errors"
	"io"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/wire"
)

// zstd and lz4 share the skippable frame: one of 16 magic numbers, a size, and that many bytes of anything.
const (
	skippableHeaderSize = 8
	magicSize           = 4
	// pzstdSize is that of the frame that pzstd puts before each data frame.
	pzstdSize = 4
	// longestChecked is the largest frame whose end is looked at before it is passed over.
	longestChecked = 4 << 20
	// searchPastEnd is how far a size may fall short for the next frame still to be found.
	searchPastEnd = 64 << 10
)

var errSkippableSize = errors.New("a skippable frame's size is wrong")

// startsDataFrame reports whether b starts with a frame of a format that has skippable ones.
func startsDataFrame(b []byte) bool {
	return bytes.HasPrefix(b, []byte(compression.ZstdMagic)) || bytes.HasPrefix(b, []byte(compression.LZ4Magic))
}

// restorePzstdMagic puts the magic number right if the input goes on as pzstd's output starts, but for that.
func restorePzstdMagic(in *input) bool {
	const dataAt = skippableHeaderSize + pzstdSize
	b := in.peek(skippableHeaderSize)
	if len(b) < skippableHeaderSize || wire.Little.Uint32(b[magicSize:]) != pzstdSize {
		return false
	}
	b = in.peek(dataAt + magicSize)
	hasMagic := recognise(b) != nil || compression.IsSkippableFrame(b)
	if hasMagic || len(b) < dataAt || !startsDataFrame(b[dataAt:]) {
		return false
	}
	wire.Little.PutUint32(b, compression.SkippableMagic)
	return true
}

// skipFrames passes over skippable frames, and reports all their bytes.
func skipFrames(in *input, report func(Fault) error) error {
	for compression.IsSkippableFrame(in.peek(magicSize)) {
		start := in.position()
		kind := skipFrame(in)
		if err := in.failure(); err != nil && kind == Cut {
			return err
		}
		fault := Fault{Kind: Skipped, Dropped: in.position() - start}
		if kind == Damaged {
			fault.Kind = Damaged
			fault.Err = errSkippableSize
		}
		err := report(fault)
		if err == nil && kind == Cut {
			err = report(Fault{Kind: Cut})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// skipFrame passes over one frame, and says whether it was Skipped as a whole, Cut or Damaged.
// No checksum guards the size, so it is believed only if it leads somewhere, or nothing speaks against it.
func skipFrame(in *input) FaultKind {
	header, err := in.take(skippableHeaderSize)
	if err != nil {
		return Cut
	}
	size := int64(wire.Little.Uint32(header[magicSize:]))
	end := in.position() + size
	if size <= longestChecked && endsWell(in, int(size)) {
		in.seek(end)
		return Skipped
	}
	if seekDataFrame(in, end+searchPastEnd) {
		if in.position() == end {
			return Skipped
		}
		return Damaged
	}
	if in.position() < end {
		return Cut
	}
	in.seek(end)
	return Skipped
}

// endsWell reports whether the content of a skippable frame, which comes next, is followed by a member or by nothing.
// Zeros may come between.
func endsWell(in *input, size int) bool {
	b := in.peek(size + signatureSize)
	switch {
	case len(b) < size:
		return false
	case size > pzstdSize && startsDataFrame(b[pzstdSize:]): // the size is wrong, and reaches over that data frame
		return false
	case len(b) > size && b[size] == 0:
		b = in.peek(size + searchPastEnd + signatureSize)
		size += min(wire.LeadingZeros(b[size:]), searchPastEnd)
	}
	return len(b) == size || compression.IsSkippableFrame(b[size:]) || recognise(b[size:]) != nil
}

// seekDataFrame moves to the next data frame that starts before a limit, or else to the limit or the input's end.
func seekDataFrame(in *input, limit int64) bool {
	for in.position() < limit {
		b := in.peek(magicSize)
		if len(b) < magicSize {
			_, _ = io.Copy(io.Discard, in) // a failure stays in the input
			return false
		}
		starts := int(min(int64(len(b)-magicSize+1), limit-in.position()))
		for i := range starts {
			if startsMagic[b[i]] && startsDataFrame(b[i:]) {
				in.at += i
				return true
			}
		}
		in.at += starts
	}
	return false
}
