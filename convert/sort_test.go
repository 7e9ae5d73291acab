package convert_test

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

func sortedByTime(packets []synth.Packet) []synth.Packet {
	return slices.SortedStableFunc(slices.Values(packets), func(a, b synth.Packet) int { return cmp.Compare(a.Time, b.Time) })
}

// sortFile sorts a file from an offset on.
func sortFile(t *testing.T, in []byte, offset int64, format convert.Format) ([]byte, convert.Result, error) {
	t.Helper()
	file, err := os.Open(write(t, "in", in))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := file.Seek(offset, io.SeekStart); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	result, err := convert.Stream(t.Context(), &out, file, writing(convert.Target{Sort: true, Format: format}))
	return out.Bytes(), result, err
}

func TestALargeFileThatIsNearlyInOrderNeedsNoTemporaryFile(t *testing.T) {
	r := synth.Rand(1)
	packets := slices.Repeat(synth.NewSource(1, synth.Large).Take(100), 240) // more than is sorted in memory
	packets = synth.Retime(packets, func(i int, _ int64) int64 { return 17e17 + (int64(i)+r.Int64N(50))*1000 })
	want := sortedByTime(packets)
	nearly := standard.Lay(packets).Bytes

	// Reading has begun at the second of two files here, and the first is in order.
	first := standard.Lay(sortedByTime(disordered(1, 10))).Bytes
	late := standard.Lay(append(slices.Clone(want[1:]), want[0])).Bytes
	out, _, err := sortFile(t, append(first, late...), int64(len(first)), convert.Pcap)
	if err != nil {
		t.Fatal(err)
	}
	wantPackets(t, strictly(t, out).Packets, sortedByTime(append(slices.Clone(want[1:]), want[0])))

	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing)
	if _, _, err := sortFile(t, late, 0, convert.Pcap); err == nil {
		t.Fatal("a packet that is far out of order needed no temporary file, so the rest proves nothing")
	}
	out, result, err := sortFile(t, nearly, 0, convert.Pcap)
	if err != nil {
		t.Fatal(err)
	}
	wantBytes(t, out, standard.Lay(want).Bytes)
	wantFinding(t, result, repair.KindPacketsSorted)
	out, _, err = sortFile(t, ng.Lay(packets).Bytes, 0, convert.Pcapng)
	if err != nil {
		t.Fatal(err)
	}
	wantBytes(t, out, ng.Lay(want).Bytes)
}
