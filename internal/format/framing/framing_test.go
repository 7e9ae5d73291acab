package framing

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestRecordsAreFoundAndReadInEveryVariant(t *testing.T) {
	const junk = 777
	for _, format := range slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big)) {
		packets := synth.Later(synth.Traffic(1, 20), resync.Second/2)
		file := format.Lay(packets)
		records := file.Bytes[file.Starts[0]:file.Starts[len(packets)]]
		b := slices.Concat(synth.Noise(synth.Rand(1), junk), records, make([]byte, 100))
		chain, ok := FindChain(b, 0, len(b))
		if !ok || chain.Start != junk {
			t.Fatalf("%s: found %+v", format.Name, chain)
		}
		sample := chain.Shape.Sample(b[junk:])
		if !bytes.Equal(sample.Bytes, records) || !sample.IsConvincing() || *sample.Link != linktype.Ethernet {
			t.Errorf("%s: %d of %d bytes", format.Name, len(sample.Bytes), len(records))
		}
		first, _, ok := chain.Shape.Framing.Read(records, sample.Unit)
		if !ok || first.Time != packets[0].Time || !bytes.Equal(first.Data, packets[0].Data) {
			t.Errorf("%s: the first packet is at %d", format.Name, first.Time)
		}
		if _, _, ok := chain.Shape.Framing.Read(records[:chain.FirstSize-1], sample.Unit); ok {
			t.Errorf("%s: a cut record was read", format.Name)
		}
	}
}
