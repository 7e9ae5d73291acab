package repair_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func TestAHintThatChangesNothingSaysSo(t *testing.T) {
	packets := synth.Traffic(1, 20)
	pcap, pcapng := standard.Lay(packets).Bytes, ng.Lay(packets).Bytes
	nano := standard
	nano.Nano = true
	nanoTicks := slices.Concat(ng.Header(), ng.Enhanced(0, uint64(packets[0].Time), packets[0]))
	ethernet, private := new(variants.LinkType(1)), new(variants.LinkType(147))
	for name, c := range map[string]struct {
		in    []byte
		hints heuristics.Hints
		// unused is the flag that the finding must name, if there is to be one.
		unused string
	}{
		"a zone for UTC":         {in: pcapng, hints: heuristics.Hints{Zone: time.FixedZone("", 7200)}, unused: "--zone"},
		"the stated link type":   {in: pcap, hints: heuristics.Hints{LinkType: ethernet}, unused: "--link-type"},
		"another link type":      {in: pcapng, hints: heuristics.Hints{LinkType: private}},
		"a missing link type":    {in: pcap[24:], hints: heuristics.Hints{LinkType: ethernet}},
		"the variant found":      {in: pcapng, hints: heuristics.Hints{Variant: "pcapng"}, unused: "--variant"},
		"another variant":        {in: pcap, hints: heuristics.Hints{Variant: "nanosecond"}},
		"a variant keeps a unit": {in: nanoTicks, hints: heuristics.Hints{Variant: "pcapng"}},
		"or a resolution":        {in: nano.Lay(synth.Later(packets, 5e8)).Bytes, hints: heuristics.Hints{Variant: "standard"}},
	} {
		t.Run(name, func(t *testing.T) {
			result := readtest.Read(t, c.in, repair.Options{Salvage: true, Hints: c.hints})
			switch {
			case c.unused == "" && slices.Contains(result.Kinds(), repair.KindFlagUnused):
				t.Errorf("the hint matters, yet %v", result.Findings)
			case c.unused != "" && !strings.Contains(result.WantFinding(t, repair.KindFlagUnused).Message, c.unused):
				t.Errorf("%v do not name %s", result.Findings, c.unused)
			}
		})
	}
}
