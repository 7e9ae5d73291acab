package transform

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

var ng = synth.Variant("pcapng", synth.Little)

func through(t *testing.T, stage Stage, records ...variants.Record) (out []variants.Record) {
	t.Helper()
	chain := NewChain([]Stage{stage}, func(batch []variants.Record) error {
		for _, record := range batch {
			out = append(out, record.Clone())
		}
		return nil
	})
	if err := errors.Join(chain.Process(slices.Clone(records)), chain.Flush(), chain.Close()); err != nil {
		t.Fatal(err)
	}
	return out
}

// Offsets name the records here.
func offsetsOf(records []variants.Record) (offsets []int64) {
	for _, record := range records {
		offsets = append(offsets, record.Offset)
	}
	return offsets
}

func TestSortingKeepsEveryFieldThroughTheFile(t *testing.T) {
	from := []*variants.Interface{{LinkType: 1}, {LinkType: 101}}
	var want []variants.Record
	for i, p := range synth.Traffic(1, 6000) {
		record := variants.Record{
			Time: int64(i), Offset: int64(-i), Data: p.Data, Interface: from[i%2], Length: p.Length + 1,
			IfIndex: uint32(i), Flags: 2, Marks: variants.Cut,
		}
		if i%3 == 0 {
			record.Block = ng.Enhanced(0, 0, p)
		}
		if i%6 == 0 {
			record.Data = record.Block[28:][:len(p.Data)]
		}
		want = append(want, record)
	}
	in := slices.Clone(want)
	slices.Reverse(in)
	var log finding.Log
	got := through(t, NewSorter(SortOptions{Memory: 1 << 20}, &log), in...)
	if !reflect.DeepEqual(got, want) || finding.Export[finding.Severity](&log)[0].Count != 5999 {
		t.Errorf("%d records that differ, with %+v", len(got), finding.Export[finding.Severity](&log))
	}
}

func TestOtherBlocksMoveOnlyIfPacketsDo(t *testing.T) {
	from := &variants.Interface{LinkType: 1}
	section := func(offset, time int64) []variants.Record {
		return []variants.Record{
			{Offset: offset, Kind: variants.KindSection, Block: ng.Section()},
			{Offset: offset + 1, Kind: variants.KindInterface, Block: ng.Interface(), Interface: from},
			{Offset: offset + 2, Time: time, Interface: from},
			{Offset: offset + 3, Kind: variants.KindOther, Block: ng.Block(5, ng.Words(0, 0, 0))},
			{Offset: offset + 4, Kind: variants.KindOther, Block: ng.Block(10, ng.Words(1, 0))},
		}
	}
	options := SortOptions{Memory: SortMemory, ForPcapng: true}
	ordered := append(section(0, 5), section(10, 5)...)
	if got := through(t, NewSorter(options, new(finding.Log)), ordered...); !slices.Equal(offsetsOf(got), offsetsOf(ordered)) {
		t.Errorf("in order: %d", offsetsOf(got))
	}
	sorter := NewSorter(options, new(finding.Log))
	got := through(t, sorter, append(section(0, 5), section(10, 4)...)...)
	if !slices.Equal(offsetsOf(got), []int64{0, 1, 4, 11, 14, 12, 2, 3, 13}) || !sorter.MergesSections() {
		t.Fatalf("out of order: %d", offsetsOf(got))
	}
	if !bytes.Equal(got[8].Block, ng.Block(5, ng.Words(1, 0, 0))) {
		t.Errorf("the second interface has the statistics %x", got[8].Block)
	}
}

func TestSlicingCountsWhatItCuts(t *testing.T) {
	var log finding.Log
	from := &variants.Interface{LinkType: 1, SnapLen: 9}
	got := through(t, NewSlicer(3, &log),
		variants.Record{Interface: from, Data: []byte("abcde"), Length: 5},
		variants.Record{Interface: from, Data: []byte("abc"), Length: 3})
	if string(got[0].Data) != "abc" || got[0].Length != 5 || got[1].Interface.SnapLen != 3 || from.SnapLen != 9 {
		t.Errorf("%+v", got)
	}
	if cut := finding.Export[finding.Severity](&log)[1]; cut.Count != 1 || cut.Bytes != 2 || cut.Severity != finding.Omitted {
		t.Errorf("%+v", cut)
	}
}

