package netmon_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"
	"unicode/utf16"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var le = binary.LittleEndian

// A kind is a version, and the medium of all frames.
type kind struct {
	major, minor byte
	medium       uint16
	// slack is how many unused bytes follow each frame.
	slack int
}

var (
	version1  = kind{major: 1, minor: 1, medium: 1}
	version20 = kind{major: 2, minor: 0, medium: 1}
	version23 = kind{major: 2, minor: 3, medium: 1}
)

func (k kind) header(start int64) []byte {
	b := append([]byte("GMBU"), k.minor, k.major)
	if k.major == 1 {
		copy(b, "RTSS")
	}
	local := time.Unix(0, start).UTC()
	size := 128
	if k.minor == 3 { // the frames have UTC, and so this can be in another zone
		local = local.Add(-7 * time.Hour)
		size = 72
	}
	for _, field := range []int{
		int(k.medium), local.Year(), int(local.Month()), 0, local.Day(), local.Hour(), local.Minute(), local.Second(),
	} {
		b = le.AppendUint16(b, uint16(field))
	}
	return append(b, make([]byte, size-len(b))...)
}

func (k kind) record(start int64, medium uint16, p synth.Packet) []byte {
	if k.major == 1 {
		b := le.AppendUint32(nil, uint32((p.Time-start)/1e6))
		return append(le.AppendUint16(le.AppendUint16(b, uint16(p.Length)), uint16(len(p.Data))), p.Data...)
	}
	b := le.AppendUint64(nil, uint64((p.Time-start)/1000))
	b = append(le.AppendUint32(le.AppendUint32(b, p.Length), uint32(len(p.Data))), p.Data...)
	trailer := le.AppendUint32(le.AppendUint16(nil, medium), 1<<32-1)
	trailer = append(le.AppendUint64(trailer, uint64(p.Time/100)+116444736000000000), 0)
	return slices.Concat(b, trailer[:[]int{0, 2, 6, 15, 15}[k.minor]], make([]byte, k.slack))
}

// frames lays out all but the table. Media, if given, has the medium of each packet.
func (k kind) frames(packets []synth.Packet, media ...uint16) synth.File {
	start := packets[0].Time / 1e9 * 1e9
	return formattest.Lay(k.header(start), packets, func(p synth.Packet) []byte {
		medium := k.medium
		if len(media) > 0 {
			medium, media = media[0], media[1:]
		}
		return k.record(start, medium, p)
	})
}

// withPart appends a part, and points the header's pair at some offset to it.
func withPart(file []byte, at int, part []byte) []byte {
	file = slices.Clone(file)
	le.PutUint32(file[at:], uint32(len(file)))
	le.PutUint32(file[at+4:], uint32(len(part)))
	return append(file, part...)
}

func withTable(file synth.File, offsets []int) synth.File {
	var table []byte
	for _, offset := range offsets {
		table = le.AppendUint32(table, uint32(offset))
	}
	file.Bytes = withPart(file.Bytes, 24, table)
	return file
}

func (k kind) lay(packets []synth.Packet, media ...uint16) synth.File {
	file := k.frames(packets, media...)
	return withTable(file, file.Starts[:len(packets)])
}

func comment(frame int, title, body string) []byte {
	var text []byte
	for _, unit := range utf16.Encode([]rune(title + "\x00")) {
		text = le.AppendUint16(text, unit)
	}
	b := append(synth.Standard(synth.Little).Words(1, uint32(frame), uint32(len(text))), text...)
	return append(le.AppendUint32(b, uint32(len(body))), body...)
}

func commented(packets []synth.Packet) []byte {
	const body = `{\rtf1\ansi{\fonttbl{\f0 Arial;}}{\*\generator x;}\f0\fs16 caf\'e9 \{\u8364?\}\par` + "\r\ntwo}\x00"
	file := version23.lay(packets)
	return withPart(file.Bytes, 40, slices.Concat(comment(file.Starts[2], "Größe", body), comment(file.Starts[0], "A", "plain")))
}

func TestWhatEditcapWrites(t *testing.T) {
	packets := synth.Slice(formattest.InUnits(synth.Traffic(1, 20), 1e6), 200)
	for _, format := range []string{"netmon1", "netmon2"} {
		in := formattest.WrittenByEditcap(t, format, synth.Standard(synth.Little).Lay(packets).Bytes)
		formattest.Sound(t, in, packets).WantFinding(t, repair.KindZoneAssumed)
	}
}

