package convert_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
	"pgregory.net/rapid"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Each of these counts the packets that a reader gets from a file, and fails if the reader does.

func countWithTcpdump(path string) (int, error) {
	cmd := exec.Command("tcpdump", "-r", "-", "-w", "-")
	in, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer in.Close()
	cmd.Stdin = in
	out, err := cmd.Output()
	capture, _ := synth.Read(out)
	return len(capture.Packets), err
}

func countWithTshark(path string) (int, error) {
	out, err := exec.Command("tshark", "-n", "-r", path, "-T", "fields", "-e", "frame.cap_len").Output()
	return len(bytes.Fields(out)), err
}

func countWithGopacket(path string) (count int, err error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	var source gopacket.PacketDataSource
	source, err = pcapgo.NewReader(bytes.NewReader(file))
	if err != nil {
		source, err = pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.NgReaderOptions{WantMixedLinkType: true})
	}
	for ; err == nil; count++ {
		_, _, err = source.ReadPacketData()
	}
	if err == io.EOF {
		return count - 1, nil
	}
	return 0, err
}

// A namedReader is a reader under the name that notes have for it.
type namedReader struct {
	name  string
	count func(path string) (int, error)
}

var (
	tcpdumpReader  = namedReader{name: "tcpdump", count: countWithTcpdump}
	gopacketReader = namedReader{name: "gopacket", count: countWithGopacket}
	tsharkReader   = namedReader{name: "Wireshark", count: countWithTshark}
)

// refusalIn returns what the findings say that other readers refuse.
func refusalIn(findings []repair.Finding) string {
	for _, f := range findings {
		if f.Kind == repair.KindReaderRefuses {
			return f.Message
		}
	}
	return ""
}

// wantReadOrNamed holds that each reader either reads every packet of all outputs or is named in a note, not both.
func wantReadOrNamed(t tester, result convert.Result, readers ...namedReader) {
	t.Helper()
	note := refusalIn(result.Findings)
	for _, reader := range readers {
		var failure error
		for _, out := range result.Outputs {
			count, err := reader.count(out.Path)
			if err != nil || int64(count) != out.Packets {
				failure = errors.Join(failure, err, errors.New("it stops in "+out.Path))
			}
		}
		if (failure != nil) != strings.Contains(note, reader.name) {
			t.Fatalf("%s: %v; the findings are %q, and the note is %q", reader.name, failure, kindsOf(result), note)
		}
	}
}

// drawLink mostly keeps to one link type, so that the other causes of a refusal get their turn.
func drawLink(t *rapid.T, usual uint32) uint32 {
	return rapid.SampledFrom([]uint32{usual, usual, usual, usual, usual, 1, 113}).Draw(t, "link")
}

func drawPackets(t *rapid.T, link uint32, snapLen uint32) []synth.Packet {
	packets := synth.Traffic(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(3, 12).Draw(t, "count"))
	switch link {
	case 101:
		packets = synth.Relink(packets, "")
	case 113:
		packets = synth.Relink(packets, cookedHeader)
	}
	if snapLen > 0 && rapid.IntRange(0, 3).Draw(t, "keeps to the snapshot length") > 0 {
		packets = synth.Slice(packets, int(snapLen))
	}
	return packets
}

const cookedHeader = "\x00\x00\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00\x08\x00"

var (
	anySnapLen = rapid.SampledFrom([]uint32{262144, 65535, 0, 96, 200})
	// seldom is true in about one case of four.
	seldom = rapid.SampledFrom([]bool{false, false, false, true})
)

func drawSection(t *rapid.T, order synth.Order, usualLink uint32) []byte {
	f := synth.Variant("pcapng", order)
	file := f.Section()
	if seldom.Draw(t, "version 1.2") {
		order.PutUint16(file[14:], 2)
	}
	for id := range uint32(rapid.IntRange(1, 3).Draw(t, "interfaces")) {
		f.Link = drawLink(t, usualLink)
		if seldom.Draw(t, "another snapshot length") {
			f.SnapLen = anySnapLen.Draw(t, "snaplen")
		}
		file = append(file, f.Interface()...)
		if seldom.Draw(t, "do not copy") {
			file = append(file, f.Block(0x40000bad, f.Words(32473))...)
		}
		isSimple := id == 0 && seldom.Draw(t, "simple")
		for i, p := range drawPackets(t, f.Link, f.SnapLen) {
			if isSimple && i%2 == 0 {
				file = append(file, f.Block(3, f.Words(p.Length), p.Data)...)
			} else {
				file = append(file, f.Enhanced(id, uint64(p.Time/1000), p)...)
			}
		}
	}
	return file
}

func drawPcap(t *rapid.T, order synth.Order, usualLink uint32) []byte {
	f := synth.Variant(rapid.SampledFrom([]string{"standard", "nanosecond", "modified"}).Draw(t, "variant"), order)
	f.Link = drawLink(t, usualLink)
	f.SnapLen = anySnapLen.Draw(t, "snaplen")
	file := f.Header()
	for i, p := range drawPackets(t, f.Link, f.SnapLen) {
		if f.Name == "modified" {
			f.RecordExtra = append(f.Words(uint32(1+i%2)), 8, 0, 0, 0)
		}
		file = f.AppendRecord(file, p)
	}
	return file
}

