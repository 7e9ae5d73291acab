package transform

import (
	"errors"
	"slices"
	"testing"

	"example.com/pcapmend/variants"
)

// editor changes each record.
type editor func(*variants.Record)

func (e editor) Process(batch []variants.Record) ([]variants.Record, error) {
	for i := range batch {
		e(&batch[i])
	}
	return batch, nil
}

func (editor) Flush() ([]variants.Record, error) { return nil, nil }

// reverser holds all records back, and gives them up one at a time, the last first.
type reverser struct {
	held   []variants.Record
	err    error
	closed bool
}

func (r *reverser) Process(batch []variants.Record) ([]variants.Record, error) {
	for _, record := range batch {
		r.held = append(r.held, record.Clone())
	}
	return nil, nil
}

func (r *reverser) Flush() ([]variants.Record, error) {
	keep := max(len(r.held)-1, 0)
	last := r.held[keep:]
	r.held = r.held[:keep]
	return last, r.err
}

func (r *reverser) Close() error {
	r.closed = true
	return nil
}

// send passes the records a, b and c, which share their memory as a reader's do, through stages.
func send(stages ...Stage) (out string, err error) {
	chain := NewChain(stages, func(batch []variants.Record) error {
		for _, record := range batch {
			out += string(record.Data)
		}
		return nil
	})
	data := []byte("abc")
	records := []variants.Record{{Data: data[:1]}, {Data: data[1:2]}, {Data: data[2:]}}
	for batch := range slices.Chunk(records, 2) {
		err = errors.Join(err, chain.Process(batch))
	}
	err = errors.Join(err, chain.Flush(), chain.Close())
	return out, err
}

func TestChain(t *testing.T) {
	dot := editor(func(r *variants.Record) { r.Data = append(r.Data, '.') })
	for name, c := range map[string]struct {
		stages []Stage
		want   string
	}{
		"no stage":              {nil, "abc"},
		"in place":              {[]Stage{editor(func(r *variants.Record) { r.Data[0]++ })}, "bcd"},
		"appended":              {[]Stage{dot}, "a.b.c."},
		"flushed into the next": {[]Stage{&reverser{}, dot}, "c.b.a."},
		"reordered":             {[]Stage{&reverser{}}, "cba"},
		"put back in order":     {[]Stage{&reverser{}, &reverser{}}, "abc"},
	} {
		out, err := send(c.stages...)
		if out != c.want || err != nil {
			t.Errorf("%s: %q, %v", name, out, err)
		}
	}
}

func TestAFailingStageEndsTheChainAndIsClosed(t *testing.T) {
	stage := &reverser{err: errors.New("disk full")}
	out, err := send(stage)
	if out != "" || !errors.Is(err, stage.err) || !stage.closed {
		t.Errorf("%q, %v, closed %v", out, err, stage.closed)
	}
}
