package sniffer_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var le = binary.LittleEndian

// A kind is what a file's header says, and which type its frames have.
type kind struct {
	network, unit byte
	// tick is in picoseconds.
	tick int64
	// wan is the body of the record about a WAN.
	wan        string
	long       bool
	compressed bool
}

var usual = kind{network: 1, unit: 5, tick: 1e6}

func record(recordType uint16, body []byte) []byte {
	return append(append(le.AppendUint16(le.AppendUint16(nil, recordType), uint16(len(body))), 0, 0), body...)
}

func (k kind) lay(packets []synth.Packet) synth.File {
	midnight := time.Unix(0, packets[0].Time).UTC().Truncate(24 * time.Hour)
	version := make([]byte, 18)
	le.PutUint16(version, 4)
	le.PutUint16(version[6:], uint16((midnight.Year()-1980)<<9|int(midnight.Month())<<5|midnight.Day()))
	version[8], version[9], version[10], version[11] = 4, k.network, 1, k.unit
	if k.compressed {
		version[10] = 0
	}
	header := append([]byte("TRSNIFF data    \x1a"), record(1, version)...)
	if k.wan != "" {
		header = append(header, record(7, []byte(k.wan))...)
	}
	file := formattest.Lay(header, packets, func(p synth.Packet) []byte {
		since := p.Time - midnight.UnixNano()
		body := make([]byte, 34)
		le.PutUint64(body, uint64(since%(24*3600e9)*1000/k.tick)|uint64(since/(24*3600e9))<<40|uint64(len(p.Data))<<48)
		le.PutUint16(body[10:], uint16(p.Length))
		if k.long {
			return record(12, append(body, p.Data...))
		}
		return record(4, append(body[:14], p.Data...))
	})
	file.Bytes = append(file.Bytes, record(3, nil)...)
	return file
}

// compress packs a file's records in blocks, of which every fifth is stored.
func compress(packets []synth.Packet) (in []byte, blockStarts []int) {
	k := usual
	k.compressed = true
	file := k.lay(packets)
	in = slices.Clone(file.Bytes[:file.Starts[0]])
	for block := range slices.Chunk(file.Bytes[file.Starts[0]:], 1000) {
		blockStarts = append(blockStarts, len(in))
		length := -len(block)
		if len(blockStarts)%5 != 0 {
			block = pack(block)
			length = len(block)
		}
		in = append(le.AppendUint16(in, uint16(length)), block...)
	}
	return in, blockStarts
}

func pack(block []byte) (out []byte) {
	flagsAt := 0
	for at, item := 0, 0; at < len(block); item++ {
		if item%16 == 0 {
			flagsAt = len(out)
			out = append(out, 0, 0)
		}
		code, count := bestCode(block, at)
		if count > 1 {
			le.PutUint16(out[flagsAt:], le.Uint16(out[flagsAt:])|0x8000>>(item%16))
		}
		out = append(out, code...)
		at += count
	}
	return out
}

func bestCode(block []byte, at int) (code []byte, count int) {
	run := len(block[at:]) - len(bytes.TrimLeft(block[at:], "\x00"))
	switch {
	case run >= 19:
		return []byte{0x10 | byte(run-19)&15, byte((run - 19) >> 4), 0}, run
	case run >= 3:
		return []byte{byte(run - 3), 0}, run
	}
	for _, count := range []int{16, 6, 3} {
		from := -1
		if at+count <= len(block) {
			from = bytes.LastIndex(block[:at], block[at:at+count])
		}
		low, high := byte(at-from-3)&15, byte((at-from-3)>>4)
		switch {
		case from >= 0 && count == 16:
			return []byte{0x20 | low, high, 0}, count
		case from >= 0:
			return []byte{byte(count)<<4 | low, high}, count
		}
	}
	return block[at : at+1], 1
}

// inTicks gives the packets times that a clock can show, over two days.
func inTicks(packets []synth.Packet, picoseconds int64) []synth.Packet {
	const midnight = 11_000 * 24 * 3600e9
	return synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
		p.Time = midnight + int64(i/3)*24*3600e9 + int64(i)*12345*picoseconds
		return p
	})
}

func TestEditcapReadsEveryKindTheSame(t *testing.T) {
	for _, c := range []struct {
		kind kind
		link variants.LinkType
	}{
		{kind{network: 1, unit: 0, tick: 15e6}, 1}, {kind{network: 1, unit: 1, tick: 838096}, 1},
		{kind{network: 0, unit: 2, tick: 15e6}, 6}, {kind{network: 9, unit: 3, tick: 5e5}, 10},
		{kind{network: 1, unit: 4, tick: 2e6, long: true}, 1},
		{kind{network: 7, unit: 5, tick: 1e6, wan: "\x00\x00\x00\x00\x00"}, 268},
		{kind{network: 7, unit: 6, tick: 1e5, wan: "\x00\x00\x00\x00\x02"}, 107},
	} {
		packets := inTicks(synth.Slice(synth.Traffic(1, 6), 100), c.kind.tick)
		t.Run(fmt.Sprint(c.kind), func(t *testing.T) { formattest.SameAsEditcap(t, c.kind.lay(packets).Bytes, c.link, packets) })
	}
	wan := kind{network: 8, unit: 5, tick: 1e6, wan: "\x00\x00\x00\x00\x04"}
	ppp := wan.lay(synth.Relink(formattest.Small(3), formattest.PPP))
	formattest.SameInTshark(t, ppp.Bytes, 3, "ppp && tcp", "frame.len", "frame.p2p_dir")
}

