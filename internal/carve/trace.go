package carve

import (
	"context"
	"errors"
	"io"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// unknownLink stands for a link type that nothing tells. It is the first for private use, so no packet is looked into.
const unknownLink variants.LinkType = 147

// walk follows records that have no file header, as they were written, until one does not go on from the last.
func (c *carver) walk(t *trace, l lead, link variants.LinkType) {
	b := c.newChainBuilder(t, l)
	defer b.finish()
	f, source := &t.framing, &variants.Interface{LinkType: link}
	rest := c.scanner.sample(l, lookAhead)
	before := rest
	for !b.done {
		if len(rest) < f.HeaderSize() {
			rest = c.disk.peek(Extent{Offset: b.reached, Length: lookAhead})
		}
		if size, ok := f.Size(rest); ok && size > len(rest) {
			rest = c.disk.peek(Extent{Offset: b.reached, Length: int64(size) + lookAhead})
		}
		record, size, ok := f.Read(rest, t.unit)
		if !ok || !f.Follows(before, rest) && packet.Examine(link, record.Data, record.Length) != packet.Measured {
			return
		}
		record.Interface = source
		b.take(&record, Extent{Offset: b.reached, Length: int64(size)}, false)
		before = rest
		rest = rest[size:]
	}
}

// decode follows the records after a file header with the format's decoder, which knows the ways in which writers
// get them wrong. It stops where the decoder would have to skip bytes.
func (c *carver) decode(ctx context.Context, t *trace, l lead, reading format.Reading) {
	env := format.Env{Catalog: c.formats.Catalog}
	if errors.Is(c.decodeWith(ctx, t, l, reading, env), format.ErrLinkType) { // any will do for framing
		env.Hints.LinkType = new(unknownLink)
		reading.Link.Type = unknownLink
		reading.LinkBasis = format.Given
		t.chains = nil
		_ = c.decodeWith(ctx, t, l, reading, env) // an error only ends the capture
	}
}

// A tracer drives a format's decoder, and hands the records to a chainBuilder until that has had enough.
type tracer struct {
	cursor  *format.Cursor
	decoder format.Decoder
	builder *chainBuilder
	// base is the offset in the image at which the cursor started.
	base int64
}

func (c *carver) decodeWith(ctx context.Context, into *trace, l lead, reading format.Reading, env format.Env) error {
	input := window.Direct(ctx, io.NopCloser(c.disk.from(l.offset)))
	t := &tracer{
		cursor:  format.NewCursor(input, &finding.Log{Salvage: true}, env),
		builder: c.newChainBuilder(into, l),
		base:    l.offset,
	}
	defer t.cursor.Close()
	defer t.builder.finish()
	err := t.open(c.formats.Of(reading), reading)
	for err == nil && !t.builder.done {
		err = t.step()
	}
	return err
}

func (t *tracer) open(f format.Format, reading format.Reading) error {
	v, err := t.view(resync.Reach)
	if err != nil {
		return err
	}
	// The decoder learns the writer's oddities from this view, so it must not reach far into other files.
	t.decoder, err = f.Open(t.cursor, v.Upto(largestRecord), reading)
	t.handOver(false)
	return err
}

// view returns io.EOF at the end of the image.
func (t *tracer) view(size int) (resync.View, error) {
	if !t.cursor.Window.Holds(size) {
		if err := t.cursor.Window.Fill(size + format.ChunkSize); err != nil {
			return resync.View{}, err
		}
	}
	v := t.cursor.View(size)
	if len(v.Data) == 0 {
		return v, io.EOF
	}
	return v, nil
}

func (t *tracer) step() error {
	before := t.cursor.Offset()
	if _, err := t.view(format.ChunkSize / 4); err != nil {
		return err
	}
	blocked := t.decoder.DecodeRun()
	t.handOver(false)
	if t.builder.done || !blocked && t.cursor.Offset() > before {
		return nil
	}
	v, err := t.view(t.cursor.ViewSize())
	if err != nil {
		return err
	}
	if t.cursor.Offset() > 0 && t.cursor.Env.Catalog.IsHeader(v.Data) {
		return format.ErrNextFile
	}
	err = t.decoder.DecodeOne(v)
	t.handOver(true)
	return err
}

// handOver empties the batch, after which the window may move.
func (t *tracer) handOver(mayBeMended bool) {
	batch := t.cursor.Batch
	for i := range batch {
		record := &batch[i]
		size := format.SizeInRun(batch, i, t.cursor.Offset())
		if size == 0 || t.builder.done { // one that the decoder has made up has no size
			continue
		}
		t.builder.take(record, Extent{Offset: t.base + record.Offset, Length: int64(size)}, mayBeMended)
	}
	t.builder.keepBytes()
	t.cursor.ClearBatch()
}
