package convert_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var (
	bigNG        = synth.Variant("pcapng", synth.Big)
	endOfOptions = make([]byte, 4)
	toBigPcapng  = convert.Target{Format: convert.Pcapng, ByteOrder: variants.BigEndian}
)

func int64Value(value int64) string { return string(synth.Little.AppendUint64(nil, uint64(value))) }

// throughWriter copies every record of a capture to a Writer.
func throughWriter(t *testing.T, in []byte, target convert.Target) ([]byte, []repair.Finding) {
	t.Helper()
	r, err := convert.NewReader(t.Context(), bytes.NewReader(in), plain)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	var out bytes.Buffer
	w, err := convert.NewWriter(&out, target)
	if err != nil {
		t.Fatal(err)
	}
	for record, err := range r.Records() {
		if err := errors.Join(err, w.Write(record)); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), w.Findings()
}

// wantBothWays holds that a conversion and a Writer give the same known output, with some findings.
func wantBothWays(t *testing.T, in []byte, target convert.Target, want []byte, kinds ...string) {
	t.Helper()
	out, result := run(t, in, writing(target))
	wantBytes(t, out, want)
	out, findings := throughWriter(t, in, target)
	wantBytes(t, out, want)
	for _, kind := range kinds {
		wantFinding(t, result, kind)
		wantFinding(t, convert.Result{Findings: findings}, kind)
	}
}

// erfPacket wraps an Ethernet frame in an ERF record of some time, in its own form.
func erfPacket(recordTime int64, erfTime uint64) synth.Packet {
	frame := synth.Traffic(1, 1)[0].Data
	data := append(synth.Little.AppendUint64(nil, erfTime), 2, 4)
	data = synth.Big.AppendUint16(data, uint16(18+len(frame)))
	data = synth.Big.AppendUint32(data, uint32(len(frame)))
	data = append(append(data, 0, 0), frame...)
	return synth.Packet{Time: recordTime, Length: uint32(len(data)), Data: data}
}

func TestWiresharkShowsTheSameERFTimesInBothFormats(t *testing.T) {
	packets := []synth.Packet{erfPacket(17e17+71_111_000, 17e8<<32|0x12345678), erfPacket(17e17, 16e8<<32)}
	inPcap := standard.WithLink(197).Lay(packets).Bytes
	out, result := run(t, inPcap, toPcapng)
	wantFinding(t, result, repair.KindERFTimesTaken)
	got := tshark(t, out, "frame.time_epoch")
	if want := []string{"1700000000.071111111", "1600000000.000000000"}; !slices.Equal(got, want) {
		t.Errorf("tshark shows %q", got)
	}
	out, _ = throughWriter(t, inPcap, toPcapng.Write)
	if got, _ := packetsOf(t, out, plain); got[0].Time != 17e17+71_111_111 || got[1].Time != 17e17 {
		t.Errorf("a Writer must refine a time, and keep one that may be edited: %d, %d", got[0].Time, got[1].Time)
	}

	want := standard.WithLink(197).Lay([]synth.Packet{packets[0], erfPacket(17e17, 17e8<<32)}).Bytes
	wantBothWays(t, ng.WithLink(197).Lay(packets).Bytes, convert.Target{}, want, repair.KindERFTimesReplaced)
}

func TestAStatedLackOfFCSCrossesToPcapng(t *testing.T) {
	packets := synth.Traffic(1, 3)
	want := slices.Concat(ng.Section(), ng.Interface(ng.Option(13, "\x00"), endOfOptions))
	for _, p := range packets {
		want = ng.AppendRecord(want, p)
	}
	wantBothWays(t, standard.WithLink(0x04000001).Lay(packets).Bytes, toPcapng.Write, want)
}

func TestAnFCSLengthInFlagsOverrulesThatOfTheInterface(t *testing.T) {
	packets := synth.Traffic(1, 4)
	lay := func(flags ...uint32) []byte {
		file := slices.Concat(ng.Section(), ng.Interface(ng.Option(13, "\x00")))
		for i, p := range packets {
			file = append(file, ng.Enhanced(0, uint64(p.Time/1000), p, ng.Option(2, string(ng.Words(flags[i]))))...)
		}
		return file
	}
	const four, odd, inbound = 4 << 5, 3 << 5, 1
	wantBothWays(t, lay(four, four, four, four), convert.Target{}, standard.WithLink(0x24000001).Lay(packets).Bytes)
	wantBothWays(t, lay(inbound, 0, 0, 0), convert.Target{}, standard.WithLink(0x04000001).Lay(packets).Bytes)
	for _, in := range [][]byte{lay(four, four, inbound, four), lay(0, 0, 0, four), lay(0, odd, odd, odd)} {
		wantBothWays(t, in, convert.Target{}, standard.Lay(packets).Bytes, repair.KindFCSMixed)
	}
}

