package chain_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// These tests go through two formats: NetMon 2.0, which has a table and relative local times, and ERF, which has no
// file header.

var (
	le    = binary.LittleEndian
	words = synth.Standard(synth.Little).Words
)

// netmon has a table that lists the packets in some order, or else as they lie.
func netmon(packets []synth.Packet, order ...int) synth.File {
	start := time.Unix(packets[0].Time/1e9, 0).UTC()
	header := []byte("GMBU\x00\x02\x01\x00")
	for _, field := range []int{start.Year(), int(start.Month()), 0, start.Day(), start.Hour(), start.Minute(), start.Second()} {
		header = le.AppendUint16(header, uint16(field))
	}
	file := formattest.Lay(append(header, make([]byte, 128-len(header))...), packets, func(p synth.Packet) []byte {
		since := le.AppendUint64(nil, uint64((p.Time-start.UnixNano())/1000))
		return slices.Concat(since, words(p.Length, uint32(len(p.Data))), p.Data)
	})
	copy(file.Bytes[24:], words(uint32(len(file.Bytes)), uint32(4*len(packets))))
	for i := range packets {
		if len(order) > 0 {
			i = order[i]
		}
		file.Bytes = le.AppendUint32(file.Bytes, uint32(file.Starts[i]))
	}
	return file
}

func erf(packets []synth.Packet) synth.File {
	return formattest.Lay(nil, packets, func(p synth.Packet) []byte {
		b := le.AppendUint64(nil, uint64(p.Time/1e9)<<32|uint64(p.Time%1e9)<<32/1e9)
		b = binary.BigEndian.AppendUint16(append(b, 2, 4), uint16(18+len(p.Data)))
		return append(append(binary.BigEndian.AppendUint32(b, p.Length), 0, 0), p.Data...)
	})
}

// rotated lists the packets from one on, and then those before it.
func rotated(count, first int) (order []int) {
	for i := range count {
		order = append(order, (first+i)%count)
	}
	return order
}

func TestJumpsInTimeAreNoDamage(t *testing.T) {
	jumps := []int64{0, 5 * 3600e9, -400 * 24 * 3600e9, 9 * 3600e9, 30 * 24 * 3600e9}
	for name, packets := range map[string][]synth.Packet{
		"IP": synth.Traffic(1, 60), "opaque": synth.Opaque(synth.Traffic(1, 60)),
		"sliced": synth.Slice(synth.Opaque(synth.Traffic(1, 60)), 64),
	} {
		packets = synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
			if i > 20 {
				p.Time += jumps[i%len(jumps)]
			}
			return p
		})
		t.Run(name, func(t *testing.T) {
			formattest.Sound(t, netmon(packets).Bytes, packets)
			formattest.Sound(t, erf(packets).Bytes, packets)
		})
	}
}

func TestPacketsSlicedAtRandomAreNoDamage(t *testing.T) {
	random := synth.Rand(1)
	packets := synth.Map(synth.Opaque(synth.Traffic(1, 300)), func(_ int, p synth.Packet) synth.Packet {
		p.Data = p.Data[:1+random.IntN(len(p.Data))]
		return p
	})
	formattest.Sound(t, netmon(packets).Bytes, packets)
	formattest.Sound(t, erf(packets).Bytes, packets)
}

func TestLengthsOnTheWireThatAreAllTooSmallAreRaised(t *testing.T) {
	packets := synth.Traffic(1, 30)
	file := netmon(synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Length -= 4
		return p
	}))
	result := readtest.Read(t, file.Bytes, repair.Options{})
	result.WantPackets(t, packets)
	result.WantFinding(t, repair.KindOriginalLengthTooSmall)
}

func TestACaptureThatThePacketsCarryStaysInsideThem(t *testing.T) {
	for _, lay := range []func([]synth.Packet) synth.File{erf, func(p []synth.Packet) synth.File { return netmon(p) }} {
		source := synth.NewSource(1, synth.Small)
		packets := source.Take(100)
		packets = append(packets, source.Carry(lay(packets).Bytes)...)
		formattest.Sound(t, lay(packets).Bytes, packets)
	}
}

