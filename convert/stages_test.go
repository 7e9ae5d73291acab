package convert_test

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// manyLinks returns pcapng with some packets of IPv4 behind each of the link headers that can be rewritten.
func manyLinks() []byte {
	const macs, snap = "\x02\x00\x00\x00\x00\x0a\x02\x00\x00\x00\x00\x0b", "\xaa\xaa\x03\x00\x00\x00\x08\x00"
	const wireless = "\x08\x00\x00\x00" + macs + "\x02\x00\x00\x00\x00\x0c\x00\x00" + snap
	headers := []struct {
		link   uint32
		header string
	}{
		{113, cookedHeader}, {276, "\x08\x00\x00\x00\x00\x00\x00\x02\x00\x01\x00\x06" + macs[:8]}, {101, ""},
		{0, "\x02\x00\x00\x00"}, {108, "\x00\x00\x00\x02"}, {9, "\xff\x03\x00\x21"}, {104, "\x0f\x00\x08\x00"},
		{239, "\x02\x00\x00\x00\x00\x00\x09\x00"}, {10, "\x50" + macs + snap}, {6, "\x10\x40" + macs + snap},
		{105, wireless}, {127, "\x00\x00\x08\x00\x00\x00\x00\x00" + wireless},
		{192, "\x00\x00\x08\x00\x69\x00\x00\x00" + wireless}, {1, macs + "\x08\x00"},
	}
	file := ng.Section()
	packets := synth.Traffic(1, 3*len(headers))
	for id, h := range headers {
		file = append(file, ng.WithLink(h.link).Interface()...)
		for _, p := range synth.Relink(packets[3*id:3*id+3], h.header) {
			if h.link == 239 {
				synth.Little.PutUint16(p.Data[4:], uint16(len(p.Data)-4))
			}
			file = append(file, ng.Enhanced(uint32(id), uint64(p.Time/1000), p)...)
		}
	}
	return file
}

func TestPeersSeeTheSameIPPacketsInEthernet(t *testing.T) {
	in := manyLinks()
	target := convert.Target{ToEthernet: true}
	out, result := run(t, in, writing(target))
	fields := []string{"ip.len", "frame.time_epoch", "ip.src", "ip.dst", "ip.id", "tcp.checksum", "udp.checksum"}
	got, want := tshark(t, out, fields...), tshark(t, in, fields...)
	if !slices.Equal(got, want) || slices.ContainsFunc(want, func(line string) bool { return line[0] == '\t' }) {
		t.Errorf("tshark reads %q, want %q", got, want)
	}
	ours := strictly(t, out)
	if ours.Link != 1 || wantFinding(t, result, repair.KindLinkHeadersReplaced).Count != int64(len(want)-3) {
		t.Errorf("link type %d, %+v", ours.Link, result.Findings)
	}
	wantBothWays(t, in, target, out)
	wantPackets(t, strictly(t, tcpdump(t, out)).Packets, ours.Packets)
	asPcapng, _ := run(t, in, writing(convert.Target{ToEthernet: true, Format: convert.Pcapng}))
	wantPackets(t, strictly(t, tcpdump(t, asPcapng)).Packets, ours.Packets)

	path := write(t, "ethernet.pcap", out)
	peer.Run(t, nil, "tcprewrite", "--enet-vlan=del", "-i", path, "-o", path+".out")
	wantPackets(t, strictly(t, read(t, path+".out")).Packets, ours.Packets)
}

func TestWhatHasNoEthernetFormIsCountedOrNamed(t *testing.T) {
	options := writing(convert.Target{ToEthernet: true})
	packets := synth.Relink(synth.Traffic(1, 9), "\xff\x03\x00\x21")
	packets[4].Data[2] = 0xc0 // link control
	out, result, err := try(standard.WithLink(9).Lay(packets).Bytes, options)
	if err != nil || len(strictly(t, out).Packets) != 8 || wantFinding(t, result, repair.KindFramesOmitted).Count != 1 {
		t.Errorf("%v, %+v", err, result)
	}
	_, _, err = try(standard.WithLink(189).Lay(synth.Opaque(packets)).Bytes, options)
	if !errors.Is(err, convert.ErrNoEthernetForm) || !strings.Contains(err.Error(), "USB_LINUX") {
		t.Error(err)
	}
}

