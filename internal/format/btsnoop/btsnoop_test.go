package btsnoop_test

import (
	"encoding/binary"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var be = binary.BigEndian

const bareHCI, uartHCI, monitor = 1001, 1002, 2001

func header(version, datalink uint32) []byte {
	return be.AppendUint32(be.AppendUint32([]byte("btsnoop\x00"), version), datalink)
}

// lay gives every record the same flags. The packets are expected back behind a prefix.
func lay(datalink, flags uint32, prefix string, packets []synth.Packet) synth.File {
	file := formattest.Lay(header(1, datalink), packets, func(p synth.Packet) []byte {
		b := synth.Standard(synth.Big).Words(p.Length, uint32(len(p.Data)), flags, 0)
		return append(be.AppendUint64(b, uint64(p.Time/1000)+0x00dcddb30f2f8000), p.Data...)
	})
	file.Packets = formattest.Prefixed(packets, prefix)
	return file
}

func received(packets []synth.Packet) synth.File { return lay(uartHCI, 1, "\x00\x00\x00\x01", packets) }

func TestEditcapReadsTheSame(t *testing.T) {
	packets := synth.Slice(synth.Traffic(1, 20), 100)
	for link, file := range map[variants.LinkType]synth.File{
		201: received(packets), 254: lay(monitor, 0x00010003, "\x00\x01\x00\x03", packets),
	} {
		formattest.SameAsEditcap(t, file.Bytes, link, file.Packets)
	}
}

func TestWhatEditcapWrites(t *testing.T) {
	packets := formattest.Prefixed(formattest.Small(9), "\x00\x00\x00\x00\x02")
	pcap := synth.Standard(synth.Little).WithLink(201).Lay(packets).Bytes
	formattest.Sound(t, formattest.WrittenByEditcap(t, "btsnoop", pcap), packets)
}

func TestBarePacketsGetTheirType(t *testing.T) {
	in := header(1, bareHCI)
	for flags, data := range []string{"\x01\x20\x00\x00", "\x02\x20\x00\x00", "\x03\x0c\x00", "\x0e\x04\x01\x03\x0c\x00"} {
		packet := synth.Packet{Time: 1e18 + int64(flags)*1000, Length: uint32(len(data)), Data: []byte(data)}
		in = append(in, lay(bareHCI, uint32(flags), "", []synth.Packet{packet}).Bytes[16:]...)
	}
	formattest.SameInTshark(t, in, 4, "bthci_acl || bthci_cmd || bthci_evt",
		"frame.p2p_dir", "bthci_acl.chandle", "bthci_cmd.opcode", "bthci_evt.code")
}

func TestOtherKindsAreRefused(t *testing.T) {
	formattest.Refused(t, header(2, uartHCI), "version 2")
	formattest.Refused(t, header(1, 1003), "datalink 1003")
}

func TestDropsAndTimesThatNoOutputHoldsAreReported(t *testing.T) {
	file := received(formattest.Small(1))
	be.PutUint32(file.Bytes[16+12:], 7)
	be.PutUint64(file.Bytes[16+16:], 0)
	result := readtest.Salvage(t, file.Bytes)
	result.WantFinding(t, repair.KindMetadataDropped)
	result.WantFinding(t, repair.KindTimesImplausible)
	if result.Packets[0].Time != 0 || result.Marks[0] != variants.Untimed {
		t.Errorf("time %d, marks %b", result.Packets[0].Time, result.Marks)
	}
}

func TestCutAtEveryLength(t *testing.T) {
	formattest.CutAtEveryLength(t, received(formattest.Small(4)), 16)
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, received(synth.Traffic(2, 200))) }

func FuzzRead(f *testing.F) {
	packets := formattest.Small(3)
	formattest.Fuzz(f, "btsnoop", received(packets).Bytes, lay(bareHCI, 2, "", packets).Bytes, lay(monitor, 2, "", packets).Bytes)
}

// Btmon logs with no data that an adapter was opened, closed or removed.
func TestARunOfEmptyMonitorRecordsIsSound(t *testing.T) {
	const removed, opened, closed = 1, 8, 9
	in := header(1, monitor)
	var want []synth.Packet
	for i, opcode := range []byte{opened, closed, opened, closed, opened, closed, removed} {
		empty := synth.Packet{Time: 1_500_000_000e9 + int64(i*i)*1000e9}
		file := lay(monitor, uint32(opcode), string([]byte{0, 0, 0, opcode}), []synth.Packet{empty})
		in = append(in, file.Bytes[file.Starts[0]:]...)
		want = append(want, file.Packets...)
	}
	formattest.SameAsEditcap(t, in, 254, want)
}

func TestAndroidsShortenedRecordsAreNamed(t *testing.T) {
	const command = "\x04\x00\x04\x00\x00\x00\x00\x00\x20\x03\x0c\x00"
	const event = "\x07\x00\x07\x00\x09\x00\x00\x00\x10\x0e\x04\x01\x03\x0c\x00"
	for _, pairs := range []int{1, 50} {
		formattest.Refused(t, append(header(1, uartHCI), strings.Repeat(command+event, pairs)...), "btsnooz")
	}
}