func TestEditcapReadsTheHeadersMediaTheSame(t *testing.T) {
	packets := synth.Traffic(1, 9)
	for link, medium := range map[variants.LinkType]uint16{1: 1, 6: 2, 10: 3} {
		formattest.SameAsEditcap(t, kind{major: 2, medium: medium}.lay(packets).Bytes, link, packets)
	}
	circuit := string(make([]byte, 12)) + "\x00\x05\x01\x02"
	in := kind{major: 2, medium: 4}.lay(synth.Relink(packets, circuit+formattest.LLC)).Bytes
	theirs := formattest.ReadByEditcap(t, in).Packets
	for _, p := range theirs {
		p.Data[0] &^= 0x80 // editcap makes up a direction
	}
	formattest.Sound(t, in, theirs)
}

func TestADecryptedFrameLosesItsProtectedBit(t *testing.T) {
	packets := formattest.Small(2)
	radio := "\x02\x20\x00" + string(make([]byte, 29))
	in := kind{major: 2, minor: 1, medium: 6}.lay(synth.Relink(packets, radio+"\x08\x41"+formattest.Wireless[2:])).Bytes
	formattest.Sound(t, in, synth.Relink(packets, formattest.Wireless)).WantFinding(t, repair.KindProtectedBitCleared)
}

func TestTimesBeforeTheStart(t *testing.T) {
	packets := formattest.Small(4)
	file := version20.lay(packets)
	start := packets[0].Time / 1e9 * 1e9
	for i, ticks := range []int64{-29996, -6, 0, 50} { // of 100 ns
		packets[i].Time = (start + ticks*100) / 1000 * 1000
		le.PutUint64(file.Bytes[file.Starts[i]:], uint64(ticks)/10)
	}
	formattest.Sound(t, file.Bytes, packets)
	le.PutUint64(file.Bytes[file.Starts[0]:], 1<<64-3000) // as a writer with a signed division has it
	formattest.Sound(t, file.Bytes, packets)
}

func TestTsharkReadsTheTrailersMediaTheSame(t *testing.T) {
	frame := formattest.InUnits(synth.Refine(formattest.Small(1)), 100)
	radio := "\x02\x20\x00" + string(make([]byte, 29))
	packets, media := slices.Concat(frame, frame), []uint16{0, 1}
	for medium, header := range map[uint16]string{
		2: formattest.TokenRing, 3: formattest.FDDI, 6: radio + formattest.Wireless,
		7: "", 8: "", 9: "", 0xe000 + 104: formattest.CiscoHDLC,
	} {
		packets = append(packets, synth.Relink(frame, header)...)
		media = append(media, medium)
	}
	in := version23.lay(packets, media...).Bytes
	formattest.SameInTshark(t, in, len(packets), "ip", "ip.src", "ip.len", "llc.type")
	want := formattest.InUnits(readtest.Salvage(t, in).Packets, 1000)
	for _, minor := range []byte{1, 2} {
		in := kind{major: 2, minor: minor, medium: 1}.lay(packets, media...).Bytes
		formattest.Sound(t, in, want)
		if got := formattest.Tshark(t, in, "ip", "frame.time_epoch"); len(got) != len(want) {
			t.Errorf("tshark finds %d packets in version 2.%d", len(got), minor)
		}
	}
}

func TestEventsAndNotesAreOmitted(t *testing.T) {
	packets := formattest.Small(5)
	result := formattest.Sound(t, version23.lay(packets, 0xffff, 0xfffb, 1, 0xffe0, 1).Bytes,
		[]synth.Packet{packets[2], packets[4]})
	if !slices.Equal(result.Kinds(), []string{repair.KindRecordsOmitted}) || result.Findings[0].Count != 3 {
		t.Errorf("%+v", result.Findings)
	}
}

func TestTheTableGivesTheOrder(t *testing.T) {
	file := version20.frames(synth.Traffic(1, 300))
	for name, order := range map[string][]int{
		"statistics first": append(upTo(300)[1:], 0),
		"shuffled":         synth.Rand(1).Perm(300),
	} {
		var offsets []int
		var want []synth.Packet
		for _, i := range order {
			offsets = append(offsets, file.Starts[i])
			want = append(want, file.Packets[i])
		}
		t.Run(name, func(t *testing.T) { formattest.SameAsEditcap(t, withTable(file, offsets).Bytes, 1, want) })
	}
}

func upTo(n int) []int { return slices.Sorted(slices.Values(synth.Rand(0).Perm(n))) }

func TestBytesThatTheTableLeavesOutAreNoDamage(t *testing.T) {
	packets := synth.Traffic(1, 20)
	formattest.SameAsEditcap(t, kind{major: 2, medium: 1, slack: 6}.lay(packets).Bytes, 1, packets)
}