func TestReframingTakesOffTheFCSAndEveryClaimOfIt(t *testing.T) {
	from := &variants.Interface{LinkType: 104, SnapLen: 100, FCS: 0x14000000}
	p := synth.Packet{Length: 10, Data: []byte("\x0f\x00\x08\x00data12")}
	flagged := func(flags uint32) []byte { return ng.Enhanced(0, 0, p, ng.Option(2, string(ng.Words(flags)))) }
	block := flagged(4<<5 | 1)
	got := through(t, NewReframer(new(finding.Log)),
		variants.Record{Interface: from, Data: p.Data, Length: 10},
		variants.Record{Interface: from, Data: p.Data, Length: 10, Block: block})
	header := strings.Repeat("\x00", 12) + "\x08\x00"
	if string(got[0].Data) != header+"data" || got[0].Length != 18 || string(got[1].Data) != header+"da" {
		t.Errorf("%+v", got)
	}
	if want := (variants.Interface{LinkType: 1, SnapLen: 110, FCS: 0x04000000}); *got[0].Interface != want {
		t.Errorf("%+v", got[0].Interface)
	}
	if !bytes.Equal(got[1].Block, flagged(1)) || !bytes.Equal(block, flagged(4<<5|1)) {
		t.Errorf("the block is %x, and the one given %x", got[1].Block, block)
	}
}

func TestEveryReasonForLeavingFramesOutIsCounted(t *testing.T) {
	from := &variants.Interface{LinkType: 105}
	frame := func(control string) variants.Record {
		return variants.Record{Interface: from, Data: []byte(control + strings.Repeat("\x00", 38)), Length: 40}
	}
	beacon := frame("\x80\x00")
	protectedData := frame("\x08\x41")
	var log finding.Log
	got := through(t, NewReframer(&log), beacon, protectedData, protectedData)
	const want = "left out 3 frames with no Ethernet form: 2 encrypted; 1 management, control or empty"
	if message := finding.Export[finding.Severity](&log)[0].Message; len(got) != 0 || message != want {
		t.Errorf("%d packets, and %q", len(got), message)
	}
}

func TestAnInternerOutlastsChangesToAnInterface(t *testing.T) {
	var interner Interner
	from := &variants.Interface{LinkType: 101}
	first := through(t, &interner, variants.Record{Interface: from}, variants.Record{Interface: new(*from)}, variants.Record{})
	from.LinkType = 113
	second := through(t, &interner, variants.Record{Interface: from})
	if first[0].Interface != first[1].Interface || first[0].Interface.LinkType != 101 ||
		first[2].Interface.LinkType != 1 || second[0].Interface.LinkType != 113 {
		t.Errorf("%+v, then %+v", first, second)
	}
}

func TestAPacketCostsNoAllocationInAStage(t *testing.T) {
	var log finding.Log
	from := &variants.Interface{LinkType: 239}
	batch := make([]variants.Record, 100)
	data := []byte("\x02\x00\x00\x00\x08\x00\x09\x00data")
	sorter := NewSorter(SortOptions{Memory: SortMemory}, &log)
	defer func() { _ = sorter.Close() }()
	chain := NewChain([]Stage{NewReframer(&log), NewSlicer(16, &log), sorter}, nil)
	allocations := testing.AllocsPerRun(100, func() {
		for i := range batch {
			batch[i] = variants.Record{Interface: from, Data: data, Length: 12}
		}
		if err := chain.Process(batch); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v for a batch", allocations)
	}
}

func TestACopyOfAnInterfaceFollowsARaisedSnapshotLength(t *testing.T) {
	copies := interfaceMap{change: func(from variants.Interface) variants.Interface { return from }}
	from := &variants.Interface{SnapLen: 100}
	first, _ := copies.copyOf(from)
	from.SnapLen = 200
	if second, isNew := copies.copyOf(from); second != first || isNew || second.SnapLen != 200 {
		t.Errorf("%+v, new: %v", second, isNew)
	}
}
