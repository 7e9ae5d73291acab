package synth

import (
	"bytes"
	"reflect"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
)

func TestGopacketReadsWhatIsLaidOut(t *testing.T) {
	packets := Slice(Refine(Traffic(1, 20)), 100)
	for _, order := range []Order{Little, Big} {
		ng := Variant("pcapng", order)
		ng.Nano = true
		fromNG, err := pcapgo.NewNgReader(bytes.NewReader(ng.Lay(packets).Bytes), pcapgo.DefaultNgReaderOptions)
		if err != nil {
			t.Fatal(err)
		}
		pcap := Variant("nanosecond", order).Lay(packets).Bytes
		fromPcap, err := pcapgo.NewReader(bytes.NewReader(pcap))
		if err != nil {
			t.Fatal(err)
		}
		for _, source := range []gopacket.PacketDataSource{fromNG, fromPcap} {
			for i, want := range packets {
				data, info, err := source.ReadPacketData()
				got := Packet{Time: info.Timestamp.UnixNano(), Length: uint32(info.Length), Data: data}
				if err != nil || !reflect.DeepEqual(got, want) {
					t.Fatalf("packet %d: %+v, %v", i, got, err)
				}
			}
		}
		read, err := Read(pcap)
		if err != nil || !reflect.DeepEqual(read.Packets, packets) {
			t.Errorf("Read differs: %v", err)
		}
		if _, err := Read(pcap[:len(pcap)-1]); err == nil {
			t.Error("a cut file passes")
		}
	}
}

func TestScoreCountsLostAndInventedPackets(t *testing.T) {
	packets := Traffic(1, 100)
	c := Standard(Little).Lay(packets).Scatter(Rand(1), Any, 5, 40)
	n := len(c.Untouched)
	if len(c.Touched) == 0 || n+len(c.Touched) != len(packets) || c.Score(packets) != (Score{Back: n}) {
		t.Fatalf("%d untouched, %d touched, %+v", n, len(c.Touched), c.Score(packets))
	}
	got := c.Score(slices.Concat(c.Untouched[1:], []Packet{{Data: []byte("junk")}}))
	if got != (Score{Back: n - 1, Invented: 1}) {
		t.Errorf("%+v", got)
	}
}
