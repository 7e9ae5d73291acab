package encode

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestAnEditedPacketIsEncodedFromItsFieldsAndKeepsItsOptions(t *testing.T) {
	name := ng.Option(2, "eth0")
	head := append(ng.Section(), ng.Interface(name, endOfOptions)...)
	block := func(id uint32, ticks uint64, length uint32, data string) []byte {
		p := synth.Packet{Length: length, Data: []byte(data)}
		return ng.Enhanced(id, ticks, p, ng.Option(1, "a comment"), endOfOptions)
	}
	raw := with(ng, func(f *synth.Format) { f.Link = 101 }).Interface(name, endOfOptions)
	nano := with(ng, func(f *synth.Format) { f.Nano = true }).Interface(name)
	for what, c := range map[string]struct {
		edit func(*variants.Record)
		want []byte
	}{
		"time":       {func(r *variants.Record) { r.Time += 2000 }, block(0, 7, 60, "hello")},
		"finer time": {func(r *variants.Record) { r.Time++ }, append(nano, block(1, 5001, 60, "hello")...)},
		"length":     {func(r *variants.Record) { r.Length = 70 }, block(0, 5, 70, "hello")},
		"a byte":     {func(r *variants.Record) { r.Data[0] = 'j' }, block(0, 5, 60, "jello")},
		"shorter":    {func(r *variants.Record) { r.Data = r.Data[:4] }, block(0, 5, 60, "hell")},
		"no data":    {func(r *variants.Record) { r.Data = nil }, block(0, 5, 60, "")},
		"longer": {
			func(r *variants.Record) { r.Data = bytes.Repeat(r.Data, 13) },
			block(0, 5, 65, strings.Repeat("hello", 13)),
		},
		"link type": {func(r *variants.Record) { r.Interface.LinkType = 101 }, append(raw, block(1, 5, 60, "hello")...)},
		"interface": {
			func(r *variants.Record) { r.Interface = &variants.Interface{LinkType: 1, Resolution: "micro"} },
			append(ng.Interface(), block(1, 5, 60, "hello")...),
		},
	} {
		t.Run(what, func(t *testing.T) {
			records := recordsOf(t, slices.Concat(head, block(0, 5, 60, "hello")))
			r := start(t, Options{Format: Pcapng, Source: FromStages}).write(records[:2]...)
			c.edit(&records[2])
			wantBytes(t, r.write(records[2]).finish(), slices.Concat(head, c.want))
			if !r.encoder.Altered() {
				t.Error("the output does not count as altered")
			}
		})
	}
}

func TestAnEditedTimeIsWrittenOnItsInterfacesClock(t *testing.T) {
	offset := ng.Option(14, string(ng.Words(1000, 0)))
	p := synth.Packet{Length: 1, Data: []byte{1}}
	for _, c := range []struct {
		unit  string
		time  int64
		ticks uint64
	}{
		{"\x03", 1002e9, 2000}, {"\x0c", 1000e9 + 7, 7000}, {"\x8a", 1001_500_000_000, 1536},
	} {
		head := append(ng.Section(), ng.Interface(ng.Option(9, c.unit), offset, endOfOptions)...)
		records := recordsOf(t, slices.Concat(head, ng.Enhanced(0, 1, p)))
		records[2].Time = c.time
		out := start(t, Options{Format: Pcapng, Source: FromStages}).write(records...).finish()
		wantBytes(t, out, slices.Concat(head, ng.Enhanced(0, c.ticks, p)))

		records[2].Time = 5000 // before the clock starts
		out = start(t, Options{Format: Pcapng, Source: FromStages}).write(records...).finish()
		plain := ng.Interface(ng.Option(9, "\x09"), endOfOptions)
		wantBytes(t, out, slices.Concat(head, plain, ng.Enhanced(1, 5000, p)))
	}
}

func TestSimpleAndObsoleteBlocksBecomeEnhancedWhenEdited(t *testing.T) {
	p := synth.Packet{Length: 4, Data: []byte("data")}
	simple := ng.Block(3, ng.Words(4), p.Data)
	obsolete := ng.Block(2, []byte{0, 0, 7, 0}, ng.Words(0, 1, 4, 4), p.Data)
	records := recordsOf(t, slices.Concat(ng.Header(), simple, obsolete))
	records[2].Time = 8000
	records[3].Time = 9000
	out := start(t, Options{Format: Pcapng, Source: FromStages}).write(records...).finish()
	drops := ng.Option(4, string(ng.Words(7, 0)))
	wantBytes(t, out, slices.Concat(ng.Header(), ng.Enhanced(0, 8, p), ng.Enhanced(0, 9, p, drops, endOfOptions)))
}

