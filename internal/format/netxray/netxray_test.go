package netxray_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var le = binary.LittleEndian

// A kind is what a file header says.
type kind struct {
	version                string
	medium, unit, hardware byte
	// rate is the clock's, and stated what the header has for it.
	rate, stated uint32
	// extra marks each frame as ending in four more bytes.
	extra bool
}

var usual = kind{version: "002.001", rate: 1e6}

func (k kind) lay(packets []synth.Packet) synth.File {
	const startTicks = 5000
	start := packets[0].Time / 1e9
	header := make([]byte, 128)
	copy(header, "XCP\x00"+k.version)
	headerSize := map[byte]int{'0': 16, '1': 28, '2': 40}[k.version[2]]
	if headerSize == 16 {
		copy(header, "VL\x00\x00")
	}
	le.PutUint32(header[12:], uint32(start))
	header[44], header[48], header[84] = k.medium, k.unit, k.hardware
	le.PutUint64(header[52:], startTicks)
	le.PutUint32(header[76:], k.stated)
	file := formattest.Lay(header, packets, func(p synth.Packet) []byte {
		ticks := (p.Time - start*1e9) / 1000 * int64(k.rate) / 1e6
		if k.hardware == 0 || k.medium != 0 || k.version < "002.002" {
			ticks += startTicks
		}
		b := le.AppendUint64(make([]byte, 0, 40), uint64(ticks))
		b = le.AppendUint16(le.AppendUint16(b, uint16(p.Length)), uint16(len(p.Data)))
		if k.extra {
			b = append(b, 0, 0, 0xff, 0xff)
		}
		return append(b[:headerSize], p.Data...)
	})
	place(file.Bytes, len(packets), 128, len(file.Bytes))
	return file
}

func place(file []byte, count, first, end int) {
	le.PutUint32(file[16:], uint32(count))
	le.PutUint32(file[24:], uint32(first))
	le.PutUint32(file[28:], uint32(end))
}

// ring has written the packets from one on over the start of the file, and leaves some stale bytes after them.
func ring(packets []synth.Packet, wrapsAt int) []byte {
	file := usual.lay(packets)
	newest := file.Bytes[file.Starts[wrapsAt]:]
	stale := synth.Noise(synth.Rand(1), 50)
	in := slices.Concat(file.Bytes[:128], newest, stale, file.Bytes[128:file.Starts[wrapsAt]])
	place(in, len(packets), 128+len(newest)+len(stale), 128+len(newest))
	return in
}

// secondsApart gives the packets times that a clock of any rate can show.
func secondsApart(packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
		p.Time = 1e18 + int64(i)*1e9
		return p
	})
}

func TestABadFCSBecomesTheFlag(t *testing.T) {
	for _, medium := range []byte{0, 9} {
		file := kind{version: "002.001", rate: 1e6, medium: medium}.lay(formattest.Small(3))
		file.Bytes[file.Starts[1]+20] = 1
		formattest.WantCRCErrors(t, file.Bytes, "2")
	}
}

func TestEditcapReadsEveryVersionAndClockTheSame(t *testing.T) {
	packets := secondsApart(formattest.Small(4))
	for _, k := range []kind{
		{version: "000.000", rate: 1e3}, {version: "001.000", rate: 1e3}, {version: "001.100", rate: 1e6, medium: 3},
		{version: "002.000", rate: 1e6, stated: 3579545}, {version: "002.001", unit: 1, rate: 1193000},
		{version: "002.002", unit: 2, rate: 3579545, stated: 3579545},
		{version: "002.001", hardware: 2, rate: 1e9}, {version: "002.002", hardware: 2, unit: 2, rate: 31250000},
		{version: "002.003", hardware: 3, unit: 2, rate: 1250000}, {version: "002.003", hardware: 5, rate: 1e6},
		{version: "002.002", hardware: 6, unit: 2, rate: 2e7},
	} {
		t.Run(fmt.Sprint(k), func(t *testing.T) { formattest.SameAsEditcap(t, k.lay(packets).Bytes, 1, packets) })
	}
}