func TestCountsOfDropsAreNotLostInSilence(t *testing.T) {
	p := synth.Packet{Time: 1000, Length: 4, Data: []byte("data")}
	want := standard.Lay([]synth.Packet{p}).Bytes
	obsolete := func(drops uint32) []byte { return ng.Block(2, ng.Words(drops<<16, 0, 1, 4, 4), p.Data) }
	for _, block := range [][]byte{obsolete(7), ng.Enhanced(0, 1, p, ng.Option(4, int64Value(7)))} {
		wantBothWays(t, append(ng.Header(), block...), convert.Target{}, want, repair.KindDropCountsDropped)
	}
	if _, result := run(t, slices.Concat(ng.Header(), obsolete(0), obsolete(0xffff)), plain); len(result.Findings) > 0 {
		t.Errorf("no drops and unknown drops give %q", kindsOf(result))
	}
}

func TestAClockFromTheYear1IsReadAndRescaled(t *testing.T) {
	const year1 = -62135596800
	p := synth.Traffic(1, 1)[0]
	p.Time = 17e17 + 123_456_700
	clock := ng.Interface(ng.Option(9, "\x07"), ng.Option(14, int64Value(year1)))
	in := slices.Concat(ng.Section(), clock, ng.Enhanced(0, (17e8-year1)*1e7+1_234_567, p))
	wantBothWays(t, in, convert.Target{}, synth.Variant("nanosecond", synth.Little).Lay([]synth.Packet{p}).Bytes)
	nano := with(ng, func(f *synth.Format) { f.Nano = true })
	wantBothWays(t, in, convert.Target{Format: convert.Pcapng, Resolution: variants.Nano}, nano.Lay([]synth.Packet{p}).Bytes)
}

func TestSalvageWritesTheNearestTime(t *testing.T) {
	packets := synth.Traffic(1, 40)
	for name, c := range map[string]struct {
		offset     int64
		ticks      uint64
		resolution variants.Resolution
		want       int64
	}{
		"before 1970":  {offset: -5, ticks: 1, want: 0},
		"negative":     {ticks: 1<<64 - 5e6, want: 0},
		"after 2106":   {ticks: 47e14, want: 1<<32*1e9 - 1000},
		"to the digit": {ticks: 47e14, resolution: variants.Nano, want: 1<<32*1e9 - 1},
	} {
		in := slices.Concat(ng.Section(), ng.Interface(ng.Option(14, int64Value(c.offset))))
		for _, p := range packets {
			in = ng.AppendRecord(in, p)
		}
		in = append(in, ng.Enhanced(0, c.ticks, packets[0])...)
		if _, _, err := try(in, plain); !errors.Is(err, convert.ErrTimeRange) {
			t.Errorf("%s, without salvage: %v", name, err)
		}
		options := salvage
		options.Write.Resolution = c.resolution
		out, result := run(t, in, options)
		got := strictly(t, out).Packets[len(packets)].Time
		if got != c.want || wantFinding(t, result, repair.KindTimesClamped).Count != 1 {
			t.Errorf("%s: the time is %d, with %+v", name, got, result.Findings)
		}
	}
}

func TestABlockThatCannotBeSwappedKeepsTheByteOrder(t *testing.T) {
	f := ng.WithLink(0)
	packets := synth.Relink(synth.Traffic(1, 3), "\x02\x00\x00\x00")
	sysdigEvent := f.Block(0x204, []byte("an event, in the section's byte order"))
	in := f.AppendRecord(append(f.Lay(packets).Bytes, sysdigEvent...), packets[0])
	wantBothWays(t, in, toBigPcapng, in, repair.KindByteOrderKept)

	late := append(ng.Lay(synth.NewSource(1, synth.Large).Take(4000)).Bytes, sysdigEvent...)
	if _, _, err := try(late, writing(toBigPcapng)); err == nil || !strings.Contains(err.Error(), "cannot be swapped") {
		t.Errorf("when it is too late to swap back: %v", err)
	}
}