func TestASimpleBlockThatIsRebuiltSaysThatItHadNoTime(t *testing.T) {
	records := recordsOf(t, append(ng.Header(), ng.Block(3, ng.Words(4), []byte("data"))...))
	records[2].Data = records[2].Data[:2]
	r := start(t, Options{Format: Pcapng, Source: FromStages}).write(records...)
	wantBytes(t, r.finish(), append(ng.Header(), ng.Enhanced(0, 0, synth.Packet{Length: 4, Data: []byte("da")})...))
	r.wantFinding(finding.TimesMissing, 1)
}

func TestAPacketThatLeftItsSectionKeepsItsInterface(t *testing.T) {
	big := synth.Variant("pcapng", synth.Big)
	p := synth.Traffic(1, 1)[0]
	first := func(f synth.Format) []byte { return f.Interface(f.Option(2, "first"), endOfOptions) }
	records := recordsOf(t, slices.Concat(ng.Section(), first(ng), ng.Enhanced(0, 5, p), big.Header()))
	records = append(slices.Delete(slices.Clone(records), 2, 3), records[2])
	out := start(t, Options{Format: Pcapng, Source: FromStages}).write(records...).finish()
	wantBytes(t, out, slices.Concat(ng.Section(), first(ng), big.Header(), first(big), big.Enhanced(1, 5, p)))
}

func TestStatisticsAreNeverGivenToAnotherInterface(t *testing.T) {
	in := append(ng.Header(), ng.Block(5, ng.Words(0, 1, 2))...)
	a, b := recordsOf(t, in), recordsOf(t, in)
	r := start(t, Options{Format: Pcapng, Source: FromCaller}).write(a[0], b[0], a[1], b[1], a[2], b[2])
	wantBytes(t, r.finish(), slices.Concat(ng.Section(), ng.Header(), ng.Interface()))
	r.wantFinding(finding.StatisticsDropped, 2)
}

func TestRecordsThatMakeNoSenseAreRefusedAndWritingGoesOn(t *testing.T) {
	good := variants.Record{Time: 1e18, Data: []byte("good")}
	packets := []synth.Packet{{Time: 1e18, Length: 4, Data: good.Data}}
	for format, f := range map[Format]synth.Format{Pcap: synth.Variant("nanosecond", synth.Little), Pcapng: ng} {
		r := start(t, Options{Format: format, Source: FromCaller}).write(good)
		for want, bad := range map[string]variants.Record{
			"unknown kind":     {Kind: 9},
			"well-formed":      {Block: []byte("not a block at all")},
			"suit its Kind":    {Block: ng.Section()},
			"has no Interface": {Kind: variants.KindInterface},
			"resolution":       {Interface: &variants.Interface{Resolution: "pico"}},
			"byte order":       {Interface: &variants.Interface{ByteOrder: "middle"}},
			"FCS":              {Interface: &variants.Interface{FCS: 4}},
			"readers allow":    {Data: make([]byte, 262145)},
			"cannot hold":      {Time: -1},
		} {
			err := r.encoder.Encode([]variants.Record{bad})
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v, want %q", format, err, want)
			}
		}
		f.Nano = true
		wantBytes(t, r.write(good).finish(), f.Lay(slices.Concat(packets, packets)).Bytes)
	}
}

func TestASecondLinkTypeLeavesPcapUsable(t *testing.T) {
	r := start(t, Options{Format: Pcap, Source: FromCaller}).write(variants.Record{})
	for range 2 {
		err := r.encoder.Encode([]variants.Record{{Interface: &variants.Interface{LinkType: 101}}})
		if !errors.Is(err, ErrLinkTypes) {
			t.Error(err)
		}
	}
	wantBytes(t, r.write(variants.Record{}).finish(),
		synth.Variant("nanosecond", synth.Little).Lay(make([]synth.Packet, 2)).Bytes)
}