func TestAPacketThatLostItsEndIsKeptAndMarked(t *testing.T) {
	packets := synth.NewSource(1, synth.Large).Take(9)
	file := netmon(packets)
	c := file.Apply(synth.Edit{Start: file.Starts[4] + 16 + 100, End: file.Starts[5]})
	want := slices.Clone(packets)
	want[4].Data = want[4].Data[:100]
	result := readtest.Salvage(t, c.Bytes)
	result.WantPackets(t, want)
	if result.WantFinding(t, repair.KindPacketCut).Offset != int64(file.Starts[4]) || result.Marks[4] != variants.Cut {
		t.Errorf("findings %+v, marks %b", result.Findings, result.Marks)
	}
	if _, err := readtest.Try(t, c.Bytes, repair.Options{}); err == nil {
		t.Error("reading went on without salvage")
	}
}

func TestACorruptLengthSwallowsNoRecords(t *testing.T) {
	file := netmon(synth.Opaque(synth.Traffic(1, 60)))
	reach := uint32(file.Starts[50] - file.Starts[20] - 16)
	c := file.Apply(synth.Edit{Start: file.Starts[20] + 8, End: file.Starts[20] + 16, With: words(reach, reach)})
	readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
}

func TestDamageKeepsTheOrderOfCapture(t *testing.T) {
	file := netmon(synth.Traffic(1, 900), rotated(900, 600)...)
	c := file.Apply(synth.Zeroed(nil, file.Starts[100]+40, 2000), synth.Zeroed(nil, file.Starts[700]+40, 2000))
	oldest := slices.IndexFunc(c.Untouched, func(p synth.Packet) bool { return readtest.Same(p, file.Packets[600]) })
	c.Untouched = slices.Concat(c.Untouched[oldest:], c.Untouched[:oldest])
	readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
}

func TestJoinedFilesEachKeepTheirOwnClock(t *testing.T) {
	first := synth.Traffic(1, 5)
	second, third := synth.Later(synth.Traffic(2, 5), 77e9), synth.Traffic(3, 5)
	in := slices.Concat(netmon(first, rotated(5, 2)...).Bytes, netmon(second).Bytes, synth.Standard(synth.Big).Lay(third).Bytes)
	result := readtest.Read(t, in, repair.Options{})
	result.WantPackets(t, slices.Concat(first[2:], first[:2], second, third))
	result.WantFinding(t, repair.KindFilesJoined)
}

// readAll reads a source that readtest would hide behind a plain reader.
func readAll(t *testing.T, src io.Reader) (times []int64, err error) {
	r, err := repair.NewReader(t.Context(), src, repair.Options{})
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	for {
		batch, err := r.Next()
		if err != nil {
			return times, err
		}
		for _, record := range batch {
			if record.Kind == variants.KindPacket {
				times = append(times, record.Time)
			}
		}
	}
}

func TestOnlyALargeStreamNeedsATemporaryFile(t *testing.T) {
	const count, first, leadIn = 3000, 1000, "before"
	file := netmon(synth.NewSource(1, synth.Large).Take(count), rotated(count, first)...)
	want := slices.Concat(file.Packets[first:], file.Packets[:first])
	files, temporary := t.TempDir(), t.TempDir()
	open := func(in []byte, from int64) io.Reader {
		path := filepath.Join(files, time.Duration(from).String())
		if err := os.WriteFile(path, in, 0o600); err != nil {
			t.Fatal(err)
		}
		f, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = f.Close() })
		if _, err := f.Seek(from, io.SeekStart); err != nil {
			t.Fatal(err)
		}
		return f
	}
	wantAll := func(src io.Reader) {
		t.Helper()
		times, err := readAll(t, src)
		if err != io.EOF || !slices.EqualFunc(times, want, func(time int64, p synth.Packet) bool { return time == p.Time }) {
			t.Errorf("%d packets and %v", len(times), err)
		}
	}
	t.Setenv("TMPDIR", temporary)
	formattest.Sound(t, file.Bytes, want)
	wantAll(open(append([]byte(leadIn), file.Bytes...), int64(len(leadIn))))
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}

	t.Setenv("TMPDIR", filepath.Join(temporary, "missing"))
	wantAll(open(file.Bytes, 0))
	formattest.Sound(t, netmon(want[:9]).Bytes, want[:9])
	if _, err := readAll(t, bytes.NewReader(file.Bytes)); !strings.Contains(err.Error(), "temporary file") {
		t.Error(err)
	}
}

