package pcap_test

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func TestJunkIsExplained(t *testing.T) {
	packets := largeFrames(30)
	file := plain.Lay(packets)
	for want, junk := range map[string]string{
		"zeros stand where packet 10 should": strings.Repeat("\x00", 512),
		"text stands where packet 10 should": "the link is up at 1000 Mbit/s\n",
		"Ethernet allows 262,144":            strings.Repeat("\xee", 40),
		"is like no record of this file":     string(plain.Words(5, 1<<30, 70, 1<<30)),
	} {
		d := salvaged(t, inserted(file, file.Starts[9], junk))
		d.wantPackets(packets)
		d.wantFindings(finding.BytesSkipped)
		if !strings.HasSuffix(d.findings[0].Message, want) {
			t.Errorf("got %q, want %q", d.findings[0].Message, want)
		}
	}
}

func TestIsFollowedByDamage(t *testing.T) {
	file := plain.Lay(unprovable(largeFrames(30)))
	salvaged(t, inserted(file, file.Starts[9], strings.Repeat("\xee", 40))).wantMarks(8, variants.Doubtful)
	salvaged(t, inserted(file, file.Starts[9], "the link is up at 1000 Mbit/s\n")).wantMarks(8, 0)
}

func TestFileHeaderEndsTheRecords(t *testing.T) {
	packets := synth.Traffic(1, 40)
	in := slices.Concat(plain.Lay(packets[:20]).Bytes, synth.Standard(synth.Big).Lay(packets[20:]).Bytes)
	salvaged(t, in).wantPackets(packets)
}

// gzipped packs b. If the stream is to be damaged, its checksum is wrong.
func gzipped(t *testing.T, b []byte, damaged bool) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(b); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	if damaged {
		const checksumFromEnd = 8
		packed.Bytes()[packed.Len()-checksumFromEnd]++
	}
	return packed.Bytes()
}

func TestIsDecompressorNoise(t *testing.T) {
	packets := synth.Traffic(1, 40)
	file := plain.Lay(packets)
	junk := bytes.Repeat([]byte{0xee}, 40)
	head, rest := file.Bytes[:file.Starts[20]], file.Bytes[file.Starts[20]:]
	scraps := file.Bytes[file.Starts[15]:file.Starts[18]]

	t.Run("scraps of earlier records", func(t *testing.T) {
		salvaged(t, gzipped(t, slices.Concat(head, junk, scraps, rest), true)).wantPackets(packets)
	})
	t.Run("a broken checksum", func(t *testing.T) {
		broken := slices.Clone(rest)
		broken[recordHeaderSize+22]++ // the time to live
		salvaged(t, gzipped(t, slices.Concat(head, junk, broken), true)).wantPackets(without(packets, 20, 21))
	})
	repeated := slices.Concat(packets[:20], packets[15:18], packets[20:])
	t.Run("before the first fault", func(t *testing.T) {
		salvaged(t, gzipped(t, slices.Concat(head, scraps, rest), true)).wantPackets(repeated)
	})
	t.Run("after the damaged stream", func(t *testing.T) {
		in := slices.Concat(gzipped(t, slices.Concat(head, junk), true), gzipped(t, slices.Concat(scraps, rest), false))
		salvaged(t, in).wantPackets(repeated)
	})
}

func TestUnprovenPacketsOfADamagedStreamAreDoubtful(t *testing.T) {
	salvaged(t, gzipped(t, plain.Lay(unprovable(largeFrames(5))).Bytes, true)).wantMarks(2, variants.Doubtful)
}

func TestAFindingThatAUsersVariantCausesMarksItsOwnPacket(t *testing.T) {
	const lengthened = 20
	format := synth.Standard(synth.Little)
	format.Magic = 0x12345678
	format.SnapLen = 100
	file := format.Lay(synth.NewSource(1, synth.Small).Take(40))
	lengthen := func(packet *variants.Record, _ []byte, _ *variants.FileHeader) {
		if packet.Time == file.Packets[lengthened].Time {
			packet.Data = make([]byte, 200)
		}
	}
	options := repair.Options{}
	options.Hints.Dialects = []variants.Dialect{{Name: "own", Magic: format.Magic, RecordHeaderSize: 16, Adjust: lengthen}}
	result := readtest.Read(t, file.Bytes, options)
	result.WantFinding(t, repair.KindSnapLenTooSmall)
	if got := result.Findings[0].Offset; got != int64(file.Starts[lengthened]) || len(result.Packets) != len(file.Packets) {
		t.Errorf("the finding is at byte %d, want %d; %d packets", got, file.Starts[lengthened], len(result.Packets))
	}
}
