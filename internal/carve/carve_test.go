package carve

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"syscall"
	"testing"
	"time"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestEveryVariantAmongOtherFiles(t *testing.T) {
	var parts [][]byte
	var want [][]synth.Packet
	for i, format := range slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big)) {
		packets := traffic(uint64(i), 30)
		if format.Nano {
			packets = synth.Refine(packets)
		}
		parts = append(parts, noise(uint64(i), usualCluster), stored(format.Lay(packets).Bytes))
		want = append(want, packets)
	}
	expect(t, imageOf(parts...), want...)
}

func TestSoundFileComesBackByteForByteUnderItsOffset(t *testing.T) {
	for extension, format := range both {
		file := format.Lay(traffic(1, 5000)) // longer than the scanner's chunk
		c := expect(t, imageOf(noise(1, 3*usualCluster), stored(file.Bytes)), file.Packets)[0]
		if filepath.Base(string(c.Path)) != "000000012288."+extension || !bytes.Equal(read(t, string(c.Path)), file.Bytes) {
			t.Errorf("%s is not the file", c.Path)
		}
		last := time.Unix(0, file.Packets[4999].Time)
		if c.Bytes != int64(len(file.Bytes)) || c.Earliest.UnixNano() != file.Packets[0].Time || !c.Latest.Equal(last) {
			t.Errorf("wrong account: %+v", c)
		}
	}
}

func TestFilesThatFollowEachOtherDirectlyStayApart(t *testing.T) {
	all := traffic(1, 41) // one clock, as in a ring of files
	parts := [][]synth.Packet{all[:10], all[10:20], all[20:30], all[30:31], all[31:]}
	image := imageOf([]byte("odd"), standard.Lay(parts[0]).Bytes, standard.Lay(parts[1]).Bytes,
		ng.Lay(parts[2]).Bytes, standard.Lay(parts[3]).Bytes, ng.Lay(parts[4]).Bytes)
	expect(t, image, parts...)
}

func TestHeaderAcrossTheScannersChunksIsFound(t *testing.T) {
	file := standard.Lay(traffic(1, 5))
	for _, before := range []int{blockSize - 2, chunkSize - 2, chunkSize + lookAhead - 2} {
		expect(t, imageOf(make([]byte, before), file.Bytes), file.Packets)
	}
}

func TestSeveralLinkTypesStayInOnePcapng(t *testing.T) {
	packets := traffic(1, 2)
	packets[1] = synth.Relink(packets[1:], "")[0]
	file := slices.Concat(ng.Section(), ng.Interface(), ng.WithLink(101).Interface())
	for i, p := range packets {
		file = append(file, ng.Enhanced(uint32(i), uint64(p.Time/1000), p)...)
	}
	c := expect(t, imageOf(stored(file)), packets)[0]
	if !slices.Equal(c.LinkTypes, []variants.LinkType{linktype.Ethernet, linktype.Raw}) {
		t.Errorf("link types %v", c.LinkTypes)
	}
}

func TestProgramsMakeNoFiles(t *testing.T) {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	var table []byte // it chains as records of one size do, under a clock that ticks evenly
	for i := range uint32(200) {
		table = append(table, standard.Words(1_500_000_000+i, 64*i, 16, 16, i, 1, 2, 3)...)
	}
	magics := slices.Concat([]byte("x"), standard.Header(), standard.Words(7, 8, 20, 20), noise(1, 99), ng.Header())
	expect(t, imageOf(stored(standard.Header()), magics, noise(2, 99), table, read(t, self)[:4<<20]))
}

func TestRecordsWithNoHeaderAreAFragment(t *testing.T) {
	names := []string{"standard", "nanosecond", "nokia", "fritzbox", "ss990915", "timeval64", "snoop", "pcapng"}
	for _, name := range names {
		for _, order := range []synth.Order{synth.Little, synth.Big} {
			t.Run(fmt.Sprint(name, order), func(t *testing.T) {
				if name == "snoop" {
					order = synth.Big
				}
				file := synth.Variant(name, order).Lay(synth.Later(traffic(1, 80), resync.Second/2))
				image := imageOf(noise(1, usualCluster), stored(file.Bytes[usualCluster:]))
				c := expect(t, image, within(file, usualCluster, len(file.Bytes)))[0]
				named, _ := filepath.Match(fmt.Sprintf("%012d-fragment.pcap*", c.Offset), filepath.Base(string(c.Path)))
				if !c.Fragment || !named {
					t.Errorf("not marked: %+v", c)
				}
			})
		}
	}
}

