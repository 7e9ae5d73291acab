package pcapng

import (
	"example.com/pcapmend/internal/format/pcapng/classify"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A packetSample is some packets of one interface, and the times of those that have one.
type packetSample struct {
	packets []variants.Record
	ticks   []uint64
}

// A sampler gathers the first packets of an interface.
type sampler struct {
	// budget is apart from the cursor's, so that thousands of sound interfaces take nothing from the search after damage.
	budget resync.Budget
	// earnedAt is the offset up to which the input has paid into the budget.
	earnedAt int64
	// sample is reused.
	sample packetSample
}

// take returns the packets of an interface that lie in a view. They are valid until the next call.
// The offset says how far the input has been read.
func (s *sampler) take(classifier *classify.Classifier, v resync.View, id uint32, offset int64) packetSample {
	s.budget.Earn(int(min(offset-s.earnedAt, resync.Reach)))
	s.earnedAt = offset
	sample := packetSample{packets: s.sample.packets[:0], ticks: s.sample.ticks[:0]}
	for p := range classifier.Packets(v, &s.budget) {
		if p.Head.Interface != id {
			continue
		}
		sample.packets = append(sample.packets, variants.Record{Data: p.Data, Length: p.Head.Original})
		if !p.Untimed {
			sample.ticks = append(sample.ticks, p.Head.Ticks)
		}
		if len(sample.packets) == linkguess.Plenty {
			break
		}
	}
	s.sample = sample
	return sample
}
