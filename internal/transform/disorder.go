package transform

import (
	"math"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/variants"
)

const (
	// Disorder is measured in stretches of the input of stretchSize bytes.
	stretchSize = 4 << 10
	// mostLag is how many stretches a packet may be late for a WindowSorter. Beyond that a Sorter is much faster.
	mostLag = (1 << 20) / stretchSize
	// leastSpacing is how many bytes a packet counts for at least. A held packet takes far more memory than a tiny record.
	leastSpacing = 64
)

// A Disorder measures how far the packets of an input are out of order. Make one with NewDisorder.
type Disorder struct {
	// latest is the latest time so far. LatestAfter holds what it was at the end of each recent stretch, in a ring.
	latest      int64
	latestAfter [mostLag + 2]int64
	// offset is that of the last packet, and place what that would be if no packets were closer than leastSpacing.
	offset, place int64
	// lag is the most stretches by which a packet has come after one whose time is later.
	lag         int64
	isReordered bool

	// These follow the records that are no packets. Sorting moves those to the start, and statistics to the end.
	hasSection, hasPacket, hasStatistics bool
	// movesOthers says that sorting would have to move one of them, or give a packet a block.
	movesOthers bool
}

// NewDisorder returns a Disorder that has seen no records.
func NewDisorder() *Disorder { return &Disorder{latest: math.MinInt64} }

// IsSlight reports whether a WindowSorter can sort the records so far.
func (d *Disorder) IsSlight() bool { return !d.isReordered || d.lag <= mostLag && !d.movesOthers }

// Measure takes in the next records.
func (d *Disorder) Measure(batch []variants.Record) {
	for i := range batch {
		record := &batch[i]
		if record.Kind == variants.KindPacket {
			d.measurePacket(record)
		} else {
			d.measureOther(record)
		}
	}
}

func (d *Disorder) measurePacket(record *variants.Record) {
	d.hasPacket = true
	if d.hasStatistics || d.hasSection && record.Block == nil {
		d.movesOthers = true
	}
	d.moveTo(record.Offset)
	time := TimeOf(record)
	if time >= d.latest {
		d.latest = time
		return
	}
	d.isReordered = true
	for d.lag <= mostLag && time < d.latestBefore(d.lag) {
		d.lag++
	}
}

func (d *Disorder) moveTo(offset int64) {
	if offset < d.offset { // this format does not give its packets in the order of the file
		d.lag = mostLag + 1
		return
	}
	before := d.stretch()
	d.place += max(offset-d.offset, leastSpacing)
	d.offset = offset
	now := d.stretch()
	size := int64(len(d.latestAfter))
	for ended := max(before, now-size); ended < now; ended++ {
		d.latestAfter[ended%size] = d.latest
	}
}

// stretch returns the one that the last packet lies in.
func (d *Disorder) stretch() int64 { return d.place / stretchSize }

// latestBefore returns the latest time of the packets that lie more than some stretches back.
func (d *Disorder) latestBefore(lag int64) int64 {
	ended := d.stretch() - lag - 1
	if ended < 0 {
		return math.MinInt64
	}
	return d.latestAfter[ended%int64(len(d.latestAfter))]
}

func (d *Disorder) measureOther(record *variants.Record) {
	switch {
	case isStatistics(record):
		d.hasStatistics = true
	case d.hasPacket, d.hasStatistics, d.hasSection && record.Kind == variants.KindSection:
		d.movesOthers = true
	case record.Kind == variants.KindSection:
		d.hasSection = true
	}
}

func isStatistics(record *variants.Record) bool {
	if record.Kind != variants.KindOther || record.Block == nil {
		return false
	}
	order, _ := ngblock.WellFormed(record.Block)
	return ngblock.TypeOf(record.Block, order) == ngblock.Statistics
}
