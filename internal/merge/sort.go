package merge

import (
	"io"
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/variants"
)

// fillSorter forgets what was read before, and reads all inputs into a new Sorter.
func (m *Merge) fillSorter() error {
	m.startOver()
	m.progress.start(2)
	options := transform.SortOptions{Memory: transform.SortMemory, KeepOrder: m.options.Append}
	// The sorter's own log would also count each input that starts before the last one has ended.
	m.sorter = transform.NewSorter(options, new(finding.Log))
	return m.eachSource(m.addToSorter)
}

// addToSorter reads all of a source, and logs where its time goes back.
func (m *Merge) addToSorter(s *source) error {
	lastTime := int64(math.MinInt64)
	for {
		batch, err := s.next()
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
		for i := range batch {
			if batch[i].Kind != variants.KindPacket {
				continue
			}
			time := m.timeOf(&batch[i])
			if time < lastTime {
				m.log.Add(finding.PacketsSorted, 0, 1)
			}
			lastTime = time
		}
		if _, err := m.sorter.Process(batch); err != nil {
			return err
		}
	}
}

// drainSorter gives all packets in order, with the blocks that lie among them.
func (m *Merge) drainSorter(consume func([]variants.Record) error) error {
	return transform.NewChain([]transform.Stage{m.sorter}, func(batch []variants.Record) error {
		m.progress.addSorted(len(batch))
		return consume(batch)
	}).Flush()
}