func TestWhatEditcapWrites(t *testing.T) {
	in := formattest.WrittenByEditcap(t, "ngsniffer", synth.Standard(synth.Little).Lay(synth.Traffic(1, 20)).Bytes)
	formattest.SameAsEditcap(t, in, 1, formattest.ReadByEditcap(t, in).Packets)
}

func TestEditcapUnpacksTheSame(t *testing.T) {
	packets := synth.Traffic(1, 50)
	clear(packets[7].Data[30:])
	in, _ := compress(packets)
	formattest.SameAsEditcap(t, in, 1, packets)
}

func TestADamagedBlockCostsOnlyItsOwnPackets(t *testing.T) {
	packets := synth.Traffic(1, 60)
	in, blocks := compress(packets)
	copy(in[blocks[6]+2:], "\xff\xff\xff\xff") // a copy from before the start
	result := readtest.Salvage(t, in)
	result.WantFinding(t, repair.KindCompressionDamaged)
	file := usual.lay(packets)
	result.WantSalvaged(t, file.Apply(synth.Edit{Start: file.Starts[0] + 6000, End: file.Starts[0] + 7000}))
}

func TestACompressedFileCutAtEveryLength(t *testing.T) {
	packets := formattest.Small(14)
	in, blocks := compress(packets)
	before := 0
	for size := blocks[0]; size <= len(in); size++ {
		result := readtest.Read(t, in[:size], repair.Options{})
		whole := max(0, len(result.Packets)-1)
		if len(result.Packets) < before || !slices.EqualFunc(result.Packets[:whole], packets[:whole], readtest.Same) {
			t.Fatalf("cut at %d: %d packets after %d, or wrong ones", size, len(result.Packets), before)
		}
		if size < len(in) && !slices.Contains(blocks, size) {
			result.WantFinding(t, repair.KindCompressionCut)
		}
		before = len(result.Packets)
	}
}

func TestOtherKindsAreRefused(t *testing.T) {
	for name, k := range map[string]kind{
		"ARCNET": {network: 2}, "ATM": {network: 10}, "WAN": {network: 7}, "network 5": {network: 5}, "unit 9": {unit: 9},
	} {
		k.tick = 1e6
		formattest.Refused(t, k.lay(formattest.Small(1)).Bytes, name)
	}
}

func TestCutAtEveryLength(t *testing.T) {
	formattest.CutAtEveryLength(t, usual.lay(formattest.Small(4)), 41)
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, usual.lay(synth.Traffic(2, 200))) }

func FuzzRead(f *testing.F) {
	compressed, _ := compress(formattest.Small(4))
	formattest.Fuzz(f, "sniffer", usual.lay(formattest.Small(3)).Bytes, compressed)
}

func TestACRCErrorBecomesTheFlag(t *testing.T) {
	const statusAt = 6 + 8
	for _, c := range []struct {
		kind       kind
		other, crc byte
	}{
		{usual, 0x02, 0x80},
		{kind{network: 9, unit: 5, tick: 1e6}, 0x30, 0x02},
		{kind{network: 7, unit: 5, tick: 1e6, wan: "\x00\x00\x00\x00\x04"}, 0x80, 0x02},
	} {
		file := c.kind.lay(formattest.Small(3))
		file.Bytes[file.Starts[0]+statusAt] = c.other
		file.Bytes[file.Starts[1]+statusAt] = c.crc
		formattest.WantCRCErrors(t, file.Bytes, "2")
	}
}

func TestRecordsOfUnknownTypesArePassedOver(t *testing.T) {
	file := usual.lay(formattest.Small(4))
	unknown := append(record(18, make([]byte, 8)), record(300, bytes.Repeat([]byte("a note "), 40))...)
	for _, at := range file.Starts {
		result := formattest.Sound(t, slices.Concat(file.Bytes[:at], unknown, file.Bytes[at:]), file.Packets)
		if got := result.WantFinding(t, repair.KindRecordsOmitted).Count; got != 2 {
			t.Errorf("%d records omitted at byte %d, want 2", got, at)
		}
	}
}

func TestAFrameWithADamagedTypeIsNotPassedOver(t *testing.T) {
	file := usual.lay(formattest.Small(4))
	file.Bytes[file.Starts[2]] = 0x44
	readtest.Salvage(t, file.Bytes).WantFinding(t, repair.KindBytesSkipped)
}

func TestFDDIAddressesKeepTheirMeaning(t *testing.T) {
	file := kind{network: 9, unit: 5, tick: 1e6}.lay(synth.Relink(formattest.Small(1), formattest.FDDI))
	formattest.SameFDDIAddresses(t, file.Bytes)
}
