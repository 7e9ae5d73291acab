package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func editcap(t *testing.T, format string, in []byte) []byte {
	t.Helper()
	src := write(t, "in", in)
	peer.Run(t, nil, "editcap", "-F", format, src, src+".out")
	return read(t, src+".out")
}

func tcpdump(t *testing.T, in []byte) []byte {
	t.Helper()
	return peer.Run(t, in, "tcpdump", "--time-stamp-precision=nano", "-r", "-", "-w", "-")
}

func tshark(t *testing.T, in []byte, fields ...string) []string {
	t.Helper()
	args := []string{"-r", write(t, "in", in), "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	return strings.Split(strings.TrimSuffix(string(peer.Run(t, nil, "tshark", args...)), "\n"), "\n")
}

func gopacketSource(t *testing.T, file []byte, format convert.Format) (source gopacket.PacketDataSource) {
	t.Helper()
	source, err := pcapgo.NewReader(bytes.NewReader(file))
	if format == convert.Pcapng {
		source, err = pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions)
	}
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func gopacketRead(t *testing.T, source gopacket.PacketDataSource) (packets []synth.Packet) {
	t.Helper()
	for {
		data, info, err := source.ReadPacketData()
		if err == io.EOF {
			return packets
		} else if err != nil {
			t.Fatal(err)
		}
		packets = append(packets, synth.Packet{Time: info.Timestamp.UnixNano(), Length: uint32(info.Length), Data: data})
	}
}

func TestWeReadWhatPeersWrite(t *testing.T) {
	packets := synth.Slice(synth.Traffic(1, 100), 200)
	in := standard.Lay(packets).Bytes
	for format, variant := range map[string]string{
		"nsecpcap": "nanosecond", "modpcap": "modified", "suse6_3pcap": "ss990915", "rh6_1pcap": "ss990417",
		"nokiapcap": "nokia", "snoop": "snoop", "pcapng": "pcapng",
	} {
		t.Run("editcap "+format, func(t *testing.T) {
			out, result := run(t, editcap(t, format, in), plain)
			wantPackets(t, strictly(t, out).Packets, packets)
			if result.Source.Variant != variant || result.NeedsRepair() {
				t.Errorf("read as %s with %q", result.Source.Variant, kindsOf(result))
			}
		})
	}
	t.Run("tcpdump and tshark", func(t *testing.T) {
		for _, written := range [][]byte{tcpdump(t, in), peer.Run(t, in, "tshark", "-r", "-", "-w", "-")} {
			out, _ := run(t, written, plain)
			wantPackets(t, strictly(t, out).Packets, packets)
		}
	})
	t.Run("gopacket", func(t *testing.T) {
		var classic, blocks bytes.Buffer
		w := pcapgo.NewWriterNanos(&classic)
		err := w.WriteFileHeader(200, layers.LinkTypeEthernet)
		ngw, _ := pcapgo.NewNgWriter(&blocks, layers.LinkTypeEthernet)
		for _, p := range packets {
			info := gopacket.CaptureInfo{Timestamp: time.Unix(0, p.Time), CaptureLength: len(p.Data), Length: int(p.Length)}
			err = errors.Join(err, w.WritePacket(info, p.Data), ngw.WritePacket(info, p.Data))
		}
		if err := errors.Join(err, ngw.Flush()); err != nil {
			t.Fatal(err)
		}
		for _, written := range [][]byte{classic.Bytes(), blocks.Bytes()} {
			out, _ := run(t, written, plain)
			wantPackets(t, strictly(t, out).Packets, packets)
		}
	})
}

func TestEditcapReadsTheVariantsAsWeDo(t *testing.T) {
	formats := slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big))
	formats = slices.DeleteFunc(formats, func(f synth.Format) bool {
		return f.Name == "timeval64" || f.Name == "ixia-hardware" // it lacks the one, and its versions differ on the other
	})
	formats = append(formats,
		with(synth.Variant("nokia", synth.Little), func(f *synth.Format) { f.Name, f.Link = "nokia ATM", 13 }),
		with(synth.Variant("aix", synth.Big), func(f *synth.Format) {
			f.Name = "aix FDDI"
			f.Link = 15
			f.Padding = make([]byte, 3)
		}))
	for _, f := range formats {
		t.Run(fmt.Sprint(f.Name, "-", f.Order), func(t *testing.T) {
			in := f.Lay(golden()).Bytes
			out, _ := run(t, in, plain)
			ours, theirs := strictly(t, out), strictly(t, editcap(t, "nsecpcap", in))
			wantPackets(t, ours.Packets, theirs.Packets)
			if ours.Link != theirs.Link {
				t.Errorf("link type %d, editcap %d", ours.Link, theirs.Link)
			}
		})
	}
}

