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

// pass sends the records a, b and c, which share their memory as a reader's do, through stages.
func pass(stages ...Stage) (out string, changed bool, err error) {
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
	return out, chain.Changed(), err
}

func TestChain(t *testing.T) {
	dot := editor(func(r *variants.Record) { r.Data = append(r.Data, '.') })
	for name, c := range map[string]struct {
		stages  []Stage
		want    string
		changed bool
	}{
		"no stage":              {nil, "abc", false},
		"no change":             {[]Stage{editor(func(*variants.Record) {})}, "abc", false},
		"in place":              {[]Stage{editor(func(r *variants.Record) { r.Data[0]++ })}, "bcd", true},
		"time":                  {[]Stage{editor(func(r *variants.Record) { r.Time++ })}, "abc", true},
		"appended":              {[]Stage{dot}, "a.b.c.", true},
		"flushed into the next": {[]Stage{&reverser{}, dot}, "c.b.a.", true},
		"reordered":             {[]Stage{&reverser{}}, "cba", true},
		"put back in order":     {[]Stage{&reverser{}, &reverser{}}, "abc", false},
	} {
		out, changed, err := pass(c.stages...)
		if out != c.want || changed != c.changed || err != nil {
			t.Errorf("%s: %q, changed %v, %v", name, out, changed, err)
		}
	}
}

func TestAFailingStageEndsTheChainAndIsClosed(t *testing.T) {
	stage := &reverser{err: errors.New("disk full")}
	out, _, err := pass(stage)
	if out != "" || !errors.Is(err, stage.err) || !stage.closed {
		t.Errorf("%q, %v, closed %v", out, err, stage.closed)
	}
}