func TestGivenLinkTypeIsOnlyForFragmentsThatTellNone(t *testing.T) {
	for _, format := range both {
		whole, opaque := format.Lay(traffic(1, 20)), format.Lay(synth.Opaque(traffic(2, 40)))
		image := imageOf(stored(whole.Bytes), stored(opaque.Bytes[opaque.Starts[0]:]))
		captures, _, err := carveWith(t, image, Options{})
		if err != nil || len(captures) != 2 || captures[1].Status != NoLinkType || captures[1].Packets != 40 {
			t.Fatalf("%+v, %v", captures, err)
		}
		captures, _, _ = carveWith(t, image, Options{LinkType: new(linktype.PPP)})
		check(t, captures, whole.Packets, opaque.Packets)
		if captures[0].LinkTypes[0] != linktype.Ethernet || captures[1].LinkTypes[0] != linktype.PPP {
			t.Errorf("%+v", captures)
		}
	}
}

func TestCaptureInsidePacketsGetsNoFile(t *testing.T) {
	for _, formats := range [][2]synth.Format{{standard, standard}, {ng, standard}, {standard, synth.Standard(synth.Big)}} {
		format := formats[0]
		inner := formats[1].Lay(synth.NewSource(1, synth.Small).Take(500))
		outer := format.Lay(synth.Later(synth.NewSource(2, synth.Large).Carry(inner.Bytes), 1e17))
		expect(t, imageOf(stored(outer.Bytes)), outer.Packets)
		for from := usualCluster; from < 4*usualCluster; from += usualCluster {
			expect(t, imageOf(stored(outer.Bytes[from:])), within(outer, from, len(outer.Bytes)))
			expect(t, imageOf(outer.Bytes[:from], noise(1, usualCluster)), within(outer, 0, from))
		}
	}
}

func TestUnreadableSectorsCostOnlyTheirPackets(t *testing.T) {
	file, next := standard.Lay(synth.Opaque(large(1, 40))), ng.Lay(traffic(2, 10))
	for _, bad := range []Extent{{Offset: 4 * sectorSize, Length: sectorSize}, {Offset: 8192, Length: 4096}} {
		image := imageOf(stored(file.Bytes), next.Bytes)
		faulty := &faultyDisk{data: image.Data, bad: bad, err: syscall.EIO}
		image.Data = faulty
		captures, result, err := carveWith(t, image, Options{})
		if err != nil || !reflect.DeepEqual(result, Result{Scanned: image.Size, Unreadable: []Extent{bad}}) {
			t.Fatalf("%+v, %v", result, err)
		}
		left := slices.Concat(within(file, 0, int(bad.Offset)), within(file, int(bad.End()), len(file.Bytes)))
		check(t, captures, left, next.Packets)
		if sectors := int(bad.Length / sectorSize); faulty.tries > sectors+1 {
			t.Errorf("%d tries at %d bad sectors", faulty.tries, sectors)
		}
	}
}

func TestUnreadableEndOfTheImageIsReportedWithinIt(t *testing.T) {
	image := imageOf(noise(1, sectorSize+100))
	bad := between(sectorSize, image.Size)
	image.Data = &faultyDisk{data: image.Data, bad: bad, err: syscall.EIO}
	_, result, err := carveWith(t, image, Options{})
	if err != nil || !slices.Equal(result.Unreadable, []Extent{bad}) {
		t.Errorf("%+v, %v", result, err)
	}
}

