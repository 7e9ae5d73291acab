package pcap_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func TestRecordsOfEveryVariant(t *testing.T) {
	for _, f := range synth.Variants(synth.Big) {
		t.Run(f.Name, func(t *testing.T) {
			packets := synth.Slice(synth.Traffic(1, 40), 96)
			if f.Nano {
				packets = synth.Refine(packets)
			}
			d := salvaged(t, f.Lay(packets).Bytes)
			d.wantPackets(packets)
			d.wantFindings()
		})
	}
}

func TestLinkPaddingIsDropped(t *testing.T) {
	const aixFDDI = 15
	f := synth.Variant("aix", synth.Big)
	f.Link = aixFDDI
	f.Padding = make([]byte, 3)
	packets := synth.Map(synth.Refine(synth.Traffic(1, 40)), func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Concat([]byte{0x50}, p.Data[:12], []byte{0xaa, 0xaa, 3, 0, 0, 0}, p.Data[12:])
		p.Length = uint32(len(p.Data))
		return p
	})
	salvaged(t, f.Lay(packets).Bytes).wantPackets(packets)
}

func TestWrongHeaderFields(t *testing.T) {
	packets := largeFrames(30)
	file := plain.Lay(packets)
	seconds, fraction := uint32(packets[9].Time/1e9), uint32(packets[9].Time%1e9/1000)
	for kind, in := range map[finding.Kind][]byte{
		finding.FractionOverflow:       withWords(file, 9, 0, seconds-2, fraction+2e6),
		finding.OriginalLengthTooSmall: withWords(file, 9, 3, 1498),
		finding.LengthMended:           withWords(file, 9, 2, 1<<30),
	} {
		t.Run(kind.Name(), func(t *testing.T) {
			d := salvaged(t, in)
			d.wantPackets(packets)
			d.wantFindings(kind)
		})
	}
}

func TestEverySwapIsCounted(t *testing.T) {
	f := plain
	f.OriginalFirst = true
	packets := synth.Slice(largeFrames(30), 96)
	d := salvaged(t, f.Lay(packets).Bytes)
	d.wantPackets(packets)
	d.wantFindings(finding.LengthsSwapped)
	if d.findings[0].Count != 30 {
		t.Errorf("counted %d of 30", d.findings[0].Count)
	}
}

func TestPacketsAboveTheSnapshotLength(t *testing.T) {
	f := plain
	f.SnapLen = 40
	d := salvaged(t, f.Lay(largeFrames(30)).Bytes)
	d.wantPackets(largeFrames(30))
	d.wantFindings(finding.SnapLenTooSmall)
}

func TestCutRecords(t *testing.T) {
	packets := largeFrames(30)
	file := plain.Lay(packets)
	cut := slices.Concat(packets[:9], synth.Slice(packets[9:10], 100))
	end := file.Starts[9] + recordHeaderSize + 100

	d := salvaged(t, file.Bytes[:end])
	d.wantPackets(cut)
	d.wantFindings(finding.TailCutPacket)
	d.wantMarks(9, variants.Cut)

	d = salvaged(t, slices.Concat(file.Bytes[:end], file.Bytes[file.Starts[10]:]))
	d.wantPackets(slices.Concat(cut, packets[10:]))
	d.wantFindings(finding.PacketCut)

	d = salvaged(t, file.Bytes[:file.Starts[9]+7])
	d.wantPackets(packets[:9])
	d.wantFindings(finding.TailCutHeader)
}

func TestOversizedPacketIsCut(t *testing.T) {
	packets := synth.Traffic(1, 30)
	packets[9].Data = synth.Noise(synth.Rand(1), 300_000)
	packets[9].Length = 300_000
	d := salvaged(t, plain.Lay(packets).Bytes)
	d.wantPackets(synth.Slice(packets, 262_144))
	d.wantMarks(9, variants.Cut)
}

// rewritten returns a standard file in which a function has changed each record.
func rewritten(packets []synth.Packet, change func(record []byte, p synth.Packet) []byte) []byte {
	b := plain.Header()
	for _, p := range packets {
		b = append(b, change(plain.AppendRecord(nil, p), p)...)
	}
	return b
}

func TestOriginalLengthsInTheOtherByteOrder(t *testing.T) {
	whole := synth.NewSource(1, func(r *rand.Rand) int { return 254 + r.IntN(4) }).Take(60)
	for _, packets := range [][]synth.Packet{unprovable(whole), synth.Slice(whole, 96)} {
		in := rewritten(packets, func(record []byte, p synth.Packet) []byte {
			synth.Big.PutUint32(record[12:], p.Length)
			return record
		})
		d := salvaged(t, in)
		d.wantPackets(packets)
		d.wantFindings(finding.OriginalLengthTooLarge)
		decodeWith(t, in, repair.Options{}).wantPackets(packets)
	}
}

func TestPacketsWrittenWholeUnderASlicedLength(t *testing.T) {
	for _, packets := range [][]synth.Packet{synth.Traffic(1, 60), unprovable(largeFrames(60)), largeFrames(1)} {
		d := salvaged(t, rewritten(packets, func(record []byte, p synth.Packet) []byte {
			synth.Little.PutUint32(record[8:], min(p.Length, 96))
			return record
		}))
		d.wantPackets(packets)
		d.wantFindings(finding.LengthMended)
	}
}

func TestOneSpoiledLengthDoesNotTurnSlicesIntoWholePackets(t *testing.T) {
	// Records take 96 bytes, and those of slices 112. The original length of a slice then reaches a later record.
	small := synth.NewSource(1, func(*rand.Rand) int { return 80 }).Take(200)
	large := synth.NewSource(2, func(*rand.Rand) int { return 96 + 5*96 })
	var packets []synth.Packet
	for i, p := range small {
		if i%10 == 9 {
			slice := synth.Slice(large.Take(1), 96)[0]
			slice.Time = p.Time
			p = slice
		}
		packets = append(packets, p)
	}
	spoiled := packets[42].Time
	d := salvaged(t, rewritten(packets, func(record []byte, p synth.Packet) []byte {
		if p.Time == spoiled {
			synth.Little.PutUint32(record[8:], 64)
		}
		return record
	}))
	d.wantPackets(packets)
}

func TestHeadersWithoutBodies(t *testing.T) {
	// Records of 64 bytes chain as they are, with four headers as each one's payload.
	for _, sizes := range []synth.Sizes{synth.Mixed, func(*rand.Rand) int { return 64 }} {
		packets := synth.NewSource(1, sizes).Take(60)
		d := salvaged(t, rewritten(packets, func(record []byte, _ synth.Packet) []byte { return record[:recordHeaderSize] }))
		d.wantPackets(synth.Slice(packets, 0))
		d.wantFindings(finding.BodiesMissing)
		d.wantMarks(0, variants.Cut)
	}
}
