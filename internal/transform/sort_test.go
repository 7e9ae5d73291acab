package transform

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/variants"
)

func TestStatisticsOfAMissingInterfaceAreNotGivenToTheNextSection(t *testing.T) {
	section := variants.Record{Kind: variants.KindSection, Block: ng.Section()}
	described := variants.Record{Kind: variants.KindInterface, Block: ng.Interface(), Interface: ethernetInterface}
	statistics := variants.Record{Kind: variants.KindOther, Block: ng.Block(5, ng.Words(1, 0, 0))}
	in := append([]variants.Record{section, described, statistics, section, described}, spaced(100, 2, 1)...)
	got := through(t, NewSorter(SortOptions{Memory: SortMemory, ForPcapng: true}, new(finding.Log)), in...)
	if last := got[len(got)-1].Block; !bytes.Equal(last, ng.Block(5, ng.Words(1<<32-1, 0, 0))) {
		t.Errorf("the statistics are %x", last)
	}
}

// Wireshark shows the time of the ERF header in pcap, and that of the block in pcapng.
func TestERFPacketsAreSortedByTheTimeThatIsShown(t *testing.T) {
	erf := &variants.Interface{LinkType: 197}
	header := func(seconds uint32) []byte { return ng.Words(0, seconds, 0, 0) }
	for hasBlock, want := range map[bool][]int64{false: {2, 1}, true: {1, 2}} {
		in := []variants.Record{
			{Offset: 1, Time: 1, Data: header(1e9 + 1), Interface: erf},
			{Offset: 2, Time: 2, Data: header(1e9), Interface: erf},
		}
		if hasBlock {
			in[0].Block, in[1].Block = ng.Block(6), ng.Block(6)
		}
		got := through(t, NewSorter(SortOptions{Memory: SortMemory}, new(finding.Log)), in...)
		if !slices.Equal(offsetsOf(got), want) {
			t.Errorf("with blocks %v: %d", hasBlock, offsetsOf(got))
		}
	}
}
