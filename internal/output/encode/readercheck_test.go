package encode

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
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
		check := NewReaderCheck(t.Context(), reader.Source().Variant)
		for batch, err := reader.Next(); err == nil; batch, err = reader.Next() {
			for _, record := range batch {
				check.Take(record)
			}
		}
		reader.Close()
		note, found := check.Finish()
		if found != (c.want != "") || !strings.Contains(note.Message, string(c.want)) {
			t.Errorf("%s: note %q, want %q", name, note.Message, c.want)
		}
	}
}
