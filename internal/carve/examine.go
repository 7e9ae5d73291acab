package carve

import (
	"context"
	"io"
	"slices"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// enoughRecords tell a capture's variant and link type.
const enoughRecords = 64

// examine takes a closer look at a lead, and reports whether it was worth that.
func (c *carver) examine(ctx context.Context, l lead) (bool, error) {
	var reading format.Reading
	var spareHeader []byte
	switch l.kind {
	case compressedStream:
		return c.examineStream(ctx, l.offset)
	case fileHeader:
		reading = c.readHeader(l)
	case records:
		reading, spareHeader = c.readRecords(l)
	}
	f, ok := framing.Of(reading)
	if !ok {
		return false, nil
	}
	t, err := c.follow(ctx, l.offset, reading, f)
	if err != nil || !isCapture(t) {
		return false, err
	}
	if c.isCarried(l, t) {
		c.scanner.throttles[records].pauseUntil(t.chains[0].sureEnd)
		return false, nil
	}
	t.spareHeader = spareHeader
	if l.kind == fileHeader {
		c.learnCluster(l.offset)
	}
	return true, c.collect(ctx, t)
}

// readHeader probes ever more bytes from a file header on, until the records break off or are enough.
// A longer sample would let the files after a short capture outvote it.
func (c *carver) readHeader(l lead) format.Reading {
	const tellingRecords = 8
	var best format.Reading
	for size := sectorSize / 2; ; size *= 2 {
		sample := c.scanner.sample(l, size)
		reading, ok := c.probe(format.Sample(sample, l.offset+int64(len(sample)) == c.disk.image.Size))
		if reading.Basis == format.Stated && (reading.Breaks == 0 || best.Records < tellingRecords) {
			best = reading
		}
		if !ok || reading.Breaks > 0 || reading.Records >= enoughRecords || len(sample) < size {
			return best
		}
	}
}

// readRecords asks the detector how to read a chain. It is shown nothing else, lest it find another capture.
// It also returns a file header for the records, if one can be made.
func (c *carver) readRecords(l lead) (format.Reading, []byte) {
	// A table that looks like records at one offset does so at many more.
	const pauseAfterTable = 1 << 10
	f := &l.shape.Framing
	sample := c.scanner.sample(l, lookAhead)
	sample = sample[:f.ChainSize(sample, enoughRecords)]
	if f.IsConvincing(sample) {
		header := l.shape.FileHeaderFor(sample)
		reading := detectHeaderless(sample, l.shape.Variant)
		if !f.Reads(reading) && header != nil {
			reading, _ = c.probe(format.Sample(slices.Concat(header, sample), true))
			reading.Basis = format.Inferred
			reading.HeaderSize = 0
		}
		if f.Reads(reading) {
			return reading, header
		}
	}
	c.scanner.throttles[records].pauseUntil(l.offset + min(pauseAfterTable, int64(len(sample))))
	return format.Reading{}, nil
}

func detectHeaderless(sample []byte, variant string) format.Reading {
	r, _ := heuristics.Detect(sample, true, hintsFor(variant))
	if r.Basis != heuristics.Inferred || r.Start > 0 {
		return format.Reading{}
	}
	return format.Reading{
		Format: r.Format, Variant: r.Variant, Dialect: r.Dialect, ByteOrder: r.ByteOrder, Basis: format.Inferred,
		Header: variants.FileHeader{ByteOrder: r.ByteOrder}, Resolution: r.Resolution,
		Link: r.Link, LinkBasis: format.Basis(r.LinkBasis),
	}
}

// hintsFor says how to read records with no file header. To name the standard variant would rule out nanoseconds.
func hintsFor(variant string) heuristics.Hints {
	if variant == "standard" {
		return heuristics.Hints{}
	}
	return heuristics.Hints{Variant: variant}
}

func (c *carver) probe(v resync.View) (format.Reading, bool) {
	for _, f := range c.formats.Formats {
		reading, ok := f.Probe(v, format.Env{Catalog: c.formats.Catalog})
		if ok {
			return reading, true
		}
	}
	return format.Reading{}, false
}

// isCapture tells a capture from a magic number in a program.
func isCapture(t *trace) bool {
	if len(t.chains) == 0 {
		return false
	}
	first := t.chains[0]
	if first.packets > 1 || len(t.chains) > 1 || t.framing.HasTrailer() || first.startsFile() {
		return true
	}
	// Any small number after a magic number reads as one packet.
	return first.sureEnd == first.end && resync.IsDate(uint64(first.times.first/resync.Second))
}

// learnCluster takes in that a file starts at an offset.
func (c *carver) learnCluster(offset int64) {
	for startsSector(offset) && offset%c.cluster != 0 {
		c.cluster /= 2
	}
}

func (c *carver) examineStream(ctx context.Context, offset int64) (bool, error) {
	codecs := c.captureCodecs(offset)
	if codecs == nil {
		return false, c.disk.err()
	}
	survey := c.surveyStream(ctx, offset, codecs)
	if survey.trusted.packets == 0 {
		return false, c.disk.err()
	}
	place := Extent{Offset: offset, Length: survey.size}
	if survey.sound {
		c.claimed.add(place)
	} else {
		// The decoder may have run on into other files, which must be found. Its own stored records must not.
		c.claimed.add(Extent{Offset: offset, Length: min(place.Length, resync.MaxHeaderSize)})
		c.scanner.throttles[records].pauseUntil(place.End())
	}
	j := &job{capture: newCapture([]Extent{place}, survey.trusted.packets, survey.trusted.times)}
	j.capture.Compression = codecs
	j.capture.Cut = survey.cut
	j.open = func() (io.Reader, func()) {
		stream := c.openCompressed(c.disk.from(offset), offset, len(codecs))
		return io.LimitReader(stream.plain, survey.trusted.length), stream.unpacker.close
	}
	return true, c.publish(ctx, j)
}
