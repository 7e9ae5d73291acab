package batch

import (
	"sync"
	"sync/atomic"
)

// A lot is so little work that the workers finish together, however the lots fall.
const lotFiles, lotBytes = 64, 1 << 20

// deal cuts the items into lots of neighbours. Lots that follow each other come from far
// apart in the list, since workers that write into one directory wait for each other.
func deal(items []*item, workers int) (lots [][]*item) {
	var inOrder [][]*item
	for most := min(lotFiles, 1+len(items)/(8*workers)); len(items) > 0; {
		n, size := 1, items[0].stamp.Size
		for ; n < min(most, len(items)) && size+items[n].stamp.Size <= lotBytes; n++ {
			size += items[n].stamp.Size
		}
		inOrder, items = append(inOrder, items[:n]), items[n:]
	}
	stride := (len(inOrder) + workers - 1) / workers
	for first := range stride {
		for i := first; i < len(inOrder); i += stride {
			lots = append(lots, inOrder[i])
		}
	}
	return lots
}

func (r *run) work(todo []*item) {
	if r.OnStart != nil {
		total := int64(0)
		for _, it := range todo {
			total += it.stamp.Size
		}
		r.OnStart(total, &r.read)
	}
	count := max(1, min(r.Jobs, len(todo)))
	lots := deal(todo, count)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range count {
		workers.Go(func() {
			var claims claimFile
			defer claims.close()
			for i := next.Add(1); i <= int64(len(lots)); i = next.Add(1) {
				for _, it := range lots[i-1] {
					if r.ctx.Err() != nil {
						return
					}
					r.process(it, &claims)
				}
			}
		})
	}
	workers.Wait()
}