// irregular lays out packets in version 1.2, with two snapshot lengths and parts that are not to be copied.
// It also returns what a changed file must be.
func irregular(f synth.Format, packets []synth.Packet) (in, regular []byte) {
	noCopy := f.Option(19372, "\x00\x00\x00\x00stale")
	comment := f.Option(1, "kept")
	narrow := with(f, func(f *synth.Format) { f.SnapLen = 65535 })
	in = slices.Concat(f.Section(noCopy), narrow.Interface(), f.Interface(), f.Block(0x40000bad, f.Words(1)))
	f.Order.PutUint16(in[14:], 2)
	regular = append(f.Header(), f.Interface()...)
	for _, p := range packets {
		in = append(in, f.Enhanced(1, uint64(p.Time/1000), p, noCopy, comment, endOfOptions)...)
		regular = append(regular, f.Enhanced(1, uint64(p.Time/1000), p, comment, endOfOptions)...)
	}
	return in, regular
}

func TestAChangedPcapngIsMadeRegular(t *testing.T) {
	for _, count := range []int{5, 4000} { // within the bytes that are held back, and beyond them
		packets := synth.NewSource(1, synth.Large).Take(count)
		in, regular := irregular(ng, packets)
		out, _ := runFile(t, in, "out.pcapng", plain)
		wantBytes(t, out, in)

		_, swapped := irregular(bigNG, packets)
		wantBothWays(t, in, toBigPcapng, swapped, repair.KindVersionReplaced, repair.KindNoCopyDropped)

		// Only the very end shows that this one is changed.
		out, result := runFile(t, append(in, 6, 0, 0), "out.pcapng.lz4", plain)
		wantBytes(t, unpack(t, out), regular)
		wantFinding(t, result, repair.KindSnapLenShared)
		if wantFinding(t, result, repair.KindNoCopyDropped).Count != int64(count+2) || refusalIn(result.Findings) != "" {
			t.Errorf("%+v", result.Findings)
		}
	}
}

func TestInterfacesThatAreMadeOrRaisedShareOneSnapshotLength(t *testing.T) {
	packets := synth.NewSource(1, synth.Large).Take(4)
	narrow := func(f synth.Format) synth.Format { return with(f, func(f *synth.Format) { f.SnapLen = 96 }) }
	sliced := synth.Slice(packets, 96)
	simple := ng.Block(3, ng.Words(sliced[0].Length), sliced[0].Data)
	for name, in := range map[string][]byte{
		"raised":   slices.Concat(narrow(ng).Lay(sliced).Bytes, narrow(ng).Lay(packets).Bytes),
		"joined":   slices.Concat(narrow(standard).Lay(sliced).Bytes, synth.Variant("nanosecond", synth.Big).Lay(packets).Bytes),
		"sections": slices.Concat(standard.Lay(packets).Bytes, narrow(bigNG).Lay(sliced).Bytes),
		"simple":   slices.Concat(standard.Lay(packets).Bytes, narrow(ng).Lay(sliced[1:]).Bytes, simple),
	} {
		out, result := run(t, in, toPcapng)
		got := strictly(t, tcpdump(t, out))
		if len(got.Packets) != 8 || got.SnapLen != 262144 || refusalIn(result.Findings) != "" {
			t.Errorf("%s: tcpdump reads %d packets of up to %d bytes; %+v", name, len(got.Packets), got.SnapLen, result.Findings)
		}
	}
}

func TestAStreamThatCannotShareItsSnapshotLengthSaysSo(t *testing.T) {
	narrow := with(standard, func(f *synth.Format) { f.SnapLen = 2000 })
	begun := narrow.Lay(synth.NewSource(1, synth.Large).Take(4000)).Bytes
	nano := synth.Variant("nanosecond", synth.Little)
	out, result := run(t, append(begun, nano.Lay(synth.Traffic(1, 5)).Bytes...), toPcapng)
	if got := strictly(t, tcpdump(t, out)); len(got.Packets) != 4005 || refusalIn(result.Findings) != "" {
		t.Errorf("while the packets fit, tcpdump reads %d; %+v", len(got.Packets), result.Findings)
	}
	jumbo := []synth.Packet{{Time: 17e17, Length: 9000, Data: bytes.Repeat([]byte{1}, 9000)}}
	_, result = run(t, append(begun, nano.Lay(append(synth.Traffic(1, 5), jumbo...)).Bytes...), toPcapng)
	if !strings.Contains(refusalIn(result.Findings), "another snapshot length") {
		t.Errorf("%+v", result.Findings)
	}
}