func TestStagesThatHaveNothingToDoChangeNothing(t *testing.T) {
	packets := synth.Traffic(1, 50)
	odd, _ := irregular(ng, packets)
	blocks, _ := synth.EveryBlock(synth.Big)
	for name, c := range map[string]struct {
		in     []byte
		target convert.Target
	}{
		"pcap":      {standard.Lay(packets).Bytes, convert.Target{ToEthernet: true, Sort: true, SnapLen: 262144}},
		"irregular": {odd, convert.Target{ToEthernet: true, Sort: true, Format: convert.Pcapng}},
		"sections":  {append(bytes.Join(blocks[:8], nil), ng.Header()...), convert.Target{Sort: true, Format: convert.Pcapng}},
	} {
		out, result := run(t, c.in, writing(c.target))
		if !bytes.Equal(out, c.in) || !result.Outputs[0].Unchanged {
			t.Errorf("%s: %+v", name, result)
		}
	}
}

// disordered returns packets with few different times, in no order.
func disordered(seed uint64, count int) []synth.Packet {
	r := synth.Rand(seed)
	return synth.Retime(synth.Traffic(seed, count), func(int, int64) int64 { return 17e17 + r.Int64N(40)*1000 })
}

func TestTheOrderIsThatOfReordercap(t *testing.T) {
	in := standard.Lay(disordered(1, 500)).Bytes
	path := write(t, "in", in)
	peer.Run(t, nil, "reordercap", path, path+".out")
	want := strictly(t, read(t, path+".out")).Packets
	wantBothWays(t, in, convert.Target{Sort: true}, standard.Lay(want).Bytes, repair.KindPacketsSorted)
	wantBothWays(t, in, convert.Target{Sort: true, Format: convert.Pcapng}, ng.Lay(want).Bytes)
	wantBothWays(t, ng.Lay(disordered(1, 500)).Bytes, convert.Target{Sort: true, Format: convert.Pcapng}, ng.Lay(want).Bytes)
}

func TestSortingJoinedFilesMergesThem(t *testing.T) {
	p := synth.Traffic(1, 4)
	named := func(f synth.Format, name string) []byte { return f.Interface(f.Option(2, name), endOfOptions) }
	packet := func(f synth.Format, id uint32, p synth.Packet) []byte {
		return f.Enhanced(id, uint64(p.Time/1000), p, f.Option(1, "a comment"), endOfOptions)
	}
	secrets := func(f synth.Format) []byte { return f.Block(10, f.Words(0x544c534b, 4), []byte("keys")) }
	statistics := func(f synth.Format, id uint32) []byte { return f.Block(5, f.Words(id, 1, 2)) }
	in := slices.Concat(
		ng.Section(), named(ng, "a"), packet(ng, 0, p[1]), packet(ng, 0, p[3]), statistics(ng, 0),
		bigNG.Section(), named(bigNG, "b"), secrets(bigNG), packet(bigNG, 0, p[0]), statistics(bigNG, 0),
		standard.Lay(p[2:3]).Bytes,
	)
	want := slices.Concat(
		ng.Section(), named(ng, "a"), named(ng, "b"), secrets(ng), packet(ng, 1, p[0]), packet(ng, 0, p[1]),
		ng.Interface(), ng.Enhanced(2, uint64(p[2].Time/1000), p[2]), packet(ng, 0, p[3]),
		statistics(ng, 0), statistics(ng, 1),
	)
	wantBothWays(t, in, convert.Target{Sort: true, Format: convert.Pcapng}, want, repair.KindSectionsMerged)
	wantBothWays(t, in, convert.Target{Sort: true, ByteOrder: variants.LittleEndian}, standard.Lay(p).Bytes)
}

func TestSortingChoosesItsEncoderByAllOfTheInput(t *testing.T) {
	packets := synth.Traffic(1, 5000) // several batches
	in := append(ng.Lay(packets[1:]).Bytes, ng.Lay(packets[:1]).Bytes...)
	out, _ := run(t, in, writing(convert.Target{Sort: true, Format: convert.Pcapng}))
	got, records := packetsOf(t, out, plain)
	wantPackets(t, got, packets)
	if records[0].Interface == records[1].Interface {
		t.Error("the packet of the second section has lost its interface")
	}
}

