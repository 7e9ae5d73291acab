package transform

import (
	"hash/maphash"

	"example.com/pcapmend/variants"
)

// A fingerprint sums up a sequence of records, however it was cut into batches. Comparing two finds every edit, even
// one made in place, so that no stage has to own up to its changes.
type fingerprint struct{ hash maphash.Hash }

// fields holds all of a record that bears on the output, apart from its bytes.
type fields struct {
	time                   int64
	dataSize, blockSize    int
	length, ifIndex, flags uint32
	kind                   variants.RecordKind
	marks                  variants.Marks
	from                   variants.Interface
}

func (f *fingerprint) add(records []variants.Record) {
	for i := range records {
		r := &records[i]
		value := fields{
			time: r.Time, dataSize: len(r.Data), blockSize: len(r.Block),
			length: r.Length, ifIndex: r.IfIndex, flags: r.Flags, kind: r.Kind, marks: r.Marks,
		}
		if r.Interface != nil {
			value.from = *r.Interface
		}
		maphash.WriteComparable(&f.hash, value)
		f.hash.Write(r.Data)
		f.hash.Write(r.Block)
	}
}
