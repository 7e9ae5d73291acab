package iptrace_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

var be = binary.BigEndian

// record lays out a packet that unit 1 of some type of interface sent.
func record(version string, interfaceType byte, p synth.Packet) []byte {
	seconds := uint32(p.Time / 1e9)
	b := make([]byte, 30)
	be.PutUint32(b[4:], seconds)
	copy(b[11:], "\x01en")
	b[28], b[29] = interfaceType, 1
	if version == "2.0" {
		b = be.AppendUint32(be.AppendUint32(append(b, 0, 0), seconds), uint32(p.Time%1e9))
	}
	b = append(b, p.Data...)
	be.PutUint32(b, uint32(len(b)-8))
	return b
}

func lay(version string, interfaceType byte, packets []synth.Packet) synth.File {
	return formattest.Lay([]byte("iptrace "+version), packets, func(p synth.Packet) []byte {
		return record(version, interfaceType, p)
	})
}

func TestTsharkReadsEveryMediumTheSame(t *testing.T) {
	packets := synth.Refine(formattest.Small(1))
	headers := map[byte]string{
		4: "", 12: "", 24: "", 61: "", 9: formattest.TokenRing, 15: "\x00\x00\x00" + formattest.FDDI,
		6: string(packets[0].Data[:14]), 7: string(packets[0].Data[:14]),
	}
	for _, version := range []string{"1.0", "2.0"} {
		in := []byte("iptrace " + version)
		for interfaceType, header := range headers {
			in = append(in, record(version, interfaceType, synth.Relink(packets, header)[0])...)
		}
		formattest.SameInTshark(t, in, len(headers), "tcp", "frame.protocols", "frame.len", "frame.packet_flags_direction")
	}
}

func TestTheUnitIsTheInterface(t *testing.T) {
	first := formattest.Records(t, lay("2.0", 6, formattest.Small(1)).Bytes, repair.Options{})[0]
	if first.IfIndex != 1 {
		t.Errorf("interface %d", first.IfIndex)
	}
}

func TestInterfacesOfOneUnitStayApart(t *testing.T) {
	file := lay("2.0", 6, formattest.Small(3))
	copy(file.Bytes[file.Starts[1]+12:], "et")
	got := formattest.Tshark(t, formattest.ToPcapng(t, file.Bytes), "ip", "frame.interface_id", "frame.interface_name")
	if want := []string{"0\ten1\n", "1\tet1\n", "0\ten1\n"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOtherKindsAreRefused(t *testing.T) {
	formattest.Refused(t, []byte("iptrace 2.1"), "iptrace 2.1")
	formattest.Refused(t, []byte("iptrace 3.0"), "iptrace")
	for interfaceType, name := range map[byte]string{37: "ATM", 199: "InfiniBand", 28: "type 28"} {
		formattest.Refused(t, lay("2.0", interfaceType, formattest.Small(3)).Bytes, name)
	}
}

func TestCutAtEveryLength(t *testing.T) {
	formattest.CutAtEveryLength(t, lay("1.0", 6, formattest.InUnits(formattest.Small(3), 1e9)), 11)
	formattest.CutAtEveryLength(t, lay("2.0", 6, synth.Refine(formattest.Small(3))), 11)
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, lay("2.0", 6, synth.Traffic(2, 200))) }

func FuzzRead(f *testing.F) {
	formattest.Fuzz(f, "iptrace", lay("1.0", 15, formattest.Small(3)).Bytes, lay("2.0", 6, formattest.Small(3)).Bytes)
}

func TestFDDIAddressesKeepTheirMeaning(t *testing.T) {
	file := lay("2.0", 15, synth.Relink(formattest.Small(1), "\x00\x00\x00"+formattest.FDDI))
	formattest.SameFDDIAddresses(t, file.Bytes)
}