func TestASortingWriterGoesOnPastARefusedRecord(t *testing.T) {
	var out bytes.Buffer
	w, _ := convert.NewWriter(&out, convert.Target{Sort: true})
	data := []byte{0}
	for _, time := range []int64{2, -1, 1} {
		data[0] = byte(time)
		if err := w.Write(variants.Record{Time: time, Data: data}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Write(variants.Record{Block: []byte("no block")}); err == nil {
		t.Error("a malformed record was taken")
	}
	if err := w.Close(); !errors.Is(err, convert.ErrTimeRange) {
		t.Error(err)
	}
	want := []synth.Packet{{Time: 1, Length: 1, Data: []byte{1}}, {Time: 2, Length: 1, Data: []byte{2}}}
	wantPackets(t, strictly(t, out.Bytes()).Packets, want)
}

func TestASnapshotLengthIsStatedAndKept(t *testing.T) {
	packets := synth.Traffic(1, 50)
	for format, f := range map[convert.Format]synth.Format{convert.Pcap: standard, convert.Pcapng: ng} {
		f.SnapLen = 96
		want := f.Lay(synth.Slice(packets, 96)).Bytes
		for _, in := range []synth.Format{standard, ng} {
			wantBothWays(t, in.Lay(packets).Bytes, convert.Target{Format: format, SnapLen: 96}, want, repair.KindPacketsSliced)
		}
		f.SnapLen = 2000
		wantBothWays(t, want, convert.Target{Format: format, SnapLen: 2000}, f.Lay(synth.Slice(packets, 96)).Bytes,
			repair.KindSnapLenGiven)
	}
}

func TestAfterSortingAnErrorNamesAPacketByItsOffset(t *testing.T) {
	early := synth.Traffic(1, 9)
	late := synth.Relink(synth.Later(early, 1e9), "")
	in := append(standard.WithLink(101).Lay(late).Bytes, standard.Lay(early).Bytes...)
	_, _, err := try(in, writing(convert.Target{Sort: true}))
	if !errors.Is(err, convert.ErrLinkTypes) || !strings.Contains(err.Error(), "the packet at byte 24 ") {
		t.Error(err)
	}
}

func TestAStageAltersACaptureWithNoPacketsOnlyByItsLinkType(t *testing.T) {
	raw := with(standard, func(f *synth.Format) { f.Link = 101 })
	for name, c := range map[string]struct {
		in          []byte
		isUnchanged bool
	}{
		"no interface": {ng.Section(), true},
		"Ethernet":     {standard.Header(), true},
		"raw IP":       {raw.Header(), false},
	} {
		options := convert.Options{Read: repair.Options{Salvage: true}, Write: convert.Target{ToEthernet: true}}
		out, result := run(t, c.in, options)
		if bytes.Equal(out, c.in) != c.isUnchanged || result.Outputs[0].Unchanged != c.isUnchanged {
			t.Errorf("%s: %x became %x, and Unchanged is %v", name, c.in, out, result.Outputs[0].Unchanged)
		}
	}
}

// batch trusts Unchanged, and a stage's findings are all that tells of its edits. So each field of Target is tried
// here, also one that is added later.
func TestNoStageEditsWithoutAFinding(t *testing.T) {
	packets := disordered(1, 40)
	var inputs [][]byte
	for _, f := range []synth.Format{standard, ng} {
		inputs = append(inputs, f.Header(), f.Lay(synth.Traffic(1, 40)).Bytes, f.Lay(packets).Bytes,
			f.WithLink(101).Header(), f.WithLink(101).Lay(synth.Relink(packets, "")).Bytes)
	}
	for field := range reflect.TypeFor[convert.Target]().Fields() {
		options := convert.Options{Read: repair.Options{Salvage: true}}
		switch value := reflect.ValueOf(&options.Write).Elem().FieldByIndex(field.Index); {
		case value.Kind() == reflect.String, field.Name == "Split", field.Name == "Force":
			continue // these ask for no stage
		case value.Kind() == reflect.Bool:
			value.SetBool(true)
		default:
			value.Set(reflect.ValueOf(60).Convert(field.Type))
		}
		changes := 0
		for i, in := range inputs {
			out, result, err := try(in, options)
			if err != nil || result.Outputs[0].Unchanged != bytes.Equal(out, in) {
				t.Fatalf("%s on input %d: %v, %+v", field.Name, i, err, result)
			}
			if !result.Outputs[0].Unchanged {
				changes++
			}
		}
		if changes == 0 {
			t.Errorf("%s changes none of the inputs: add one that it does", field.Name)
		}
	}
}