func TestEditcapReadsEveryMediumTheSame(t *testing.T) {
	packets := secondsApart(formattest.Small(4))
	for link, k := range map[variants.LinkType]kind{
		6: {medium: 1}, 10: {medium: 2}, 105: {medium: 9},
		107: {medium: 3, hardware: 4}, 268: {medium: 3, hardware: 7},
	} {
		k.version, k.unit, k.rate = "002.002", 2, 1193182
		t.Run(link.String(), func(t *testing.T) { formattest.SameAsEditcap(t, k.lay(packets).Bytes, link, packets) })
	}
	for hardware, header := range map[byte]string{3: formattest.PPP, 19: formattest.CiscoHDLC} {
		in := kind{version: "002.001", medium: 3, hardware: hardware, rate: 1e6}.lay(synth.Relink(packets[:1], header)).Bytes
		formattest.SameInTshark(t, in, 1, "tcp", "frame.protocols", "frame.len", "frame.p2p_dir")
	}
}

func TestWhatEditcapWrites(t *testing.T) {
	packets := synth.Slice(synth.Traffic(1, 20), 200)
	for _, format := range []string{"ngwsniffer_1_1", "ngwsniffer_2_0"} {
		formattest.Sound(t, formattest.WrittenByEditcap(t, format, synth.Standard(synth.Little).Lay(packets).Bytes), packets)
	}
}

func TestFillerIsDroppedAndAnFCSIsKept(t *testing.T) {
	packets := secondsApart(formattest.Small(4))
	k := kind{version: "002.001", rate: 1e6, extra: true}
	formattest.SameAsEditcap(t, k.lay(packets).Bytes, 1, synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		return synth.Packet{Time: p.Time, Length: p.Length - 4, Data: p.Data[:len(p.Data)-4]}
	}))
	k.stated = 0x123428
	formattest.SameAsEditcap(t, k.lay(packets).Bytes, 1, packets)
}

func TestARingComesOutOldestFirst(t *testing.T) {
	packets := secondsApart(synth.Traffic(1, 700))
	formattest.SameAsEditcap(t, ring(packets, 300), 1, packets)
}

func TestAFileWithNoEndOffsetIsReadOnceAndToItsCount(t *testing.T) {
	file := usual.lay(formattest.Small(9))
	place(file.Bytes, 9, 128, 0)
	result := readtest.Read(t, append(file.Bytes, make([]byte, 100)...), repair.Options{})
	result.WantPackets(t, file.Packets)
	result.WantFinding(t, repair.KindIndexMissing)
}

func TestRecordsBehindTheHeaderOfAnEmptyCaptureAreRead(t *testing.T) {
	file := usual.lay(formattest.Small(9))
	place(file.Bytes, 0, 128, 128)
	result := readtest.Read(t, file.Bytes, repair.Options{})
	result.WantPackets(t, file.Packets)
	result.WantFinding(t, repair.KindIndexMissing)
	if empty := readtest.Read(t, file.Bytes[:128], repair.Options{}); len(empty.Findings) > 0 {
		t.Errorf("an empty capture gives %q", empty.Kinds())
	}
}

func TestRecordsAfterTheEndAreStale(t *testing.T) {
	file := usual.lay(formattest.Small(9))
	place(file.Bytes, 5, 128, file.Starts[5])
	formattest.Sound(t, file.Bytes, file.Packets[:5]).WantFinding(t, repair.KindMetadataDropped)
}

func TestOtherKindsAreRefused(t *testing.T) {
	for name, k := range map[string]kind{
		"002.004": {version: "002.004"}, "ATM": {version: "002.001", medium: 8}, "medium 6": {version: "002.001", medium: 6},
		"X.25": {version: "002.001", medium: 3, hardware: 6}, "unit 2 on hardware 5": {version: "002.001", unit: 2, hardware: 5},
	} {
		formattest.Refused(t, k.lay(formattest.Small(1)).Bytes, name)
	}
}

func TestCutAtEveryLength(t *testing.T) {
	formattest.CutAtEveryLength(t, usual.lay(formattest.Small(4)), 128)
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, usual.lay(synth.Traffic(2, 200))) }

func FuzzRead(f *testing.F) {
	packets := formattest.Small(4)
	formattest.Fuzz(f, "netxray", usual.lay(packets).Bytes, ring(packets, 2),
		kind{version: "000.000", rate: 1e3}.lay(packets).Bytes)
}

func TestFDDIAddressesKeepTheirMeaning(t *testing.T) {
	file := kind{version: "002.001", rate: 1e6, medium: 2}.lay(synth.Relink(formattest.Small(1), formattest.FDDI))
	formattest.SameFDDIAddresses(t, file.Bytes)
}
