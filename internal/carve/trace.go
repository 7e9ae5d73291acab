package carve

import (
	"context"
	"errors"
	"io"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// longestDamage is how far the search for a capture's next record goes. Flash memory fails in blocks of such a size.
const longestDamage = 2 << 20

// A tracer drives a format's decoder from a lead, and hands the records to a chainBuilder until that has had enough.
type tracer struct {
	cursor  *format.Cursor
	decoder format.Decoder
	builder *chainBuilder
	// base is the offset in the image at which the cursor started.
	base int64
}

// follow reads the capture that starts at an offset, as far as it goes.
func (c *carver) follow(ctx context.Context, offset int64, reading format.Reading, f framing.Framing) (*trace, error) {
	env := format.Env{Catalog: c.formats.Catalog}
	result, err := c.followWith(ctx, offset, reading, f, env)
	if errors.Is(err, format.ErrLinkType) { // any will do for framing
		const firstPrivateLink variants.LinkType = 147
		env.Hints.LinkType = new(firstPrivateLink)
		reading.Link.Type = firstPrivateLink
		reading.LinkBasis = format.Given
		result, _ = c.followWith(ctx, offset, reading, f, env)
	}
	// Any other error of the decoder only ends the capture.
	return result, errors.Join(ctx.Err(), c.disk.err())
}

func (c *carver) followWith(
	ctx context.Context, offset int64, reading format.Reading, f framing.Framing, env format.Env,
) (*trace, error) {
	input := window.Direct(ctx, io.NopCloser(c.disk.from(offset)))
	t := &tracer{
		cursor:  format.NewCursor(input, &finding.Log{Salvage: true}, env),
		builder: c.newChainBuilder(offset, reading, f),
		base:    offset,
	}
	defer t.cursor.Close()
	err := t.open(c.formats.Of(reading), reading)
	for err == nil && !t.builder.done {
		err = t.step()
	}
	return t.builder.finish(), err
}

func (t *tracer) open(f format.Format, reading format.Reading) error {
	v, err := t.view(resync.Reach)
	if err != nil {
		return err
	}
	// The decoder learns the writer's oddities from this view, so it must not reach far into other files.
	t.decoder, err = f.Open(t.cursor, v.Upto(largestRecord), reading)
	t.handOver()
	return err
}

func (t *tracer) position() int64 { return t.base + t.cursor.Offset() }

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
	before := t.position()
	if t.builder.isTooFar(before) {
		return io.EOF
	}
	if _, err := t.view(format.ChunkSize / 4); err != nil {
		return err
	}
	blocked := t.decoder.DecodeRun()
	t.handOver()
	if t.builder.done || !blocked && t.position() > before {
		return nil
	}
	v, err := t.view(t.cursor.ViewSize())
	if err != nil {
		return err
	}
	if t.position() > t.base && t.cursor.Env.Catalog.IsHeader(v.Data) {
		return format.ErrNextFile
	}
	err = t.decoder.DecodeOne(v)
	t.handOver()
	if err == format.ErrJunk {
		return t.crossGap()
	}
	return err
}

// crossGap skips to the next record, unless the capture has ended.
func (t *tracer) crossGap() error {
	t.builder.closeChain()
	resyncer, ok := t.decoder.(format.Resyncer)
	for from := 1; ok && !t.builder.done && !t.builder.isTooFar(t.position()); from = 0 {
		v, err := t.view(resync.Reach)
		if err != nil {
			return err
		}
		to := len(v.Data)
		if v.Edge == resync.More {
			to -= resync.Reach / 2 // leave room to see what follows a candidate
		}
		at, found := resyncer.Resync(v, from, to)
		t.cursor.Skip(finding.BytesSkipped, at)
		if found {
			return nil
		}
	}
	return io.EOF
}

// handOver empties the batch, after which the window may move.
func (t *tracer) handOver() {
	batch := t.cursor.Batch
	for i := range batch {
		size := format.SizeInRun(batch, i, t.cursor.Offset())
		if size > 0 && !t.builder.done { // one that the decoder has made up has no size
			t.builder.take(&batch[i], Extent{Offset: t.base + batch[i].Offset, Length: int64(size)})
		}
	}
	t.builder.keepBytes()
	t.cursor.ClearBatch()
}
