package format

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

const (
	// ChunkSize is read at a time. That much stays in the processor's cache until it is encoded.
	ChunkSize = 256 << 10
	// batchSize does the same for the records.
	batchSize = 512
)

var batches = sync.Pool{New: func() any { return new([batchSize]variants.Record) }}

// A Cursor is a place in the input, and the batch of records decoded so far. Every byte that a decoder consumes goes
// through it, so the log's account always adds up. A decoder never fills the window.
type Cursor struct {
	Window *window.Window
	Log    *finding.Log
	Env    Env
	Budget resync.Budget
	// Batch holds the decoded records. They point into the window.
	Batch []variants.Record
	// Seen describes the interfaces of the packets so far.
	Seen Interfaces

	// IsUnreliableAt, if set, reports whether the byte at an offset came from a damaged compressed stream.
	IsUnreliableAt func(offset int64) bool
	// OnRecord, if set, may mark each record, which takes up some bytes, before it is accounted for.
	OnRecord func(record *variants.Record, size int)
	// Context ends the reading of a stored input.
	Context context.Context
	// OpenFile, if set, gives random access to all of the input, if that is a regular file that holds it as it is.
	OpenFile func() *io.SectionReader
	// HasReordered says that records were delivered in another order than that of the input.
	HasReordered bool

	// Used says which of the hints have made a difference.
	Used UsedHints

	// base is the place in the input of the window's offset zero.
	base int64
	// stored gives random access to the input from storedAt on.
	stored   *io.SectionReader
	storedAt int64

	// arena holds the bytes of the rebuilt records in the batch.
	arena []byte
	// parted holds the offsets of the records ahead whose header and body Reorder has joined.
	parted []int64
	// viewSize is how much the decoder is to be shown next.
	viewSize int
}

// NewCursor returns a cursor at the start of a window, which it takes over.
func NewCursor(w *window.Window, log *finding.Log, env Env) *Cursor {
	batch := batches.Get().(*[batchSize]variants.Record)
	return &Cursor{Context: context.Background(), Window: w, Log: log, Env: env, Batch: batch[:0], viewSize: resync.Reach}
}

// Close releases the cursor's memory and its window.
func (c *Cursor) Close() {
	c.Window.Close()
	if cap(c.Batch) == batchSize {
		batches.Put((*[batchSize]variants.Record)(c.Batch[:batchSize]))
	}
	c.Batch = nil
}

// Offset returns the place of the cursor in the input.
func (c *Cursor) Offset() int64 { return c.base + c.Window.Offset() }

// View returns at most size bytes of what the window holds.
func (c *Cursor) View(size int) resync.View {
	v := resync.View{Data: c.Window.Bytes(), Edge: resync.More}
	switch {
	case c.Window.Ended():
		v.Edge = resync.End
	case c.Window.Stalled():
		v.Edge = resync.Stalled
	}
	return v.Upto(size)
}

// Salvages reports whether repairs may skip bytes or rest on guesses.
func (c *Cursor) Salvages() bool { return c.Log.Salvage }

// Zone returns the zone that the user gave, or nil. Only a format that stores local time may ask.
func (c *Cursor) Zone() *time.Location {
	c.Used.Zone = true
	return c.Env.Hints.Zone
}

// IsUnreliable reports whether the bytes at the cursor came from a damaged compressed stream.
func (c *Cursor) IsUnreliable() bool { return c.IsUnreliableAt != nil && c.IsUnreliableAt(c.Offset()) }

// ClearBatch starts a new batch.
func (c *Cursor) ClearBatch() {
	c.Batch = c.Batch[:0]
	c.arena = c.arena[:0]
}

// IsBatchFull reports whether the batch should be handed over.
func (c *Cursor) IsBatchFull() bool { return len(c.Batch) >= batchSize/2 || len(c.arena) >= ChunkSize }

// Store keeps the bytes that build appends for as long as the batch lives, and returns them.
func (c *Cursor) Store(build func(dst []byte) []byte) []byte {
	start := len(c.arena)
	c.arena = build(c.arena)
	return slices.Clip(c.arena[start:])
}

// Emit adds a record to the batch, and consumes the size bytes that it takes up. It takes the pending findings.
func (c *Cursor) Emit(record variants.Record, size int) {
	record.Offset = c.Offset()
	c.markIfParted(&record)
	c.Batch = append(c.Batch, record)
	c.consumeRecord(&c.Batch[len(c.Batch)-1], size)
}

