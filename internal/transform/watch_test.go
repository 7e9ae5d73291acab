package transform

import (
	"errors"
	"testing"

	"example.com/pcapmend/variants"
)

// A silentEdit changes the second record of each batch, and logs nothing.
type silentEdit func(*variants.Record)

func (edit silentEdit) Process(batch []variants.Record) ([]variants.Record, error) {
	edit(&batch[1])
	return batch, nil
}

func (silentEdit) Flush() ([]variants.Record, error) { return nil, nil }

type dropLast struct{ silentEdit }

func (dropLast) Process(batch []variants.Record) ([]variants.Record, error) {
	return batch[:len(batch)-1], nil
}

func TestAWatchSeesEveryKindOfChange(t *testing.T) {
	type record = variants.Record
	for name, c := range map[string]struct {
		stages  []Stage
		changes bool
	}{
		"no stage":       {nil, false},
		"an equal copy":  {[]Stage{silentEdit(func(r *record) { *r = r.Clone(); r.Interface = new(*r.Interface) })}, false},
		"moved and back": {[]Stage{new(reverser), new(reverser)}, false},
		"moved":          {[]Stage{new(reverser)}, true},
		"dropped":        {[]Stage{dropLast{}}, true},
		"the time":       {[]Stage{silentEdit(func(r *record) { r.Time++ })}, true},
		"a byte":         {[]Stage{silentEdit(func(r *record) { r.Data[0]++ })}, true},
		"the length":     {[]Stage{silentEdit(func(r *record) { r.Length++ })}, true},
		"the link type":  {[]Stage{silentEdit(func(r *record) { r.Interface = &variants.Interface{LinkType: 101} })}, true},
	} {
		var watch Watch
		chain := NewChain(watch.Around(c.stages), func([]variants.Record) error { return nil })
		err := errors.Join(chain.Process(spaced(100, 1, 2, 3)), chain.Process(spaced(100, 4, 5)), chain.Flush())
		if err != nil || watch.SawChange() != c.changes {
			t.Errorf("%s: it saw a change: %v, %v", name, watch.SawChange(), err)
		}
	}
}
