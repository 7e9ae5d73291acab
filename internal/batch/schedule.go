package batch

import (
	"context"
	"sync"
	"sync/atomic"

	"example.com/pcapmend/internal/batch/names"
	"example.com/pcapmend/internal/batch/resume"
)

// Chunks are small, so that no worker is left with much to do after the others have finished.
const (
	chunkGroups = 64
	chunkBytes  = 1 << 20
	// chunksPerWorker is aimed at if there are few files.
	chunksPerWorker = 8
)

// A nameGroup is the inputs whose outputs may want one name. One worker takes them in turn.
type nameGroup struct {
	inputs []*resume.Input
	plan   names.Plan
}

func groupByName(inputs []*resume.Input, namer *names.Namer) []*nameGroup {
	var groups []*nameGroup
	byKey := make(map[string]*nameGroup, len(inputs))
	for _, in := range inputs {
		key := namer.GroupOf(in.File)
		if byKey[key] == nil {
			byKey[key] = &nameGroup{}
			groups = append(groups, byKey[key])
		}
		byKey[key].inputs = append(byKey[key].inputs, in)
	}
	return groups
}

func totalSize(inputs []*resume.Input) int64 {
	var size int64
	for _, in := range inputs {
		size += in.Stamp.Size
	}
	return size
}

// inParallel has some workers process the groups, until all are done or the context ends.
func inParallel(ctx context.Context, groups []*nameGroup, workers int, process func(*nameGroup)) {
	workers = max(1, min(workers, len(groups)))
	chunks := split(groups, workers)
	var taken atomic.Int64
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for ctx.Err() == nil {
				next := int(taken.Add(1)) - 1
				if next >= len(chunks) {
					return
				}
				for _, group := range chunks[next] {
					process(group)
				}
			}
		})
	}
	running.Wait()
}

// split cuts the groups into chunks of neighbours. Chunks that follow each other come from far apart in the list, since
// workers that write into one directory wait for each other.
func split(groups []*nameGroup, workers int) [][]*nameGroup {
	inOrder := cutIntoChunks(groups, min(chunkGroups, 1+len(groups)/(chunksPerWorker*workers)))
	stride := (len(inOrder) + workers - 1) / workers
	var chunks [][]*nameGroup
	for first := range stride {
		for i := first; i < len(inOrder); i += stride {
			chunks = append(chunks, inOrder[i])
		}
	}
	return chunks
}

func cutIntoChunks(groups []*nameGroup, most int) [][]*nameGroup {
	var chunks [][]*nameGroup
	for len(groups) > 0 {
		count := 1
		size := totalSize(groups[0].inputs)
		for count < min(most, len(groups)) && size+totalSize(groups[count].inputs) <= chunkBytes {
			size += totalSize(groups[count].inputs)
			count++
		}
		chunks = append(chunks, groups[:count])
		groups = groups[count:]
	}
	return chunks
}
