package transform

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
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
		t.Errorf("%d bytes of %d, with %+v", len(got[0].Data), got[0].Length, finding.Export[finding.Severity](&log))
	}
}

func TestReframingLeavesOutAFrameThatIsFlaggedWithACRCError(t *testing.T) {
	const crcError = 1 << 24
	sound := variants.Record{Interface: &variants.Interface{LinkType: linktype.Raw}, Data: []byte{0x45}, Length: 1}
	flagged, inBlock := sound, sound
	flagged.Flags = crcError
	inBlock.Block = ng.Enhanced(0, 0, synth.Packet{Data: sound.Data, Length: 1}, ng.Option(2, string(ng.Words(crcError))))
	var log finding.Log
	got := through(t, NewReframer(&log), flagged, sound, inBlock)
	if len(got) != 1 || !strings.Contains(fmt.Sprint(finding.Export[finding.Severity](&log)), "2 with a wrong FCS") {
		t.Errorf("%d packets, with %+v", len(got), finding.Export[finding.Severity](&log))
	}
}

func TestReframingKeepsTheNanosecondsOfERF(t *testing.T) {
	const second, fraction = 1_000_000_000, 976_563 // 2^-10 seconds
	data := []byte("\x00\x00\x40\x00\x01\x00\x00\x00\x16\x04\x00\x11\x00\x00\x00\x01\x45")
	from := &variants.Interface{LinkType: linktype.ERF, Resolution: variants.Micro}
	got := through(t, NewReframer(new(finding.Log)),
		variants.Record{Interface: from, Data: data, Length: 17, Time: second + fraction/1000*1000},
		variants.Record{Interface: from, Data: data, Length: 17, Time: 5 * second}) // its time was shifted
	if got[0].Time != second+fraction || got[1].Time != 5*second || got[0].Interface.Resolution != variants.Nano {
		t.Errorf("%+v", got)
	}
}

func TestReframingMakesRoomForAnLLCHeader(t *testing.T) {
	from := &variants.Interface{LinkType: linktype.PPP, SnapLen: 4}
	got := through(t, NewReframer(new(finding.Log)), variants.Record{Interface: from, Data: []byte("\x23osi"), Length: 9})
	if len(got[0].Data) != 20 || got[0].Interface.SnapLen != 20 || from.SnapLen != 4 {
		t.Errorf("%+v on %+v", got[0], got[0].Interface)
	}
}

func TestReframingPutsReversedAddressesInEthernetsOrder(t *testing.T) {
	// These are addresses of DECnet and of RFC 7042, as FDDI sends them.
	data := []byte("\x50" + "\x55\x00\x20\x00\x41\xe5" + "\x00\x00\x7a\x00\xca\x80" + "\x42\x42\x03")
	from := &variants.Interface{LinkType: linktype.FDDI, ReversedAddresses: true}
	got := through(t, NewReframer(new(finding.Log)), variants.Record{Interface: from, Data: data, Length: 16})
	const want = "\xaa\x00\x04\x00\x82\xa7" + "\x00\x00\x5e\x00\x53\x01" + "\x00\x03\x42\x42\x03"
	if string(got[0].Data) != want || got[0].Interface.ReversedAddresses {
		t.Errorf("%x on %+v", got[0].Data, got[0].Interface)
	}
}

func TestReframingBelievesAWrongFCSAfterARightOneOnItsInterface(t *testing.T) {
	const preamble, frame = "\x55\xd5", "destinsource\x88\xb5data"
	right := wire.Little.AppendUint32([]byte(preamble+frame), crc32.ChecksumIEEE([]byte(frame)))
	wrong := []byte(preamble + frame + "1234")
	honest, anonymised := &variants.Interface{LinkType: linktype.MPacket}, &variants.Interface{LinkType: linktype.MPacket}
	at := func(offset int64, from *variants.Interface, data []byte) variants.Record {
		return variants.Record{Offset: offset, Interface: from, Data: data, Length: uint32(len(data))}
	}
	var log finding.Log
	got := through(t, NewReframer(&log),
		at(1, honest, wrong), at(2, honest, right), at(3, anonymised, wrong), at(4, honest, wrong))
	if !slices.Equal(offsetsOf(got), []int64{1, 2, 3}) || log.Detail(finding.FramesOmitted) != "1 with a wrong FCS" ||
		!strings.HasPrefix(log.Detail(finding.LinkHeadersReplaced), "2 stayed despite a wrong FCS") {
		t.Errorf("%v, with %+v", offsetsOf(got), finding.Export[finding.Severity](&log))
	}
}

func TestReframingFailsIfERFHoldsOnlyAnotherLink(t *testing.T) {
	from := &variants.Interface{LinkType: linktype.ERF}
	ofType := func(recordType string) variants.Record {
		return variants.Record{Interface: from, Data: []byte("the time" + recordType + "\x04\x00\x11\x00\x00\x00\x01\x45"), Length: 17}
	}
	infiniBand, ipv4, provenance := ofType("\x15"), ofType("\x16"), ofType("\x1b")
	if got := through(t, NewReframer(new(finding.Log)), infiniBand, ipv4); len(got) != 1 {
		t.Errorf("%+v", got)
	}
	chain := NewChain([]Stage{NewReframer(new(finding.Log))}, func([]variants.Record) error { return nil })
	err := errors.Join(chain.Process([]variants.Record{provenance, infiniBand}), chain.Flush())
	if !errors.Is(err, ErrNoEthernetForm) {
		t.Error(err)
	}
}
