package pcap_test

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/format/pcap"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestValidate(t *testing.T) {
	if err := pcap.Validate(variants.Builtin()); err != nil {
		t.Fatal(err)
	}
	for name, d := range map[string]variants.Dialect{
		"no name":          {RecordHeaderSize: 16},
		"a short header":   {Name: "x", RecordHeaderSize: 12},
		"a long header":    {Name: "x", RecordHeaderSize: 16, FileHeaderSize: 300},
		"negative padding": {Name: "x", RecordHeaderSize: 16, Links: map[variants.LinkType]variants.Link{1: {Padding: -1}}},
	} {
		if pcap.Validate([]variants.Dialect{d}) == nil {
			t.Errorf("a variant with %s passed", name)
		}
	}
}

func TestRecordsWithNoFileHeader(t *testing.T) {
	packets := synth.Traffic(1, 120)
	little, big := plain.Lay(packets[:60]), synth.Standard(synth.Big).Lay(packets[60:])
	salvaged(t, little.Bytes[little.Starts[0]:]).wantPackets(packets[:60])
	salvaged(t, slices.Concat(little.Bytes, big.Bytes[big.Starts[0]:])).wantPackets(packets)
}
