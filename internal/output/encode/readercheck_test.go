package encode

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func TestAReaderCheckFindsWhatReadersRefuse(t *testing.T) {
	packets := synth.Traffic(1, 5)
	sound := ng.Lay(packets).Bytes
	raw, narrow, unknown := ng, ng, standard
	raw.Link = 101
	narrow.SnapLen = 2000
	unknown.Link = 9999
	for name, c := range map[string]struct {
		in   []byte
		want refusal
	}{
		"pcap":                 {in: standard.Lay(packets).Bytes},
		"pcapng":               {in: sound},
		"another variant":      {in: synth.Variant("modified", synth.Little).Lay(packets).Bytes},
		"two link types":       {in: slices.Concat(sound, raw.Interface()), want: refusedLinkTypes},
		"two snapshot lengths": {in: slices.Concat(sound, narrow.Interface()), want: refusedSnapLens},
		"an unknown link type": {in: unknown.Lay(synth.Opaque(packets)).Bytes, want: refusedUnknownLink},
	} {
		reader, err := repair.NewReader(t.Context(), bytes.NewReader(c.in), repair.Options{})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		records := func(yield func(variants.Record, error) bool) {
			for batch, err := reader.Next(); err == nil; batch, err = reader.Next() {
				for _, record := range batch {
					yield(record, nil)
				}
			}
		}
		notes, err := CheckReaders(t.Context(), reader.Source().Variant, records)
		reader.Close()
		if err != nil || (len(notes) == 1) != (c.want != "") || !strings.Contains(fmt.Sprint(notes), string(c.want)) {
			t.Errorf("%s: notes %v, %v; want %q", name, notes, err, c.want)
		}
	}
}
