package merge

import (
	"errors"
	"io"
	"math"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/internal/transform/extsort"
	"example.com/pcapmend/variants"
)

var errNeedsSorting = errors.New("the inputs cannot be interleaved")

// mostWeight bounds the memory and the descriptors of the sources that are open at once.
const mostWeight = 16

// weightOf returns what an open source costs, where a plain file with its window of 4 MiB is one.
func weightOf(layers []compress.Codec) int {
	switch {
	case len(layers) == 0:
		return 1
	case len(layers) == 1 && layers[0] == compress.Gzip:
		return 2
	}
	return mostWeight / 2 // a dictionary may take 64 MiB
}

// A cursor stands before the next record of an input.
type cursor struct {
	input *input
	// source is nil until the input's turn has come, and batch holds what is left of its last batch.
	source *source
	batch  []variants.Record
}

// An interleaver merges sources that are each in order.
type interleaver struct {
	merge *Merge
	// queue has a cursor for each input that is not finished. Its key is at most the time of its next packet.
	// Among equal times, the input that was given first goes first.
	queue  extsort.Heap[*cursor]
	weight int
	// ready holds the records that go to consume next. They lie in the batches of the sources.
	ready   []variants.Record
	consume func([]variants.Record) error
}

// interleave gives the packets of inputs that have been peeked at, or fails with errNeedsSorting.
func (m *Merge) interleave(consume func([]variants.Record) error) error {
	m.catalog.statistics.clear()
	v := &interleaver{merge: m, consume: consume}
	for number, in := range m.inputs.captures() {
		v.queue.Push(extsort.Keyed[*cursor]{Key: in.firstTime, Number: int64(number), Value: &cursor{input: in}})
	}
	defer v.closeAll()
	for len(v.queue) > 0 {
		if err := v.step(v.queue[0].Value); err != nil {
			return err
		}
	}
	return nil
}

// step takes records from the first cursor, until another's turn has come or its batch is used up.
func (v *interleaver) step(c *cursor) error {
	if len(c.batch) == 0 {
		return v.refill(c)
	}
	for ; len(c.batch) > 0; c.batch = c.batch[1:] {
		record := &c.batch[0]
		if record.Kind == variants.KindPacket {
			switch time := v.merge.timeOf(record); {
			case time < v.queue[0].Key:
				return errNeedsSorting
			case time > v.queue[0].Key:
				v.queue[0].Key = time
				v.queue.Sink()
			}
		}
		if v.queue[0].Value != c {
			return nil
		}
		v.ready = append(v.ready, *record)
	}
	return nil
}

// refill gives the first cursor its next batch, or takes it off the queue.
func (v *interleaver) refill(c *cursor) (err error) {
	if len(v.ready) > 0 { // reading will overwrite their bytes
		if err := v.consume(v.ready); err != nil {
			return err
		}
		v.ready = v.ready[:0]
	}
	if c.source == nil {
		v.weight += c.input.weight
		if v.weight > mostWeight {
			return errNeedsSorting
		}
		if c.source, err = v.merge.open(c.input); err != nil {
			return err
		}
	}
	c.batch, err = c.source.next()
	if v.merge.catalog.isOutgrown() {
		return errNeedsSorting
	}
	if err != io.EOF {
		return err
	}
	c.source.close()
	v.weight -= c.input.weight
	v.queue.Pop()
	return nil
}

func (v *interleaver) closeAll() {
	for _, queued := range v.queue {
		if s := queued.Value.source; s != nil {
			s.close()
		}
	}
}

// timeOf returns what a packet is ordered by. For appending, all times are equal.
func (m *Merge) timeOf(packet *variants.Record) int64 {
	if m.options.Append {
		return math.MinInt64
	}
	return transform.TimeOf(packet)
}