func TestPeersReadWhatWeWrite(t *testing.T) {
	packets := synth.Refine(synth.Slice(synth.Traffic(2, 100), 200))
	in := with(synth.Variant("nanosecond", synth.Little), func(f *synth.Format) {
		f.SnapLen = 60
		f.OriginalFirst = true
	}).Lay(packets).Bytes
	for _, format := range []convert.Format{convert.Pcap, convert.Pcapng} {
		for _, order := range []variants.ByteOrder{variants.LittleEndian, variants.BigEndian} {
			t.Run(fmt.Sprint(format, "-", order), func(t *testing.T) {
				out, _ := run(t, in, writing(convert.Target{Format: format, ByteOrder: order}))
				wantPackets(t, gopacketRead(t, gopacketSource(t, out, format)), packets)
				wantPackets(t, strictly(t, tcpdump(t, out)).Packets, packets)
				wantPackets(t, strictly(t, editcap(t, "nsecpcap", out)).Packets, packets)
			})
		}
	}
	for _, target := range []convert.Target{{Compression: "gzip"}, {Compression: "zstd"}, {Compression: "lz4"}} {
		out, _ := run(t, in, writing(target))
		wantPackets(t, strictly(t, editcap(t, "nsecpcap", out)).Packets, packets)
	}
}

func TestLibpcapSwapsHostOrderFieldsAsWeDo(t *testing.T) {
	r := synth.Rand(1)
	for _, link := range []uint32{189, 220} {
		packets := synth.Slice(synth.Opaque(synth.NewSource(1, synth.Large).Take(40)), 200)
		packets = synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
			p.Data[8], p.Data[9] = 'S', byte(i%4)
			if link == 189 {
				clear(p.Data[44:48]) // no descriptors, which only Wireshark swaps in this link type
			}
			synth.Little.PutUint32(p.Data[60:], uint32(r.IntN(4)))
			return p
		})
		little := with(standard, func(f *synth.Format) { f.Link = link }).Lay(packets).Bytes
		out, _ := run(t, little, writing(convert.Target{ByteOrder: variants.BigEndian}))
		if back := strictly(t, tcpdump(t, out)); back.Order == synth.Little { // tcpdump writes in its host's order
			wantPackets(t, back.Packets, packets)
		}
	}
}

func TestPeersReadOurCommentsAndInterfaces(t *testing.T) {
	packets := golden()[:3]
	f := synth.Variant("modified", synth.Big)
	in := f.Header()
	for i, p := range packets {
		f.RecordExtra = append(f.Words(uint32(7+i%2)), 8, 0, byte(4*(i%2)), 0)
		in = f.AppendRecord(in, p)
	}
	out, _ := run(t, in[:len(in)-5], toPcapng)
	const comment = "pcapmend: this packet was cut; some of its captured bytes are lost"
	var want []string
	for i, p := range packets {
		want = append(want, fmt.Sprintf("%d.%09d\tifindex %d\t0x0000000%d\t", p.Time/1e9, p.Time%1e9, 7+i%2, 1+i%2))
	}
	want[2] += comment

	r, err := pcapgo.NewNgReader(bytes.NewReader(out), pcapgo.DefaultNgReaderOptions)
	for i := 0; i < 3 && err == nil; i++ {
		var options pcapgo.NgPacketOptions
		_, _, options, err = r.ReadPacketDataWithOptions()
		if slices.Contains(options.Comments, comment) != (i == 2) {
			t.Errorf("gopacket reads packet %d with comments %q", i+1, options.Comments)
		}
	}
	if err != nil {
		t.Error(err)
	}
	got := tshark(t, out, "frame.time_epoch", "frame.interface_name", "frame.packet_flags_direction", "frame.comment")
	if !slices.Equal(got, want) {
		t.Errorf("tshark reads %q, want %q", got, want)
	}
	info := string(peer.Run(t, nil, "capinfos", "-c", "-I", write(t, "in", out)))
	if !strings.Contains(info, "Number of packets:   3") || !strings.Contains(info, "ifindex 8") {
		t.Errorf("capinfos says %s", info)
	}
}

func TestTsharkReadsSwappedPcapngAlike(t *testing.T) {
	blocks, _ := synth.EveryBlock(synth.Little)
	in := bytes.Join(blocks[:11], nil)
	target := convert.Target{Format: convert.Pcapng, ByteOrder: variants.BigEndian, Resolution: variants.Nano}
	out, _ := run(t, in, writing(target))
	fields := []string{"frame.time_epoch", "frame.len", "frame.comment", "frame.packet_flags", "tcp.checksum"}
	if got, want := tshark(t, out, fields...), tshark(t, in, fields...); !slices.Equal(got, want) || len(want) != 4 {
		t.Errorf("tshark reads %q, want %q", got, want)
	}
}

func TestTsharkFindsTheFCS(t *testing.T) {
	out, _ := run(t, with(standard, func(f *synth.Format) { f.Link = 0x24000001 }).Lay(synth.Traffic(1, 1)).Bytes, toPcapng)
	if got := tshark(t, out, "eth.fcs"); got[0] == "" {
		t.Error("tshark sees no frame check sequence")
	}
}