// Withhold consumes size bytes that hold some packets, which Deliver will add to a later batch.
// They take the pending findings.
func (c *Cursor) Withhold(size, packets int) {
	c.HasReordered = true
	c.Log.AccountPackets(size, packets)
	c.advance(size)
}

// Deliver adds a record to the batch that takes up no bytes at the cursor: one that was withheld, or made up.
func (c *Cursor) Deliver(record variants.Record) {
	c.Batch = append(c.Batch, record)
	c.Seen.add(&record)
}

// RunBuffer returns the free places in the batch, for a fast path to fill in and hand to EmitRun.
// They hold old records, so every field must be set.
func (c *Cursor) RunBuffer() []variants.Record { return c.Batch[len(c.Batch):cap(c.Batch)] }

// EmitRun is Emit for the first count packets in RunBuffer, which take up size bytes in all.
func (c *Cursor) EmitRun(count, size int) {
	if count == 0 {
		return
	}
	run := c.RunBuffer()[:count]
	c.Batch = c.Batch[:len(c.Batch)+count]
	if c.OnRecord != nil {
		end := c.Offset() + int64(size)
		for i := range run {
			c.consumeRecord(&run[i], SizeInRun(run, i, end))
		}
		return
	}
	for i := range run {
		c.Seen.addPacket(run[i].Interface)
	}
	c.Log.AccountPackets(size, count)
	c.advance(size)
}

// SizeInRun returns how many bytes of the input one record takes up, in a run that ends at an offset.
func SizeInRun(run []variants.Record, i int, end int64) int {
	if i+1 < len(run) {
		end = run[i+1].Offset
	}
	return int(end - run[i].Offset)
}

func (c *Cursor) consumeRecord(record *variants.Record, size int) {
	if c.OnRecord != nil {
		c.OnRecord(record, size)
	}
	c.Seen.add(record)
	if record.Kind != variants.KindPacket {
		c.ConsumeHeader(size)
		return
	}
	c.Log.AccountPackets(size, 1)
	c.advance(size)
}

// ConsumeHeader consumes bytes of the file's structure that give no record. They take the pending findings.
func (c *Cursor) ConsumeHeader(size int) {
	c.Log.AccountHeader(size)
	c.advance(size)
}

// ConsumeRest consumes the rest of a packet's record, after bytes inside it were skipped.
func (c *Cursor) ConsumeRest(size int) {
	c.Log.AccountPackets(size, 0)
	c.advance(size)
}

// Skip consumes bytes that are dropped, under some finding.
func (c *Cursor) Skip(kind finding.Kind, size int) {
	c.Log.AccountSkipped(kind, c.Window.Bytes()[:size])
	c.advance(size)
}

// SkipBecause is Skip, and says why in words if this is the finding's first occurrence.
func (c *Cursor) SkipBecause(kind finding.Kind, size int, why string) {
	c.Log.Describe(kind, why)
	c.Skip(kind, size)
}

func (c *Cursor) advance(n int) {
	c.Window.Advance(n)
	c.Budget.Earn(n)
	c.viewSize = resync.Reach
}

// Junk returns the error by which a decoder says that no record starts at the cursor.
// It calls why only for the first such place.
func (c *Cursor) Junk(why func() string) error {
	c.Log.ClearPending()
	if c.Log.Has(finding.BytesSkipped) {
		return ErrJunk
	}
	if _, isCut := c.FindCutHeader(); !isCut {
		c.Log.Describe(finding.BytesSkipped, why())
	}
	return ErrJunk
}

// FindCutHeader returns how many bytes lie before another file's header, if they are too few to be a record.
func (c *Cursor) FindCutHeader() (int, bool) {
	const usualRecordHeader = 28 // pcapng's; those of pcap's variants are no longer
	held := c.Window.Bytes()
	reach := min(len(held), usualRecordHeader)
	at := c.Env.Catalog.FindHeader(held, 1, reach)
	return at, at < reach
}

// NeedMore returns what a decoder returns when it cannot decide until its view v has grown to a size.
func (c *Cursor) NeedMore(v resync.View, size int) error {
	switch {
	case v.Edge == resync.Stalled:
		return ErrIdle
	case size <= c.viewSize:
		return c.Junk(func() string { return "no record can be made out" })
	}
	c.viewSize = size
	return nil
}
