package transform

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

var ethernetInterface = &variants.Interface{LinkType: 1}

// spaced returns packets of some times, which lie some bytes apart. Each holds its own number.
func spaced(apart int64, times ...int64) (records []variants.Record) {
	for i, time := range times {
		block := ng.Enhanced(0, 0, synth.Packet{Data: []byte{byte(i), byte(i >> 8)}})
		records = append(records, variants.Record{
			Time: time, Offset: int64(i) * apart, Block: block, Data: block[28:30], Interface: ethernetInterface,
		})
	}
	return records
}

func disorderOf(records []variants.Record) *Disorder {
	d := NewDisorder()
	d.Measure(records)
	return d
}

// inBatches sorts records whose bytes are wiped after each batch, as a reader's window would be reused.
func inBatches(sorter *WindowSorter, records []variants.Record, size int) (out []variants.Record, err error) {
	chain := NewChain([]Stage{sorter}, func(batch []variants.Record) error {
		for i := range batch {
			if batch[i].Kind == variants.KindPacket && placeOfData(&batch[i]) == 0 {
				return errors.New("a packet's data has left its block")
			}
			out = append(out, batch[i].Clone())
		}
		return nil
	})
	for part := range slices.Chunk(records, size) {
		var batch []variants.Record
		for i := range part {
			batch = append(batch, *detach(&part[i]))
		}
		if err := chain.Process(batch); err != nil {
			return nil, err
		}
		for _, record := range batch {
			clear(record.Block)
		}
	}
	err = chain.Flush()
	return out, err
}

func TestAWindowSorterIsAStableSort(t *testing.T) {
	for seed := range uint64(60) {
		r := synth.Rand(seed)
		jitter := 1 + r.Int64N(1<<(seed%10))
		times := make([]int64, 2000)
		for i := range times {
			times[i] = int64(i/4) + r.Int64N(jitter)
		}
		in := spaced(1+r.Int64N(500), times...)
		want := slices.Clone(in)
		slices.SortStableFunc(want, func(a, b variants.Record) int { return cmp.Compare(a.Time, b.Time) })
		got, err := inBatches(NewWindowSorter(disorderOf(in), new(finding.Log)), in, 1+r.IntN(300))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: %v, or another order", seed, err)
		}
	}
}

func TestAWindowSorterHoldsNoMoreThanItMust(t *testing.T) {
	times := make([]int64, 1000)
	for i := range times {
		times[i] = int64(i ^ 1) // neighbours change places
	}
	in := spaced(stretchSize, times...)
	sorter := NewWindowSorter(disorderOf(in), new(finding.Log))
	if given, err := sorter.Process(in); err != nil || len(given) < len(in)-3 {
		t.Errorf("it gave %d of %d packets: %v", len(given), len(in), err)
	}
}

var (
	sectionHeader = variants.Record{Kind: variants.KindSection, Block: ng.Section()}
	statistics    = variants.Record{Kind: variants.KindOther, Block: ng.Block(5, ng.Words(0, 0, 0))}
	names         = variants.Record{Kind: variants.KindOther, Block: ng.Block(4, ng.Words(0))}
)

func TestWhichDisorderIsSlight(t *testing.T) {
	swapped, ordered := spaced(100, 2, 1), spaced(100, 1, 2)
	type records = []variants.Record
	for name, c := range map[string]struct {
		in     records
		slight bool
	}{
		"as late as is allowed":    {spaced(mostLag*stretchSize, 2, 1), true},
		"later":                    {spaced((mostLag+1)*stretchSize, 2, 1), false},
		"late by 15,000 tiny ones": {spaced(16, append(slices.Repeat([]int64{2}, 15_000), 1)...), true},
		"late by 17,000 tiny ones": {spaced(16, append(slices.Repeat([]int64{2}, 17_000), 1)...), false},
		"far apart, in order":      {spaced(1<<40, 1, 2, 3), true},
		"offsets that go back":     {append(spaced(stretchSize, 2, 1), ordered...), false},
		"blocks first and last":    {slices.Concat(records{sectionHeader, names}, swapped, records{statistics}), true},
		"names at the end":         {append(slices.Clone(swapped), names), false},
		"statistics in the middle": {slices.Concat(swapped, records{statistics}, swapped), false},
		"two sections":             {append(records{sectionHeader, sectionHeader}, swapped...), false},
		"a packet with no block": {slices.Concat(records{sectionHeader}, swapped,
			records{{Interface: ethernetInterface}}), false},
		"any blocks, with no moves": {slices.Concat(ordered[:1], records{statistics, sectionHeader}, ordered[1:]), true},
	} {
		if got := disorderOf(c.in).IsSlight(); got != c.slight {
			t.Errorf("%s: slight is %v", name, got)
		}
	}
}

func TestAWindowSorterKeepsStatisticsLast(t *testing.T) {
	packets := spaced(100, 3, 1, 2)
	in := slices.Concat([]variants.Record{sectionHeader}, packets, []variants.Record{statistics, statistics})
	want := []variants.Record{sectionHeader, packets[1], packets[2], packets[0], statistics, statistics}
	for size := 1; size <= len(in); size++ {
		got, err := inBatches(NewWindowSorter(disorderOf(in), new(finding.Log)), in, size)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("in batches of %d: %v, %v", size, offsetsOf(got), err)
		}
	}
}

func TestAnInputThatHasChangedIsNeverWronglySorted(t *testing.T) {
	const apart = 3 * stretchSize
	for name, c := range map[string]struct{ before, now []variants.Record }{
		"no longer in order": {spaced(apart, 1, 2), spaced(apart, 2, 1)},
		"a later packet":     {spaced(apart, 2, 1, 3), spaced(apart, 2, 3, 1)},
		"another block":      {spaced(apart, 2, 1), append(spaced(apart, 2, 1), names)},
	} {
		if _, err := inBatches(NewWindowSorter(disorderOf(c.before), new(finding.Log)), c.now, 1); err != errInputChanged {
			t.Errorf("%s: %v", name, err)
		}
	}
}