func TestFramesAreWalkedWhereTheTableFails(t *testing.T) {
	packets := synth.Traffic(1, 20)
	for _, k := range []kind{version20, version23} {
		file := k.frames(packets)
		for name, in := range map[string][]byte{
			"never written": file.Bytes,
			"zeroed":        withTable(file, make([]int, 20)).Bytes,
			"repeated":      withTable(file, append(slices.Clone(file.Starts[:19]), file.Starts[3])).Bytes,
			"too short":     withTable(file, file.Starts[:19]).Bytes,
			"empty":         withTable(file, nil).Bytes,
		} {
			t.Run(name, func(t *testing.T) {
				result := readtest.Read(t, in, repair.Options{})
				result.WantPackets(t, packets)
				result.WantFinding(t, repair.KindIndexMissing)
			})
		}
	}
}

func TestCommentsBecomeThoseOfPcapng(t *testing.T) {
	packets := formattest.Small(4)
	in := commented(packets)
	formattest.Sound(t, formattest.ToPcapng(t, in), packets)
	got := formattest.Tshark(t, formattest.ToPcapng(t, in), "frame.comment", "frame.number", "frame.comment")
	if want := []string{"1\tA\\nplain\n", "3\tGröße\\ncafé {€}\\ntwo\n"}; !slices.Equal(got, want) {
		t.Errorf("comments %q, want %q", got, want)
	}
	formattest.Sound(t, in[:len(in)-1], packets).WantFinding(t, repair.KindMetadataDropped)
}

func TestTheZoneIsForLocalTimesOnly(t *testing.T) {
	packets := formattest.Small(3)
	var options repair.Options
	options.Hints.Zone = time.FixedZone("", 2*3600)
	result := readtest.Read(t, version20.lay(packets).Bytes, options)
	result.WantPackets(t, synth.Later(packets, -2*3600e9))
	if len(result.Findings) > 0 {
		t.Errorf("%+v", result.Findings)
	}
	readtest.Read(t, version23.lay(packets).Bytes, options).WantPackets(t, packets)
}

func TestOtherKindsAreRefused(t *testing.T) {
	packets := formattest.Small(3)
	formattest.Refused(t, kind{major: 2, minor: 4, medium: 1}.lay(packets).Bytes, "version 2.4")
	formattest.Refused(t, kind{major: 2, medium: 5}.lay(packets).Bytes, "medium 0x5")
	formattest.Refused(t, version23.lay(packets, 1, 0xe081, 0xe081).Bytes, "Message Analyzer")
}

func TestCutAtEveryLength(t *testing.T) {
	packets := formattest.InUnits(formattest.Small(3), 1e6)
	formattest.CutAtEveryLength(t, version1.lay(packets), 72)
	formattest.CutAtEveryLength(t, version20.lay(packets), 72)
	// Only a trailer tells the zone, so the first frame must be whole for the times to be right.
	file := version23.lay(packets)
	for size := file.Starts[1]; size < len(file.Bytes); size++ {
		result := readtest.Read(t, file.Bytes[:size], repair.Options{})
		result.WantFinding(t, repair.KindIndexMissing)
		last := len(result.Packets) - 1
		want := synth.Slice(packets[last:], len(result.Packets[last].Data))[0]
		result.WantPackets(t, append(packets[:last:last], want))
		if last+1 < len(packets) && size >= file.Starts[last+1]+16+20 {
			t.Fatalf("cut at %d: only %d packets", size, last+1)
		}
	}
}

func TestSalvage(t *testing.T) {
	packets := synth.Traffic(2, 200)
	formattest.Salvage(t, version1.lay(formattest.InUnits(packets, 1e6)))
	formattest.Salvage(t, version20.lay(packets))
	formattest.Salvage(t, version23.lay(packets))
}

func FuzzRead(f *testing.F) {
	packets := formattest.Small(3)
	file := version20.frames(packets)
	formattest.Fuzz(f, "netmon", version1.lay(packets).Bytes, commented(packets), version23.lay(packets, 4, 6, 0xffff).Bytes,
		withTable(file, []int{file.Starts[1], file.Starts[2], file.Starts[0]}).Bytes,
		layEvents(formattest.Netsh(formattest.Whole, packets[0]).InFrame()))
}

func TestFDDIAddressesKeepTheirMeaning(t *testing.T) {
	file := kind{major: 2, medium: 3}.lay(synth.Relink(formattest.Small(1), formattest.FDDI))
	formattest.SameFDDIAddresses(t, file.Bytes)
}
