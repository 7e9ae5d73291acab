package batch

import (
	"testing"

	"pgregory.net/rapid"

	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/resume"
	"example.com/pcapmend/internal/fsys/filestat"
)

func TestSplittingLeavesNothingOutAndNoWorkerIdle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		workers := rapid.IntRange(1, 9).Draw(t, "workers")
		largeEvery := rapid.IntRange(1, 500).Draw(t, "large")
		groups := make([]*nameGroup, rapid.IntRange(0, 3000).Draw(t, "files"))
		for i := range groups {
			size := int64(i)
			if i%largeEvery == 0 {
				size += chunkBytes
			}
			groups[i] = &nameGroup{inputs: []*resume.Input{{File: &find.File{Stamp: filestat.Stamp{Size: size}}}}}
		}
		chunks := split(groups, workers)
		taken := map[*nameGroup]bool{}
		for _, chunk := range chunks {
			for _, f := range chunk {
				if taken[f] || totalSize(f.inputs) > chunkBytes && len(chunk) > 1 {
					t.Fatalf("a file of %d bytes is taken twice, or is large and not alone", totalSize(f.inputs))
				}
				taken[f] = true
			}
		}
		if len(taken) != len(groups) || len(chunks) < min(workers, len(groups)) {
			t.Fatalf("%d files in %d chunks", len(taken), len(chunks))
		}
	})
}
