package transform

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/variants"
)

func TestReframingTakesTheFCSOutOfARecordsFlags(t *testing.T) {
	const inbound, twoBytesOfFCS = 1, 2 << 5
	got := through(t, NewReframer(new(finding.Log)), variants.Record{
		Interface: &variants.Interface{LinkType: linktype.CiscoHDLC},
		Data:      []byte("\x0f\x00\x08\x00data12"), Length: 10, Flags: inbound | twoBytesOfFCS,
	})
	if !bytes.HasSuffix(got[0].Data, []byte("data")) || got[0].Flags != inbound {
		t.Errorf("%+v", got[0])
	}
}

func TestReframingSlicesAFrameThatOutgrowsWhatReadersTake(t *testing.T) {
	const limit = 262144
	var log finding.Log
	got := through(t, NewReframer(&log), variants.Record{
		Interface: &variants.Interface{LinkType: linktype.Raw}, Data: bytes.Repeat([]byte{0x45}, limit), Length: limit,
	})
	if len(got[0].Data) != limit || got[0].Length != limit+14 || !log.Has(finding.PacketsSliced) {
		t.Errorf("%d bytes of %d, with %+v", len(got[0].Data), got[0].Length, log.Summaries())
	}
}
