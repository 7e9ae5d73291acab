package transform

import (
	"hash/maphash"
	"slices"

	"example.com/pcapmend/variants"
)

// A Watch finds out whether some stages change any record, whatever they log. It compares a hash of all that goes
// in with one of all that comes out, and costs nothing more once they are known to differ.
type Watch struct {
	before, after tap
	sawChange     bool
}

// Around returns the stages with the watch on both sides of them.
func (w *Watch) Around(stages []Stage) []Stage {
	if len(stages) == 0 {
		return nil
	}
	seed := maphash.MakeSeed()
	for _, t := range []*tap{&w.before, &w.after} {
		t.watch = w
		t.hash.SetSeed(seed)
	}
	return slices.Concat([]Stage{&w.before}, stages, []Stage{&w.after})
}

// SawChange reports, once the stages are flushed, whether they have edited, dropped, added or moved a record.
func (w *Watch) SawChange() bool { return w.sawChange || w.before.count != w.after.count }

// differs reports whether as many records have come out as went in, and they are others.
func (w *Watch) differs() bool {
	return w.before.count > 0 && w.before.count == w.after.count && w.before.hash.Sum64() != w.after.hash.Sum64()
}

// A tap is a Stage that hashes records and passes them on.
type tap struct {
	watch *Watch
	hash  maphash.Hash
	count int64
}

// hashedFields is what an output takes from a record beside its Data. The encoder of pcapng compares the Block.
type hashedFields struct {
	time                   int64
	size                   int
	length, ifIndex, flags uint32
	kind                   variants.RecordKind
	from                   variants.Interface
}

func (t *tap) Process(batch []variants.Record) ([]variants.Record, error) {
	if t.watch.sawChange {
		return batch, nil
	}
	for i := range batch {
		r := &batch[i]
		fields := hashedFields{
			time: r.Time, size: len(r.Data), length: r.Length, ifIndex: r.IfIndex, flags: r.Flags, kind: r.Kind,
		}
		if r.Interface != nil {
			fields.from = *r.Interface
		}
		maphash.WriteComparable(&t.hash, fields)
		t.hash.Write(r.Data)
	}
	t.count += int64(len(batch))
	t.watch.sawChange = t.watch.differs()
	return batch, nil
}

func (*tap) Flush() ([]variants.Record, error) { return nil, nil }
