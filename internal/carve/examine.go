package carve

import (
	"cmp"
	"context"
	"errors"
	"io"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/resync"
)

// examine takes a closer look at a lead, and reports whether it was worth that.
func (c *carver) examine(ctx context.Context, l lead) (bool, error) {
	if l.kind == compressedStream {
		return c.examineStream(ctx, l.offset)
	}
	t := c.traceLead(ctx, l)
	if err := errors.Join(ctx.Err(), c.disk.err()); err != nil || t == nil {
		return false, err
	}
	if c.isCarried(l, t) {
		c.scanner.throttles[records].pauseUntil(t.last().sureEnd)
		return false, nil
	}
	if l.kind == fileHeader {
		c.learnCluster(l.offset)
	}
	return true, c.collect(ctx, t)
}

func (c *carver) traceLead(ctx context.Context, l lead) *trace {
	if l.kind == fileHeader {
		return c.traceFile(ctx, l)
	}
	return c.traceRecords(l)
}

// traceFile returns nil if a file header is only a magic number in a program.
func (c *carver) traceFile(ctx context.Context, l lead) *trace {
	reading := c.readHeader(l)
	f, ok := framing.Of(reading)
	if !ok {
		return nil
	}
	t := &trace{lead: l, framing: f, unit: framing.UnitOf(reading.Resolution), variant: reading.Variant}
	c.decode(ctx, t, reading)
	if len(t.chains) == 0 || isLoneDoubtfulPacket(t) {
		return nil
	}
	return t
}

// readHeader probes ever more bytes from a file header on, until the records break off or are enough.
// A longer sample would let the files after a short capture outvote it.
func (c *carver) readHeader(l lead) format.Reading {
	const tellingRecords = 8
	var best format.Reading
	for size := sectorSize / 2; ; size *= 2 {
		sample := c.scanner.sample(l, size)
		reading, ok := c.detector.Probe(format.Sample(sample, l.offset+int64(len(sample)) == c.disk.image.Size))
		if reading.Basis == format.Stated && (reading.Breaks == 0 || best.Records < tellingRecords) {
			best = reading
		}
		if !ok || reading.Breaks > 0 || reading.Records >= framing.EnoughRecords || len(sample) < size {
			return c.narrow(best, sample)
		}
	}
}

// narrow reads a file again from its own first records alone, if they break off in the sample.
func (c *carver) narrow(wide format.Reading, sample []byte) format.Reading {
	f, ok := framing.Of(wide)
	if !ok || wide.Breaks == 0 || f.HasTrailer() {
		return wide
	}
	own := (&framing.Shape{Framing: f}).Sample(sample[wide.HeaderSize:]).Bytes
	narrow, _ := c.detector.Probe(format.Sample(sample[:wide.HeaderSize+len(own)], true))
	if narrow.Records == 0 || narrow.Variant != wide.Variant {
		return wide
	}
	return narrow
}

// traceRecords returns nil if records with no file header are only a table in a program. A few records cannot show
// that they are none, so these are kept if a capture of their day has been found, whose extent they may be.
func (c *carver) traceRecords(l lead) *trace {
	// A table that looks like records at one offset does so at many more.
	const pauseAfterTable = 1 << 10
	sample := l.shape.Sample(c.scanner.sample(l, lookAhead))
	t := &trace{lead: l, framing: l.shape.Framing, unit: sample.Unit, variant: l.shape.Variant}
	t.spareHeader = sample.FileHeader()
	t.weak = !sample.IsConvincing() || t.spareHeader == nil && !isDetected(sample.Bytes, l.shape)
	if t.weak && !c.knowsDay(t.framing, sample.FirstTime()) {
		if c.claimed == 0 || l.offset > c.claimed+largestRecord { // just after a capture, a pause could hide an extent
			c.scanner.throttles[records].pauseUntil(l.offset + min(pauseAfterTable, int64(len(sample.Bytes))))
		}
		return nil
	}
	c.walk(t, *cmp.Or(sample.Link, new(unknownLink)))
	if len(t.chains) == 0 {
		return nil
	}
	t.weak = t.weak || isLoneDoubtfulPacket(t)
	return t
}

// isDetected reports whether the detector reads some records as a shape does.
func isDetected(records []byte, shape *framing.Shape) bool {
	r, _ := heuristics.Detect(records, true, hintsFor(shape.Variant))
	f, ok := framing.Of(format.Reading{Format: r.Format, Dialect: r.Dialect, ByteOrder: r.ByteOrder})
	return ok && f == shape.Framing && r.Basis == heuristics.Inferred && r.Start == 0
}

// hintsFor says how to read records with no file header. To name the standard variant would rule out nanoseconds.
func hintsFor(variant string) heuristics.Hints {
	if variant == "standard" {
		return heuristics.Hints{}
	}
	return heuristics.Hints{Variant: variant}
}

// isLoneDoubtfulPacket recognises what any small number after a magic number or a date reads as.
func isLoneDoubtfulPacket(t *trace) bool {
	first := t.first()
	if first.packets > 1 || len(t.chains) > 1 || t.framing.HasTrailer() || first.startsFile() {
		return false
	}
	return first.sureEnd < first.end || !resync.IsDated(first.times.first)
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
		c.claimed = place.End()
	} else {
		// The decoder may have run on into other files, which must be found. Its own stored records must not.
		c.claimed = offset + min(place.Length, resync.MaxHeaderSize)
		c.scanner.throttles[records].pauseUntil(place.End())
	}
	j := &job{capture: newCapture([]Extent{place}, survey.trusted.packets, survey.trusted.times)}
	j.capture.Compression = codecs
	j.capture.Cut = survey.cut
	j.open = func() (io.Reader, func()) {
		unpacked := c.openCompressed(c.disk.from(offset), offset, len(codecs))
		return io.LimitReader(unpacked.plain, survey.trusted.length), unpacked.close
	}
	return true, c.publish(ctx, j)
}
