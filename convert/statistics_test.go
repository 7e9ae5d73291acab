package convert_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
)

func statisticsOf(t *testing.T, in []byte) convert.Statistics {
	t.Helper()
	_, result := run(t, in, convert.Options{Statistics: true, Write: convert.Target{Format: convert.Pcapng}})
	return *result.Statistics
}

func TestStatisticsOfTimes(t *testing.T) {
	seconds := []int64{50, 10, 20, 20, 90, 80}
	packets := synth.Retime(synth.Traffic(1, len(seconds)), func(i int, _ int64) int64 { return (1e9 + seconds[i]) * 1e9 })
	want := convert.Statistics{
		FirstTime: time.Unix(1e9+10, 0).UTC(), LastTime: time.Unix(1e9+90, 0).UTC(), Seconds: 80, SnapLen: 262144, OutOfOrder: 2,
		Interfaces: []convert.InterfaceStatistics{{LinkType: 1, SnapLen: 262144, Packets: 6}},
	}
	for _, f := range []synth.Format{standard, ng} {
		if got := statisticsOf(t, f.Lay(packets).Bytes); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v", f.Name, got)
		}
	}
	if got := statisticsOf(t, standard.Header()); !got.FirstTime.IsZero() || len(got.Interfaces) != 1 {
		t.Errorf("with no packets: %+v", got)
	}
}

func TestStatisticsOfInterfaces(t *testing.T) {
	p := synth.Traffic(1, 1)[0]
	unlimited := ng.WithLink(147)
	unlimited.SnapLen = 0
	in := slices.Concat(ng.Section(), ng.Interface(ng.Option(2, "eth0\x00"), ng.Words(0)), unlimited.Interface(), ng.Interface())
	for _, id := range []uint32{0, 1, 0} {
		in = append(in, ng.Enhanced(id, uint64(p.Time/1000), p)...)
	}
	want := []convert.InterfaceStatistics{
		{Name: "eth0", LinkType: 1, SnapLen: 262144, Packets: 2}, {LinkType: 147, Packets: 1}, {LinkType: 1, SnapLen: 262144},
	}
	if got := statisticsOf(t, in); !slices.Equal(got.Interfaces, want) || got.SnapLen != 0 {
		t.Errorf("%+v", got)
	}

	indexed := statisticsOf(t, synth.Variant("modified", synth.Little).Lay(synth.Traffic(1, 9)).Bytes).Interfaces
	if len(indexed) != 1 || indexed[0].Name != "ifindex 2" || indexed[0].Packets != 9 {
		t.Errorf("modified pcap: %+v", indexed)
	}

	many := ng.Section()
	for id := range uint32(100) {
		many = slices.Concat(many, ng.Interface(), ng.Enhanced(id, uint64(p.Time/1000), p))
	}
	if got := statisticsOf(t, many); len(got.Interfaces) != 64 || got.UnlistedPackets != 36 {
		t.Errorf("%d interfaces and %d more packets", len(got.Interfaces), got.UnlistedPackets)
	}
}
