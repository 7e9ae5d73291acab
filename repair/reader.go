// Package repair reads a capture of any known format into canonical records,
// mends what is wrong with them, and yields a [Finding] for every change.
//
// Most programs use it through package convert. The structs of this package
// may gain fields: write their literals with keys.
package repair

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/window"
	"example.com/pcapmend/variants"
)

const (
	// chunk is read at a time. It stays in the processor's cache until it is encoded.
	chunk = 256 << 10
	// batchSize does the same for the records.
	batchSize = 512
)

// Ways in which a step ends without having failed.
var (
	errYield = errors.New("the window must move, so the records that point into it must go first")
	errIdle  = errors.New("a live input has nothing more for now")
)

// A part reads one of the files that the input is joined from.
type part interface {
	// run takes the routine records that the window starts with, and reports whether it met one that is not.
	run() (doubt bool)
	// judge deals with whatever v starts with.
	judge(v evidence.View) error
	seek(v evidence.View, from, to int) (int, bool)
	Largest() int
	// reads reports whether the part frames records as a reading does.
	reads(heuristics.Reading) bool
}

// A Reader reads records. It is not safe for concurrent use.
type Reader struct {
	ledger
	options  Options
	source   Source
	unpacker *unpacker
	// win is raw, unless text damage is being undone.
	raw, win *window.Window
	retyper  *retyper
	catalog  *evidence.Catalog
	budget   evidence.Budget
	part     part
	gap      gap
	// strangerAt is where a part with no header was last entered, so that none is entered twice.
	strangerAt int64
	// reach is the size of the view that the next judgement gets.
	reach int
	batch []variants.Record
	// arena holds the rebuilt records of the batch.
	arena  []byte
	latest *variants.Interface
	// handed is false while the batch holds the first file's header, read by NewReader.
	handed bool
	idle   bool
	ended  error
}

// NewReader reads enough of src to tell what it is. Unless src is a regular file
// that is not compressed, a goroutine reads ahead, and may still be inside one
// call of Read when the Reader is closed.
func NewReader(ctx context.Context, src io.Reader, options Options) (*Reader, error) {
	if err := options.Hints.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{options: options, reach: evidence.Reach}
	r.ledger.options = &r.options
	r.catalog = evidence.CatalogWith(options.Hints.Dialects)
	r.unpacker, r.raw = unpack(ctx, src, options.Live)
	r.win = r.raw
	r.batch = batches.Get().(*[batchSize]variants.Record)[:0]
	if err := r.begin(); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Next returns the next records, which are valid until the next call. The caller
// may change their Data in place, but must clip it before appending to it. At the end it returns io.EOF. A live Reader
// returns no records and no error before it waits for more input.
func (r *Reader) Next() ([]variants.Record, error) {
	if r.ended != nil {
		return nil, r.ended
	}
	if r.handed {
		r.batch, r.arena = r.batch[:0], r.arena[:0]
	}
	r.handed = true
	var err error
	if r.idle {
		r.idle, err = false, r.win.Await()
	}
	for err == nil && len(r.batch) < batchSize/2 && len(r.arena) < chunk {
		before := len(r.batch)
		err = r.step()
		if refusal := r.err(); refusal != nil {
			r.batch, err = r.batch[:before], refusal
		}
	}
	switch err {
	case nil, errYield:
	case errIdle:
		r.idle = len(r.batch) == 0
	default:
		if r.ended = err; len(r.batch) == 0 {
			return nil, err
		}
	}
	return r.batch, nil
}

func (r *Reader) step() error {
	if err := r.need(chunk/4, chunk); err != nil {
		return err
	}
	if len(r.win.Bytes()) == 0 {
		if !r.win.Ended() {
			return errIdle
		}
		r.retyper.settle(&r.ledger)
		r.open("")
		return io.EOF
	}
	if r.part != nil && !r.gap.open {
		if at := r.win.Offset(); !r.part.run() && r.win.Offset() > at {
			return nil
		}
	}
	if err := r.need(r.reach, r.reach+evidence.Reach/2); err != nil {
		return err
	}
	switch v := r.view(r.reach); {
	case len(v.Data) == 0:
		return nil
	case r.gap.open:
		return r.cross(v)
	case r.part == nil:
		return r.join(v)
	default:
		return r.part.judge(v)
	}
}

// need fills the window to a size, unless it holds at least enough.
func (r *Reader) need(enough, size int) error {
	if !r.win.Holds(enough) {
		if len(r.batch) > 0 {
			return errYield
		}
		if err := r.win.Fill(size); err != nil {
			return err
		}
	}
	r.unpacker.settle(r.raw, &r.ledger)
	return nil
}

func (r *Reader) view(size int) evidence.View {
	v := evidence.View{Data: r.win.Bytes()}
	if r.win.Ended() {
		v.Edge = evidence.End
	} else if r.win.Stalled() {
		v.Edge = evidence.Stalled
	}
	return v.Upto(size)
}

// widen answers a judge that needs a larger view than v.
func (r *Reader) widen(v evidence.View, size int) error {
	switch {
	case v.Edge == evidence.Stalled:
		return errIdle
	case size <= r.reach:
		r.openGap("no record can be made out")
	default:
		r.reach = size
	}
	return nil
}

func (r *Reader) advance(n int) {
	r.win.Advance(n)
	r.budget.Earn(n)
	r.reach = evidence.Reach
}

// emit hands over a record that takes up the next size bytes.
func (r *Reader) emit(record variants.Record, size int) {
	record.Offset = r.win.Offset()
	r.batch = append(r.batch, record)
	r.account(&r.batch[len(r.batch)-1], size)
}

// account consumes the bytes of a record that is in the batch.
func (r *Reader) account(record *variants.Record, size int) {
	r.retyper.mark(record, size, &r.ledger)
	if record.Kind == variants.KindPacket {
		r.observe(record.Interface)
		r.place(Records, size, 1)
	} else {
		if record.Interface != nil && r.source.LinkTypes == nil {
			r.source.LinkTypes, r.source.Resolution = []variants.LinkType{record.Interface.LinkType}, record.Interface.Resolution
		}
		r.place(Header, size, 0)
	}
	r.advance(size)
}

// keep stores what build appends, for as long as the batch lives.
func (r *Reader) keep(build func(dst []byte) []byte) []byte {
	start := len(r.arena)
	r.arena = build(r.arena)
	return slices.Clip(r.arena[start:])
}

// Source describes the input.
func (r *Reader) Source() Source { return r.source }

// Findings returns those made so far, by their first offset.
func (r *Reader) Findings() []Finding { return r.findings() }

// Totals returns the account of what was read so far.
func (r *Reader) Totals() Totals {
	t := r.totals
	if t.Unpacked = r.raw.Offset(); r.ended == io.EOF {
		t.Text = t.Unpacked - r.win.Offset()
	}
	return t
}

// Close releases the Reader's memory. It does not close the source.
func (r *Reader) Close() error {
	if r.ended == nil {
		r.ended = errors.New("repair: read after Close")
	}
	r.win.Close()
	if cap(r.batch) == batchSize {
		batches.Put((*[batchSize]variants.Record)(r.batch[:batchSize]))
	}
	r.batch = nil
	return nil
}

var batches = sync.Pool{New: func() any { return new([batchSize]variants.Record) }}
