package carve

import (
	"cmp"
	"context"
	"errors"
	"io"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

// unknownLink stands for a link type that nothing tells. It is the first for private use, so no packet is looked into.
const unknownLink variants.LinkType = 147

// walk follows records that have no file header, as they were written, until one does not go on from the last.
func (c *carver) walk(t *trace, link variants.LinkType) {
	b := c.newChainBuilder(t)
	defer b.finish()
	f, source := &t.framing, &variants.Interface{LinkType: link}
	rest := c.scanner.sample(t.lead, lookAhead)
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
func (c *carver) decode(ctx context.Context, t *trace, reading format.Reading) {
	env := format.Env{Catalog: c.formats.Catalog}
	if errors.Is(c.decodeWith(ctx, t, reading, env), format.ErrLinkType) { // any will do for framing
		env.Hints.LinkType = new(unknownLink)
		reading.Link.Type = unknownLink
		reading.LinkBasis = format.Given
		t.chains = nil
		_ = c.decodeWith(ctx, t, reading, env) // an error only ends the capture
	}
}

// decodeWith hands a decoder's records to a chainBuilder until that has had enough. A repair.Reader would not do here:
// it detects the format in a sample that reaches far into other files, and searches on after the first junk.
func (c *carver) decodeWith(ctx context.Context, t *trace, reading format.Reading, env format.Env) error {
	input := window.Direct(ctx, io.NopCloser(c.disk.from(t.lead.offset)))
	cursor := format.NewCursor(input, &finding.Log{Salvage: true}, env)
	defer cursor.Close()
	b := c.newChainBuilder(t)
	defer b.finish()
	v, err := cursor.FillForOne()
	if err != nil {
		return err
	}
	// The decoder learns the writer's oddities from this view, so it must not reach far into other files.
	decoder, err := c.formats.Of(reading).Open(cursor, v.Upto(largestRecord), reading)
	b.takeBatch(cursor, false)
	for err == nil && !b.done {
		err = b.step(cursor, decoder)
	}
	return err
}

// step returns io.EOF at the end of the image, and at another file's header.
func (b *chainBuilder) step(cursor *format.Cursor, decoder format.Decoder) error {
	if err := cursor.FillForRun(); err != nil {
		return err
	}
	isRoutine := cursor.DecodeRun(decoder)
	b.takeBatch(cursor, false)
	if isRoutine || b.done {
		return nil
	}
	v, err := cursor.FillForOne()
	if err != nil || len(v.Data) == 0 || cursor.Offset() > 0 && cursor.Env.Catalog.IsHeader(v.Data) {
		return cmp.Or(err, io.EOF)
	}
	err = decoder.DecodeOne(v)
	b.takeBatch(cursor, true)
	return err
}

// takeBatch empties the batch, after which the window may move.
func (b *chainBuilder) takeBatch(cursor *format.Cursor, mayBeMended bool) {
	for i := range cursor.Batch {
		record := &cursor.Batch[i]
		size := format.SizeInRun(cursor.Batch, i, cursor.Offset())
		if size > 0 && !b.done { // one that the decoder has made up has no size
			b.take(record, Extent{Offset: b.trace.lead.offset + record.Offset, Length: int64(size)}, mayBeMended)
		}
	}
	b.keepBytes()
	cursor.ClearBatch()
}
