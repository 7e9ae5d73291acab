package formattest

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// These tests run the checks on standard pcap, which other tests hold right. So a check that fails for a new format
// points to that format.

var standard = synth.Standard(synth.Little)

func laid(packets []synth.Packet) synth.File {
	return Lay(standard.Header(), packets, func(p synth.Packet) []byte { return standard.AppendRecord(nil, p) })
}

func TestLayAgreesWithSynth(t *testing.T) {
	got, want := laid(Small(5)), standard.Lay(Small(5))
	if !bytes.Equal(got.Bytes, want.Bytes) || !slices.Equal(got.Starts, want.Starts) {
		t.Errorf("records start at %d, want %d", got.Starts, want.Starts)
	}
}

func TestStandardPcapPassesTheChecks(t *testing.T) {
	packets := InUnits(Small(5), 1e3)
	file := laid(packets)
	Sound(t, file.Bytes, packets)
	CutAtEveryLength(t, file, len(standard.Header()))
	Salvage(t, laid(synth.Traffic(1, 2000)))
	if got := Records(t, file.Bytes, repair.Options{}); len(got) != len(packets) {
		t.Errorf("%d records of %d packets", len(got), len(packets))
	}
}

func TestStandardPcapPassesThePeersChecks(t *testing.T) {
	packets := Small(5)
	in := WrittenByEditcap(t, "nsecpcap", laid(packets).Bytes)
	SameAsEditcap(t, in, variants.LinkTypeEthernet, packets)
	SameInTshark(t, in, len(packets), "tcp", "ip.id")
}

func FuzzStandardPcap(f *testing.F) {
	whole := laid(Small(5)).Bytes
	Fuzz(f, "standard", whole, whole[:len(whole)-1])
}
