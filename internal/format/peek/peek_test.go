package peek_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

var (
	be = binary.BigEndian
	le = binary.LittleEndian
)

const since1904, since1601 = 2082844800, 11644473600

func classic(version, medium, physical byte, packets []synth.Packet) synth.File {
	start := packets[0].Time / 1e9
	header := make([]byte, 50)
	header[0], header[25], header[29] = version, medium, physical
	be.PutUint32(header[6:], uint32(len(packets)))
	be.PutUint32(header[10:], uint32(start+since1904))
	file := formattest.Lay(header, packets, func(p synth.Packet) []byte {
		lengths := be.AppendUint16(be.AppendUint16(nil, uint16(p.Length)), uint16(len(p.Data)%int(p.Length)))
		if version < 7 {
			millis := be.AppendUint32(nil, uint32(p.Time/1e6-start*1000))
			return slices.Concat(lengths, []byte{0, 0}, millis, make([]byte, 16), p.Data)
		}
		micros := be.AppendUint64(nil, uint64(p.Time/1000+since1904*1e6))
		return slices.Concat([]byte{0, 0}, lengths, []byte{0, 0}, micros, p.Data, make([]byte, len(p.Data)%2))
	})
	be.PutUint32(file.Bytes[2:], uint32(len(file.Bytes)))
	return file
}

func section(name, body string) []byte {
	return append(le.AppendUint32(le.AppendUint32([]byte(name), uint32(len(body))), 0x200), body...)
}

func tagged(version, subtype int, packets []synth.Packet) synth.File {
	header := slices.Concat(
		section("\x7fver", fmt.Sprintf("<VersionInfo><FileVersion>%d</FileVersion></VersionInfo>", version)),
		section("sess", fmt.Sprintf("<Session><MediaType>0</MediaType><MediaSubType>%d</MediaSubType></Session>", subtype)),
		section("pkts", ""))
	return formattest.Lay(header, packets, func(p synth.Packet) []byte {
		time := uint64(p.Time) + since1601*1e9
		var b []byte
		for _, item := range [][2]uint32{
			{0, p.Length}, {1, uint32(time)}, {2, uint32(time >> 32)}, {4, 6}, {13, 2437}, {5, 22},
			{7, 1<<32 - 60}, {9, 1<<32 - 90}, {0xffff, uint32(len(p.Data))},
		} {
			b = le.AppendUint32(le.AppendUint16(b, uint16(item[0])), item[1])
		}
		return append(b, p.Data...)
	})
}

// framed puts some bytes around each packet, which both lengths count.
func framed(packets []synth.Packet, front, back int) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		data := slices.Concat(make([]byte, front), p.Data, make([]byte, back))
		return synth.Packet{Time: p.Time, Length: uint32(len(data)), Data: data}
	})
}

func TestJoinedClassicFilesAreBothRead(t *testing.T) {
	packets := formattest.InUnits(synth.Traffic(1, 40), 1e6)
	for _, version := range []byte{6, 7} {
		in := slices.Concat(classic(version, 0, 0, packets[:20]).Bytes, classic(version, 0, 0, packets[20:]).Bytes)
		readtest.Read(t, in, repair.Options{}).WantPackets(t, packets)
	}
}

func TestEditcapReadsEveryClassicKindTheSame(t *testing.T) {
	whole := formattest.InUnits(synth.Traffic(1, 12), 1e6)
	sliced := synth.Slice(whole, 101)
	formattest.SameAsEditcap(t, classic(5, 0, 0, sliced).Bytes, 1, sliced)
	formattest.SameAsEditcap(t, classic(6, 1, 0, sliced).Bytes, 6, sliced)
	formattest.SameAsEditcap(t, classic(7, 0, 0, sliced).Bytes, 1, sliced)
	formattest.SameAsEditcap(t, classic(7, 0, 1, framed(whole, 4, 4)).Bytes, 105, whole)
	formattest.Sound(t, classic(7, 0, 0, whole[:1]).Bytes, whole[:1]).WantFinding(t, repair.KindZoneAssumed)
}

func TestEditcapReadsTaggedEthernetTheSame(t *testing.T) {
	packets := synth.Refine(synth.Traffic(1, 12))
	formattest.SameAsEditcap(t, tagged(9, 0, framed(packets, 0, 4)).Bytes, 1, packets)
}

func TestRadioValuesGoIntoRadiotap(t *testing.T) {
	packets := framed(synth.Relink(synth.Refine(formattest.Small(3)), formattest.Wireless), 0, 4)
	for _, subtype := range []int{1, 3} {
		formattest.SameInTshark(t, tagged(9, subtype, packets).Bytes, 3, "tcp", "wlan.fcs", "tcp.len",
			"wlan_radio.frequency", "wlan_radio.data_rate", "wlan_radio.signal_dbm", "wlan_radio.noise_dbm")
	}
}

func TestACRCErrorBecomesTheFlag(t *testing.T) {
	packets := formattest.InUnits(formattest.Small(3), 1e6)
	for version, flagsAt := range map[byte]int{6: 4, 7: 6} {
		file := classic(version, 0, 0, packets)
		file.Bytes[file.Starts[0]+flagsAt] = 0x01 // a control frame
		file.Bytes[file.Starts[1]+flagsAt] = 0x02
		formattest.WantCRCErrors(t, file.Bytes, "2")
	}
	file := tagged(9, 0, packets)
	formattest.WantCRCErrors(t, slices.Insert(file.Bytes, file.Starts[1], 3, 0, 2, 0, 0, 0), "2")
}

func TestOtherKindsAreRefused(t *testing.T) {
	formattest.Refused(t, tagged(10, 0, nil).Bytes, "version 10")
	formattest.Refused(t, tagged(9, 4, nil).Bytes, "subtype 4")
}

func TestCutAtEveryLength(t *testing.T) {
	packets := formattest.InUnits(formattest.Small(5), 1e6)
	for _, version := range []byte{6, 7} {
		file := classic(version, 0, 0, packets)
		formattest.CutAtEveryLength(t, file, file.Starts[2])
	}
	file := tagged(9, 0, framed(packets[:3], 0, 4))
	file.Packets = packets[:3]
	formattest.CutAtEveryLength(t, file, file.Starts[0])
}

func TestSalvage(t *testing.T) {
	packets := synth.Traffic(2, 200)
	formattest.Salvage(t, classic(6, 0, 0, formattest.InUnits(packets, 1e6)))
	formattest.Salvage(t, classic(7, 0, 0, packets))
	file := tagged(9, 0, framed(packets, 0, 4))
	file.Packets = packets
	formattest.Salvage(t, file)
}

func FuzzClassic(f *testing.F) {
	packets := formattest.Small(3)
	formattest.Fuzz(f, "peek-classic", classic(6, 0, 0, packets).Bytes, classic(7, 0, 1, packets).Bytes)
}

func FuzzTagged(f *testing.F) {
	packets := formattest.Small(2)
	formattest.Fuzz(f, "peek-tagged", tagged(9, 0, packets).Bytes, tagged(9, 3, packets).Bytes)
}
