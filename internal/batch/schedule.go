package batch

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A lot is so little work that the workers finish together, however the lots fall.
const (
	lotFamilies = 64
	lotBytes    = 1 << 20
	// lotsPerWorker is aimed at if there are few files.
	lotsPerWorker = 8
)

// retryPauses come before each further try at the files that another run had. That run may be stopped, so it is not
// waited for without end.
var retryPauses = []time.Duration{20 * time.Millisecond, 200 * time.Millisecond, time.Second}

func (r *run) work(todo []*item) {
	if r.config.OnStart != nil {
		r.config.OnStart((&family{members: todo}).size(), &r.read)
	}
	families := groupFamilies(&r.config, todo)
	for _, pause := range retryPauses {
		r.processAll(families, false)
		families = slices.DeleteFunc(families, func(f *family) bool { return len(f.members) == 0 })
		if len(families) == 0 {
			return
		}
		select {
		case <-time.After(pause):
		case <-r.ctx.Done():
		}
	}
	r.processAll(families, true)
}

func (r *run) processAll(families []*family, isLastTry bool) {
	count := max(1, min(r.config.Jobs, len(families)))
	lots := deal(families, count)
	var dealt atomic.Int64
	var workers sync.WaitGroup
	for range count {
		workers.Go(func() {
			for r.ctx.Err() == nil {
				next := int(dealt.Add(1)) - 1
				if next >= len(lots) {
					return
				}
				for _, f := range lots[next] {
					r.processFamily(f, isLastTry)
				}
			}
		})
	}
	workers.Wait()
}

// deal cuts the families into lots of neighbours. Lots that follow each other come from far apart in the list, since
// workers that write into one directory wait for each other.
func deal(families []*family, workers int) [][]*family {
	inOrder := cutIntoLots(families, min(lotFamilies, 1+len(families)/(lotsPerWorker*workers)))
	stride := (len(inOrder) + workers - 1) / workers
	var lots [][]*family
	for first := range stride {
		for i := first; i < len(inOrder); i += stride {
			lots = append(lots, inOrder[i])
		}
	}
	return lots
}

func cutIntoLots(families []*family, most int) [][]*family {
	var lots [][]*family
	for len(families) > 0 {
		count := 1
		size := families[0].size()
		for count < min(most, len(families)) && size+families[count].size() <= lotBytes {
			size += families[count].size()
			count++
		}
		lots = append(lots, families[:count])
		families = families[count:]
	}
	return lots
}
