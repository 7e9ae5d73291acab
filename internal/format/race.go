package format

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Reorder puts the body of each pair behind its header, in place, in the view from the cursor. The decoder then reads
// them as any records, one at a time, and Emit logs those that had been parted.
func (c *Cursor) Reorder(v resync.View, pairs []resync.Pair) {
	offset := c.Offset()
	for _, p := range pairs {
		if p.IsParted() {
			c.parted = append(c.parted, offset)
		}
		offset += int64(p.Head.Size + p.Head.BodySize)
	}
	resync.Reorder(v.Data, pairs)
}

// HasPartedRecords reports whether records that Reorder has joined are still to come. The fast path must wait for them.
func (c *Cursor) HasPartedRecords() bool { return len(c.parted) > 0 }

// markIfParted is for the record at the cursor.
func (c *Cursor) markIfParted(record *variants.Record) {
	for len(c.parted) > 0 && c.parted[0] <= c.Offset() {
		if c.parted[0] == c.Offset() {
			record.Marks |= variants.Guessed
			c.Log.Note(finding.RecordsInterleaved, "another record's header stands between a header and its packet")
		}
		c.parted = c.parted[1:]
	}
}
