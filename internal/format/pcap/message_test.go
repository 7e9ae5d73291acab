package pcap_test

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

const (
	tcpdumpWords = "tcpdump: listening on eth0\n"
	otherWords   = "eth0: link is up\n"
)

func TestMessageIsTakenOut(t *testing.T) {
	proven := largeFrames(30)
	for name, c := range map[string]struct {
		packets    []synth.Packet
		record, at int
		text       string
	}{
		"a checksum proves it": {packets: proven, record: 9, at: 40, text: otherWords},
		"tcpdump's own words":  {packets: unprovable(proven), record: 9, at: 40, text: tcpdumpWords},
		"inside the header":    {packets: proven, record: 9, at: 6, text: tcpdumpWords},
		"in the last record":   {packets: proven, record: 29, at: 40, text: otherWords},
		"two lines":            {packets: proven, record: 9, at: 40, text: otherWords + tcpdumpWords},
	} {
		t.Run(name, func(t *testing.T) {
			file := plain.Lay(c.packets)
			d := salvaged(t, inserted(file, file.Starts[c.record]+c.at, c.text))
			d.wantPackets(c.packets)
			d.wantFindings(finding.MessageLifted)
		})
	}
}

func (d decoded) has(kind finding.Kind) bool {
	return slices.ContainsFunc(d.findings, func(f repair.Finding) bool { return f.Kind == kind.Name() })
}

func TestUnprovenMessageStays(t *testing.T) {
	proven, unproven := plain.Lay(largeFrames(30)), plain.Lay(unprovable(largeFrames(30)))
	start := proven.Starts[9]
	for name, in := range map[string][]byte{
		"no checksum":                   inserted(unproven, start+40, otherWords),
		"none covers the record header": inserted(proven, start+6, otherWords),
		"too short":                     inserted(proven, start+40, "up\n"),
		"between two records":           inserted(proven, start, tcpdumpWords),
	} {
		if salvaged(t, in).has(finding.MessageLifted) {
			t.Errorf("%s: the text was taken out", name)
		}
	}
}

func TestIsWholeBeforeText(t *testing.T) {
	// Taking out the packet's own line, which is as long as the text after it, would give a record of the right size.
	source := synth.NewSource(1, synth.Large)
	packets := slices.Concat(source.Take(20), source.Carry([]byte("\x00"+tcpdumpWords+"\x00")), source.Take(9))
	file := plain.Lay(packets)
	salvaged(t, inserted(file, file.Starts[21], tcpdumpWords)).wantPackets(packets)
}
