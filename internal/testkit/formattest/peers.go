package formattest

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// toFile stores a capture, as Wireshark reads few formats from a pipe.
func toFile(t *testing.T, in []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "in")
	if err := os.WriteFile(path, in, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// inUTC runs a peer that takes local time for UTC.
func inUTC(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	peer.Need(t, program)
	return peer.Run(t, nil, "env", slices.Concat([]string{"TZ=UTC", program}, args)...)
}

// WrittenByEditcap has editcap write a capture in one of its formats.
func WrittenByEditcap(t *testing.T, format string, in []byte) []byte {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	inUTC(t, "editcap", "-F", format, toFile(t, in), out)
	written, err := os.ReadFile(out)
	if err != nil {
		t.Fatal(err)
	}
	return written
}

// ReadByEditcap returns what editcap makes of a file.
func ReadByEditcap(t *testing.T, in []byte) synth.Capture {
	t.Helper()
	capture, err := synth.Read(WrittenByEditcap(t, "nsecpcap", in))
	if err != nil {
		t.Fatal(err)
	}
	return capture
}

// SameAsEditcap checks that pcapmend and editcap both read a file to some packets of one link type.
// Editcap's times may be a nanosecond off, as it works some out in floating point.
func SameAsEditcap(t *testing.T, in []byte, link variants.LinkType, want []synth.Packet) {
	t.Helper()
	result := Sound(t, in, want)
	theirs := ReadByEditcap(t, in)
	if !slices.Equal(result.Source.LinkTypes, []variants.LinkType{link}) || theirs.Link&0xffff != uint32(link) {
		t.Errorf("link types %d, and %d by editcap; want %d", result.Source.LinkTypes, theirs.Link, link)
	}
	result.WantPackets(t, synth.Map(theirs.Packets, func(i int, p synth.Packet) synth.Packet {
		if i < len(want) && max(p.Time-want[i].Time, want[i].Time-p.Time) <= 1 {
			p.Time = want[i].Time
		}
		return p
	}))
}

// Tshark returns a line of some fields for each record of a file that matches a display filter.
func Tshark(t *testing.T, in []byte, filter string, fields ...string) []string {
	t.Helper()
	args := []string{"-n", "-r", toFile(t, in), "-Y", filter, "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	return slices.Collect(strings.Lines(string(inUTC(t, "tshark", args...))))
}

// SameInTshark checks that tshark finds count packets that match a filter, with the same times and fields, in a file
// and in its conversion. It is for the files that editcap cannot convert.
func SameInTshark(t *testing.T, in []byte, count int, filter string, fields ...string) {
	t.Helper()
	fields = append(fields, "frame.time_epoch")
	want := Tshark(t, in, filter, fields...)
	got := Tshark(t, ToPcapng(t, in), filter, fields...)
	if len(want) != count || !slices.Equal(got, want) {
		t.Errorf("tshark finds in the file\n%s\nand in its conversion\n%s\nwant %d packets", want, got, count)
	}
}

// ToPcapng converts a file.
func ToPcapng(t *testing.T, in []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	options := convert.Options{Write: convert.Target{Format: convert.Pcapng}}
	if _, err := convert.Stream(t.Context(), &out, bytes.NewReader(in), options); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// snapIP is the LLC header of an IP packet.
const snapIP = "\xaa\xaa\x03\x00\x00\x00\x08\x00"

// Link headers that go before an IP packet, for synth.Relink.
const (
	LLC       = snapIP
	TokenRing = "\x10\x40\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02" + snapIP
	FDDI      = "\x50\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02" + snapIP
	Wireless  = "\x08\x01\x2c\x00\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x03\x10\x00" + snapIP
	PPP       = "\xff\x03\x00\x21"
	CiscoHDLC = "\x0f\x00\x08\x00"
)

// WantCRCErrors checks that tshark finds the flag for a CRC error on just some frames of a file's conversion.
func WantCRCErrors(t *testing.T, in []byte, frameNumbers ...string) {
	t.Helper()
	got := Tshark(t, ToPcapng(t, in), "frame.packet_flags_crc_error == 1", "frame.number")
	if !slices.Equal(strings.Fields(strings.Join(got, "")), frameNumbers) {
		t.Errorf("frames %q have a CRC error, want %q", got, frameNumbers)
	}
}

// SameFDDIAddresses checks that tshark shows the addresses of an FDDI file also in its conversion, and in that to Ethernet.
func SameFDDIAddresses(t *testing.T, in []byte) {
	t.Helper()
	want := Tshark(t, in, "fddi", "fddi.src")
	if got := Tshark(t, ToPcapng(t, in), "fddi", "fddi.src"); len(want) == 0 || !slices.Equal(got, want) {
		t.Fatalf("the sources are %q, want %q", got, want)
	}
	var out bytes.Buffer
	options := convert.Options{Write: convert.Target{Format: convert.Pcap, ToEthernet: true}}
	if _, err := convert.Stream(t.Context(), &out, bytes.NewReader(in), options); err != nil {
		t.Fatal(err)
	}
	first := readtest.Read(t, out.Bytes(), repair.Options{}).Packets[0]
	if got := net.HardwareAddr(first.Data[6:12]).String(); !strings.HasPrefix(want[0], got) {
		t.Errorf("as Ethernet the source is %s, want %s", got, want[0])
	}
}
