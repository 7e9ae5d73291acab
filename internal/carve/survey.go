package carve

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// mostSkipped is how much junk a compressed capture may hold. It keeps a bomb from taking hours.
const mostSkipped = 64 << 20

var errTooMuchJunk = errors.New("too much junk")

// A prefix is the start of a compressed capture's unpacked bytes.
type prefix struct {
	length  int64
	packets int64
	times   timeSpan
}

// A streamSurvey says what a compressed capture holds.
type streamSurvey struct {
	// size is the compressed size. If the stream is not sound, it is how far the decoder came.
	size       int64
	sound, cut bool
	// trusted is what is to be written.
	trusted prefix
}

// A surveyor notes how much of a capture lies before its first flaw.
type surveyor struct {
	// hasNoEndMark is set for .Z, whose decoder takes whatever follows the file for more codes.
	hasNoEndMark bool
	skipped      int64
	flawAt       int64
	// flawIsZeros says that the first flaw is a run of zeros.
	flawIsZeros bool
	// all has every packet. The others end before and after the last packet that precedes the flaw.
	all, beforeLast, withLast    prefix
	lastIsProven, lastEndsInZero bool
}

func (s *surveyor) noteSkip(at int64, data []byte) error {
	const leastZeros = 4
	if at < s.flawAt {
		s.flawAt = at
		s.flawIsZeros = len(data) >= leastZeros && wire.IsZero(data[:leastZeros])
	}
	s.skipped += int64(len(data))
	if s.hasNoEndMark || s.skipped > mostSkipped {
		return errTooMuchJunk
	}
	return nil
}

func (s *surveyor) notePacket(record *variants.Record) {
	if record.Marks&(variants.Cut|variants.Guessed|variants.Doubtful) != 0 && record.Offset < s.flawAt {
		s.flawAt = record.Offset
		s.flawIsZeros = false
	}
	before := s.all
	s.all.packets++
	s.all.times.add(record)
	if record.Offset < s.flawAt {
		s.beforeLast = before
		s.beforeLast.length = record.Offset
		s.withLast = s.all
		s.lastIsProven = isProven(packet.Check(record.Interface.LinkType, record.Data))
		s.lastEndsInZero = zeroTail(record.Data) > 0
	}
}

// beforeFlaw returns the packets that are real although the stream is not sound. What a lost decoder makes up can
// pass for a header, so the last needs a checksum, or to end just where the zeros after a .Z file start.
func (s *surveyor) beforeFlaw() prefix {
	endsAtSlack := s.hasNoEndMark && s.flawIsZeros && !s.lastEndsInZero
	if s.lastIsProven || endsAtSlack {
		return s.withLast
	}
	return s.beforeLast
}

// surveyStream finds out how much of the compressed capture at an offset is to be written.
func (c *carver) surveyStream(ctx context.Context, offset int64, codecs []compress.Codec) streamSurvey {
	survey := c.surveyWithin(ctx, between(offset, c.disk.image.Size), codecs)
	if survey.sound || codecs[0] != compress.Xz && codecs[0] != compress.LZMA {
		return survey
	}
	// These two unpack zeros as repeats of earlier bytes, which can be whole records. No compressor writes so many.
	wipedAt, found := c.disk.findZeroCluster(Extent{Offset: offset, Length: survey.size})
	if !found {
		return survey
	}
	return c.surveyWithin(ctx, between(offset, wipedAt), codecs)
}

// surveyWithin reads a compressed capture once. A stream that is cut or damaged makes up bytes from there on,
// so of such a one only the packets before the first flaw are trusted.
func (c *carver) surveyWithin(ctx context.Context, place Extent, codecs []compress.Codec) streamSurvey {
	offset := place.Offset
	unpacked := c.openCompressed(c.disk.read([]Extent{place}), offset, len(codecs))
	defer unpacked.close()
	s := surveyor{
		hasNoEndMark: codecs[0] == compress.Compress,
		flawAt:       math.MaxInt64,
		all:          prefix{length: math.MaxInt64},
	}
	options := convert.Options{Read: repair.Options{Salvage: true, NoSearch: true, OnSkip: s.noteSkip}}
	reader, err := convert.NewReader(ctx, c.newInput(unpacked.plain), options)
	if err != nil {
		return streamSurvey{}
	}
	defer reader.Close()
	readToEnd := true
	for record, err := range reader.Packets() {
		if err != nil {
			readToEnd = false
			break
		}
		s.notePacket(&record)
	}
	survey := streamSurvey{size: unpacked.layers[0].size}
	survey.sound = readToEnd && !slices.ContainsFunc(unpacked.layers, func(l *layer) bool { return !l.sound })
	if survey.sound && (!s.hasNoEndMark || s.flawAt == math.MaxInt64) {
		survey.trusted = s.all // a cut last packet too, as the stream shows its bytes to be its own
		survey.cut = slices.ContainsFunc(reader.Result().Findings, isCutEnd)
		return survey
	}
	survey.sound = false
	survey.trusted = s.beforeFlaw()
	survey.trusted.length = min(survey.trusted.length, s.flawAt, reader.Result().Totals.Unpacked)
	survey.cut = !s.hasNoEndMark || survey.trusted.packets < s.all.packets
	if s.hasNoEndMark {
		survey.size = c.compressedSizeOf(survey.trusted, offset, len(codecs))
	}
	return survey
}

// isCutEnd recognises the end of a stream inside a record. A file system that compresses, as btrfs can, makes a stream
// of each 128 KiB.
func isCutEnd(f repair.Finding) bool {
	return f.Kind == repair.KindTailCutPacket || f.Kind == repair.KindTailCutHeader
}

// compressedSizeOf returns how much of the image it takes to unpack a prefix, to within a sector.
func (c *carver) compressedSizeOf(p prefix, offset int64, layers int) int64 {
	unpacked := c.openCompressed(sectorReader{source: bufio.NewReader(c.disk.from(offset))}, offset, layers)
	defer unpacked.close()
	_, _ = io.CopyN(io.Discard, unpacked.plain, p.length) // the disk keeps a failure
	read := Extent{Offset: offset, Length: unpacked.layers[0].size}
	if zerosAt, found := c.disk.findZeroCluster(read); found { // the decoder looks far into them, to tell padding
		return min(read.End(), nextMultiple(zerosAt, sectorSize)) - offset
	}
	return read.Length
}

// A sectorReader gives a sector at a time, which keeps a decoder from reading ahead.
type sectorReader struct {
	source io.Reader
}

func (r sectorReader) Read(p []byte) (int, error) { return r.source.Read(p[:min(len(p), sectorSize)]) }