func TestHintsGiveTheZoneAndTheLinkType(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Skip(err)
	}
	packets := formattest.Small(3) // in November
	hints := heuristics.Hints{Zone: berlin, LinkType: new(variants.LinkType(147))}
	result := readtest.Read(t, netmon(packets).Bytes, repair.Options{Hints: hints})
	result.WantPackets(t, synth.Later(packets, -3600e9))
	if !slices.Equal(result.Kinds(), []string{repair.KindLinkTypeGiven}) || result.Source.LinkTypes[0] != 147 {
		t.Errorf("%+v, %+v", result.Source, result.Findings)
	}
	readtest.Read(t, erf(packets).Bytes, repair.Options{Hints: hints}).WantPackets(t, packets)
}

func TestAChainIsNotTakenInPlaceOfAPcap(t *testing.T) {
	packets := synth.Traffic(1, 80)
	for _, f := range synth.Variants(synth.Little) {
		pcap := f.Lay(packets)
		stale := erf(packets[:6]).Bytes
		// Stale records stand where the file header was.
		reading, _ := heuristics.Detect(slices.Concat(stale, pcap.Bytes[pcap.Starts[0]:]), true, heuristics.Hints{})
		if reading.Format != "pcap" && reading.Format != "pcapng" {
			t.Errorf("%s is taken for %q: %s", f.Name, reading.Format, reading.Evidence)
		}
		// Before a sound file header they are a file of their own.
		joined := readtest.Read(t, slices.Concat(stale, pcap.Bytes), repair.Options{Salvage: true})
		joined.WantPackets(t, slices.Concat(packets[:6], packets))
		carrying := f.Lay(synth.NewSource(1, synth.Small).Carry(erf(formattest.Small(900)).Bytes))
		reading, _ = heuristics.Detect(carrying.Bytes[carrying.Starts[0]+50:], true, heuristics.Hints{})
		if reading.Format == "erf" {
			t.Errorf("what the packets of %s carry is taken: %s", f.Name, reading.Evidence)
		}
	}
}

func TestAChainMustConvinceUnlessItsFormatIsGiven(t *testing.T) {
	one := erf(synth.Opaque(formattest.Small(1)))
	for _, in := range [][]byte{one.Bytes, synth.Noise(synth.Rand(1), 50_000),
		append(erf(formattest.Small(2)).Bytes, make([]byte, 99)...)} {
		if _, err := readtest.Try(t, in, repair.Options{Salvage: true}); !errors.Is(err, repair.ErrNotCapture) {
			t.Errorf("%d bytes: %v", len(in), err)
		}
	}
	readtest.Read(t, one.Bytes, repair.Options{Hints: heuristics.Hints{Variant: "ERF"}}).WantPackets(t, one.Packets)
}

func TestCutAndDamagedFiles(t *testing.T) {
	formattest.CutAtEveryLength(t, netmon(formattest.Small(3)), 72)
	formattest.Salvage(t, erf(synth.Traffic(5, 400)))
}

func TestTimes(t *testing.T) {
	for name, c := range map[string]struct{ got, want int64 }{
		"ticks":          {chain.Scale(3579545*7+1, 1e9, 3579545), 7e9 + 279},
		"negative ticks": {chain.Scale(-3, 1e9, 1000), -3e6},
		"a year of them": {chain.Scale(365*86400*1e9, 1e9, 1e9), 365 * 86400 * 1e9},
		"Windows":        {chain.WindowsTime(116444736000000000 + 15), 1500},
		"date":           {chain.Date(2001, 9, 9), (1e9 - 6400) * 1e9},
	} {
		if c.got != c.want {
			t.Errorf("%s: %d, want %d", name, c.got, c.want)
		}
	}
	for _, beyond := range []int64{chain.Scale(1<<62, 1e9, 1), chain.Micros(1 << 62), chain.WindowsTime(0),
		chain.Date(60000, 1, 1)} {
		if chain.IsWritable(beyond) {
			t.Errorf("%d has wrapped round", beyond)
		}
	}
}