// anyCapture is up to three files joined, perhaps with damage.
var anyCapture = rapid.Custom(func(t *rapid.T) (file []byte) {
	link := rapid.SampledFrom([]uint32{1, 1, 101, 113}).Draw(t, "usual link")
	order := rapid.SampledFrom(orders).Draw(t, "order")
	for range rapid.IntRange(1, 3).Draw(t, "files") {
		if seldom.Draw(t, "another order") {
			order = rapid.SampledFrom(orders).Draw(t, "order")
		}
		if rapid.Bool().Draw(t, "pcap") {
			file = append(file, drawPcap(t, order, link)...)
		} else {
			file = append(file, drawSection(t, order, link)...)
		}
	}
	if rapid.Bool().Draw(t, "damage") {
		r := synth.Rand(rapid.Uint64().Draw(t, "damage seed"))
		at := r.IntN(len(file))
		file = slices.Concat(file[:at], synth.Noise(r, r.IntN(64)), file[min(len(file), at+r.IntN(64)):])
	}
	return file
})

var anyFlags = rapid.Custom(func(t *rapid.T) convert.Target {
	target := convert.Target{Format: convert.Pcapng, Force: true}
	if seldom.Draw(t, "pcap") {
		target = convert.Target{Format: convert.Pcap, Split: true, Force: true}
	}
	if seldom.Draw(t, "swap") {
		target.ByteOrder = variants.BigEndian
	}
	if seldom.Draw(t, "nano") {
		target.Resolution = variants.Nano
	}
	target.ToEthernet = seldom.Draw(t, "to Ethernet")
	target.Sort = seldom.Draw(t, "sort")
	if seldom.Draw(t, "slice") {
		target.SnapLen = 128
	}
	return target
})

func TestPropertyEveryReaderReadsTheOutputOrIsNamed(t *testing.T) {
	peer.Need(t, "tcpdump")
	peer.Need(t, "tshark")
	const tsharkEvery = 60 // it is slow to start; -rapid.checks gives it more cases
	src := filepath.Join(t.TempDir(), "in")
	cases := 0
	rapid.Check(t, func(t *rapid.T) {
		if err := os.WriteFile(src, anyCapture.Draw(t, "capture"), 0o666); err != nil {
			t.Fatal(err)
		}
		options := convert.Options{Read: repair.Options{Salvage: true}, Write: anyFlags.Draw(t, "flags")}
		result, err := convert.File(t.Context(), src+"-out", src, options)
		isErr := func(target error) bool { return errors.Is(err, target) }
		if slices.ContainsFunc([]error{repair.ErrLinkType, repair.ErrNotCapture, convert.ErrNoEthernetForm}, isErr) {
			t.Skip("the damage took the link type")
		}
		if err != nil {
			t.Fatal(err)
		}
		wantReadOrNamed(t, result, tcpdumpReader, gopacketReader)
		cases++
		if cases%tsharkEvery == 0 {
			wantReadOrNamed(t, result, tsharkReader)
		}
	})
}

func TestASoundFileThatAReaderRefusesStaysAndGetsANote(t *testing.T) {
	peer.Need(t, "tcpdump")
	peer.Need(t, "tshark")
	packets := synth.Traffic(1, 3)
	body := ng.Lay(packets).Bytes[len(ng.Header()):]
	narrow := with(ng, func(f *synth.Format) { f.SnapLen = 65535 })
	usb := []synth.Packet{{Time: 1e18, Length: 300_000, Data: bytes.Repeat([]byte{1}, 300_000)}}
	unlimitedUSB := with(ng.WithLink(189), func(f *synth.Format) { f.SnapLen = 0 })
	roomyUSB := with(standard.WithLink(189), func(f *synth.Format) { f.SnapLen = 1 << 20 })
	raw := ng.WithLink(101).Lay(synth.Relink(packets, "")).Bytes
	comments := slices.Repeat([][]byte{ng.Option(1, strings.Repeat("a", 60_000))}, 20)
	for name, c := range map[string]struct {
		in     []byte
		reader namedReader
		flag   string
	}{
		"link types":    {slices.Concat(ng.Header(), ng.WithLink(113).Interface(), body), tcpdumpReader, "--split"},
		"two of raw IP": {slices.Concat(raw, raw), tcpdumpReader, "--format pcap"},
		"snapshots":     {slices.Concat(ng.Header(), narrow.Interface(), body), tcpdumpReader, "--snaplen"},
		"byte orders": {
			append(ng.Lay(packets).Bytes, synth.Variant("pcapng", synth.Big).Header()...), tcpdumpReader, "--byte-order",
		},
		"no interface":   {ng.Section(), tcpdumpReader, "--format pcap"},
		"large header":   {slices.Concat(ng.Section(comments...), ng.Interface(), body), tcpdumpReader, "--format pcap"},
		"fine unit":      {append(ng.Header(), ng.Interface(ng.Option(9, "\x14"))...), tcpdumpReader, "--resolution"},
		"USB in pcapng":  {unlimitedUSB.Lay(usb).Bytes, tcpdumpReader, "--snaplen"},
		"USB in pcap":    {roomyUSB.Lay(usb).Bytes, tcpdumpReader, "--snaplen"},
		"version 1.2":    {poke(ng.Lay(packets).Bytes, 12, 2<<16|1), gopacketReader, "--format pcap"},
		"short ATM":      {standard.WithLink(123).Lay(synth.Slice(packets, 3)).Bytes, tsharkReader, "--link-type"},
		"an unknown one": {standard.WithLink(4711).Lay(synth.Opaque(packets)).Bytes, tsharkReader, "--link-type"},
	} {
		t.Run(name, func(t *testing.T) {
			out, result := runFile(t, c.in, "out", convert.Options{Read: repair.Options{Salvage: true}})
			wantBytes(t, out, c.in)
			wantReadOrNamed(t, result, c.reader)
			if note := refusalIn(result.Findings); !strings.Contains(note, c.flag) || !result.Outputs[0].Unchanged {
				t.Errorf("the note is %q, and the output %+v", note, result.Outputs[0])
			}
		})
	}
}