func TestTableFromTheDayOfACaptureMakesNoFile(t *testing.T) {
	file := standard.Lay(traffic(1, 20))
	table := standard.Lay(synth.Opaque(synth.Later(file.Packets[:4], resync.Minute)))
	expect(t, imageOf(stored(file.Bytes), noise(1, 100), table.Bytes[table.Starts[0]:], noise(2, 999)), file.Packets)
}

func TestLostDeviceEndsTheRun(t *testing.T) {
	image := imageOf(make([]byte, 2*chunkSize))
	image.Data = &faultyDisk{data: image.Data, bad: between(usualCluster, image.Size), err: syscall.ENODEV}
	_, _, err := carveWith(t, image, Options{})
	if !errors.Is(err, syscall.ENODEV) {
		t.Errorf("got %v", err)
	}
}

func TestExistingFilesAreKeptUnlessForced(t *testing.T) {
	file := standard.Lay(traffic(1, 10))
	other := slices.Clone(file.Bytes)
	other[len(other)-1]++
	dir := filepath.Join(t.TempDir(), "new", "dir")
	for _, step := range []struct {
		image   []byte
		options Options
		status  Status
		content []byte
	}{
		{file.Bytes, Options{DryRun: true}, Found, nil},
		{file.Bytes, Options{}, Written, file.Bytes},
		{file.Bytes, Options{}, AlreadyThere, file.Bytes},
		{other, Options{}, NameTaken, file.Bytes},
		{other, Options{Force: true, DryRun: true}, Found, file.Bytes},
		{other, Options{Force: true}, Written, other},
	} {
		step.options.Dir = dir
		captures, _, err := carveWith(t, imageOf(step.image), step.options)
		content, _ := os.ReadFile(filepath.Join(dir, "000000000000.pcap"))
		if err != nil || len(captures) != 1 || captures[0].Status != step.status || !bytes.Equal(content, step.content) {
			t.Fatalf("want %s, got %+v, %v", step.status, captures, err)
		}
	}
}

func TestInterruptLeavesOnlyWholeFiles(t *testing.T) {
	file := stored(standard.Lay(traffic(1, 10)).Bytes)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	dir := t.TempDir()
	_, err := Run(ctx, imageOf(file, file), Options{Dir: dir, OnCapture: func(Capture) error {
		cancel()
		return nil
	}})
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, context.Canceled) || len(entries) != 1 {
		t.Errorf("%v, %v", entries, err)
	}
}

func TestReportKeepsNamesAsText(t *testing.T) {
	image := imageOf(stored(standard.Lay(traffic(1, 3)).Bytes), standard.Lay(traffic(2, 4)).Bytes)
	captures, result, _ := carveWith(t, image, Options{DryRun: true})
	var out bytes.Buffer
	report := NewReport(&out)
	for _, c := range captures {
		if err := report.Add(c); err != nil {
			t.Fatal(err)
		}
	}
	const name = "card\x1b[2J\xff.img"
	if err := report.Finish(name, image, result, errors.New("disk full")); err != nil {
		t.Fatal(err)
	}
	var got struct {
		Format   string
		Version  int
		Captures []Capture
		Image    reportedImage
		Error    string
	}
	if err := json.Unmarshal(out.Bytes(), &got); err != nil || bytes.ContainsAny(out.Bytes(), "\x1b\xff") {
		t.Fatalf("%v: %q", err, &out)
	}
	if got.Format != "pcapmend-carve" || got.Version != 1 || got.Image.Path != name || got.Error != "disk full" ||
		len(got.Captures) != 2 || got.Captures[1].Offset != usualCluster || got.Captures[1].Packets != 4 {
		t.Errorf("%+v", got)
	}
}

func TestObsoletePacketBlocksAreAFragment(t *testing.T) {
	file := ng.Lay(traffic(1, 20))
	blocks := slices.Clone(file.Bytes)
	for _, start := range file.Starts[:len(file.Packets)] {
		blocks[start] = byte(ngblock.ObsoletePacket) // on interface 0, the two kinds differ in nothing else
	}
	expect(t, imageOf(make([]byte, sectorSize), stored(blocks[file.Starts[0]:])), file.Packets)
}