func TestACallersPacketNeverExceedsTheSnapshotLength(t *testing.T) {
	small := variants.Record{Interface: &variants.Interface{LinkType: 1, SnapLen: 1000}, Data: make([]byte, 1000)}
	large := variants.Record{Interface: &variants.Interface{LinkType: 1, SnapLen: 2000}, Data: make([]byte, 2000)}
	for _, format := range []Format{Pcap, Pcapng} {
		out := start(t, Options{Format: format, Source: FromCaller}).write(small, large).finish()
		if got := recordsOf(t, out); got[len(got)-1].Interface.SnapLen != 2000 {
			t.Errorf("%s states %d", format, got[len(got)-1].Interface.SnapLen)
		}
		// By now the header has left the buffer.
		r := start(t, Options{Format: format, Source: FromCaller}).write(slices.Repeat([]variants.Record{small}, 5000)...)
		err := r.encoder.Encode([]variants.Record{large})
		if err == nil || !strings.Contains(err.Error(), "snapshot length") {
			t.Errorf("%s: %v", format, err)
		}
		r.finish()
	}
}

// FuzzEdited holds that no record causes a panic or is changed, and that a packet that is accepted can be read back.
func FuzzEdited(f *testing.F) {
	for _, order := range []synth.Order{synth.Little, synth.Big} {
		blocks, packets := synth.EveryBlock(order)
		for i, block := range blocks {
			kind := kindOf(ngblock.BlockType(order.Uint32(block)))
			f.Add(block, packets[0].Data[:54], packets[0].Time, uint16(113), uint8(kind), uint8(i))
		}
	}
	f.Fuzz(func(t *testing.T, block, data []byte, time int64, link uint16, kind, choice uint8) {
		options := Options{Format: Pcapng, Source: FromCaller}
		if choice&1 != 0 {
			options.Format = Pcap
		}
		if choice&2 != 0 {
			options.ByteOrder = variants.BigEndian
		}
		if choice&4 != 0 {
			options.Resolution = variants.Nano
		}
		record := variants.Record{
			Time: time, Data: data, Block: block, Kind: variants.RecordKind(kind),
			Interface: &variants.Interface{LinkType: variants.LinkType(link), ByteOrder: variants.LittleEndian},
		}
		before := record.Clone()
		r := start(t, options)
		if choice&8 != 0 {
			r.write(recordsOf(t, ng.Header())...)
		}
		err := r.encoder.Encode([]variants.Record{record})
		_ = r.encoder.Encode([]variants.Record{{Interface: record.Interface, Time: 1e18}}) // it must not panic
		out := r.finish()
		if !reflect.DeepEqual(record, before) {
			t.Fatal("the record was changed")
		}
		if err != nil || record.Kind != variants.KindPacket || options.Format != Pcapng {
			return
		}
		isPacket := func(got variants.Record) bool {
			return got.Kind == variants.KindPacket && got.Time == time && len(got.Data) == len(data)
		}
		if !slices.ContainsFunc(recordsOf(t, out), isPacket) {
			t.Fatalf("the packet is not in %x", out)
		}
	})
}

func TestStatisticsFollowTheirInterfaceToItsNewNumber(t *testing.T) {
	p := synth.Packet{Length: 1, Data: []byte{1}}
	named := ng.Interface(ng.Option(2, "eth0"), endOfOptions)
	statistics := func(id uint32) []byte { return ng.Block(5, ng.Words(id, 1, 2)) }
	records := recordsOf(t, slices.Concat(ng.Section(), named, statistics(0)))
	added := variants.Record{Data: p.Data, Interface: &variants.Interface{LinkType: 1, Resolution: "micro"}}
	out := start(t, Options{Format: Pcapng, Source: FromStages}).write(records[0], added, records[1], records[2]).finish()
	wantBytes(t, out, slices.Concat(ng.Header(), ng.Enhanced(0, 0, p), named, statistics(1)))
}

func TestAnEditedTimeIsTruncatedToMicroseconds(t *testing.T) {
	records := recordsOf(t, append(ng.Header(), ng.Enhanced(0, 1, synth.Packet{})...))
	records[2].Time = 5999
	r := start(t, Options{Format: Pcapng, Resolution: "micro", Source: FromStages}).write(records...)
	wantBytes(t, r.finish(), append(ng.Header(), ng.Enhanced(0, 5, synth.Packet{})...))
	r.wantFinding(finding.DigitsLost, 1)
}
