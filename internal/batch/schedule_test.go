package batch

import (
	"path/filepath"
	"testing"

	"pgregory.net/rapid"

	"example.com/pcapmend/internal/fsys/filestat"
)

// Shards of running jobs and stored journals depend on these numbers.
func TestSharesNeverChange(t *testing.T) {
	for _, name := range []string{"2019/a", "2019/a.pcap", "2019/a.snoop.bz2", "2019/a.pcap.orig.2"} {
		if got := shareOf(filepath.FromSlash(name)); got != 0x609cc9d7c2f253a3 {
			t.Errorf("%s has share %#x", name, got)
		}
	}
}

func TestDealingLeavesNothingOutAndNoWorkerIdle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		workers := rapid.IntRange(1, 9).Draw(t, "workers")
		largeEvery := rapid.IntRange(1, 500).Draw(t, "large")
		families := make([]*family, rapid.IntRange(0, 3000).Draw(t, "files"))
		for i := range families {
			size := int64(i)
			if i%largeEvery == 0 {
				size += lotBytes
			}
			families[i] = &family{members: []*item{{stamp: filestat.Stamp{Size: size}}}}
		}
		lots := deal(families, workers)
		dealt := map[*family]bool{}
		for _, lot := range lots {
			for _, f := range lot {
				if dealt[f] || f.size() > lotBytes && len(lot) > 1 {
					t.Fatalf("a file of %d bytes is dealt twice, or is large and not alone", f.size())
				}
				dealt[f] = true
			}
		}
		if len(dealt) != len(families) || len(lots) < min(workers, len(families)) {
			t.Fatalf("%d files in %d lots", len(dealt), len(lots))
		}
	})
}
