package carve

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

// checked and unchecked packets: the second kind has no checksum to go by.
var kinds = map[string]func([]synth.Packet) []synth.Packet{"checked": slices.Clone[[]synth.Packet], "opaque": synth.Opaque}

func TestSlackBecomesNoPacket(t *testing.T) {
	older := standard.Lay(traffic(1, 40))
	slacks := map[string][]byte{
		"zeros":                   make([]byte, 3000),
		"noise":                   noise(1, 3000),
		"erased":                  slices.Repeat([]byte{0xff}, 3000),
		"header of a tiny packet": slices.Concat(standard.Words(7, 8, 20, 20), noise(1, 3000)),
		"one older record":        slices.Concat(older.Bytes[older.Starts[5]-9:older.Starts[6]], noise(1, 3000)),
	}
	for name, slack := range slacks {
		for kind, change := range kinds {
			for _, format := range both {
				t.Run(name+"/"+kind, func(t *testing.T) {
					file := format.Lay(change(traffic(2, 8)))
					expect(t, imageOf(file.Bytes, slack), file.Packets)
				})
			}
		}
	}
}

func TestOlderRecordsInSlackAreTheirOwnFragment(t *testing.T) {
	for _, format := range both {
		older, file := format.Lay(traffic(1, 60)), format.Lay(traffic(2, 20))
		to := older.Starts[50] + 40
		for _, from := range []int{older.Starts[10] + 30, older.Starts[10]} { // the second leaves no break in the chain
			expect(t, imageOf(file.Bytes, older.Bytes[from:to], noise(1, 2000)), file.Packets, within(older, from, to))
		}
	}
}

func TestOddTimesInASoundFileAreKept(t *testing.T) {
	backwards := slices.Concat(traffic(2, 20), traffic(1, 3))
	untimed := synth.Retime(traffic(1, 20), func(int, int64) int64 { return 0 })
	erratic := synth.Retime(traffic(1, 20), func(i int, old int64) int64 { return old + int64(i%2)*400*resync.Day })
	for _, packets := range [][]synth.Packet{backwards, untimed, erratic} {
		for _, change := range kinds {
			file := standard.Lay(change(packets))
			expect(t, imageOf(stored(file.Bytes)), file.Packets)
		}
	}
}

func TestPacketAtWhichAFileIsCutIsLeftOut(t *testing.T) {
	const cutAt = 8 * usualCluster
	for kind, change := range kinds {
		for _, format := range both {
			file := format.Lay(change(large(1, 30)))
			for name, after := range map[string][]byte{
				"end of image": nil,
				"zeros":        make([]byte, usualCluster),
				"other file":   noise(1, usualCluster),
				"text":         slices.Repeat([]byte("text "), 1000),
			} {
				t.Run(kind+"/"+name, func(t *testing.T) {
					c := expect(t, imageOf(file.Bytes[:cutAt], after), within(file, 0, cutAt))[0]
					if !c.Cut {
						t.Error("not marked as cut")
					}
				})
			}
		}
	}
}

func TestCutInsideASectorIsToldByChecksumOrZeros(t *testing.T) {
	file := standard.Lay(large(1, 30))
	expect(t, imageOf([]byte{1}, file.Bytes[:file.Starts[20]-5], noise(1, 2000)), file.Packets[:19])
	file = standard.Lay(synth.Opaque(file.Packets))
	expect(t, imageOf(file.Bytes[:file.Starts[20]-100], make([]byte, 2000)), file.Packets[:19])
}

func TestCutFileDoesNotSwallowTheNext(t *testing.T) {
	cut, next := standard.Lay(large(1, 9)), standard.Lay(traffic(2, 9))
	expect(t, imageOf(cut.Bytes[:cut.Starts[8]+100], next.Bytes), cut.Packets[:8], next.Packets)
}

func TestLastPacketThatIsUnlikeTheNoiseAfterItIsKept(t *testing.T) {
	packets := synth.Map(large(1, 3), func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Repeat([]byte("ab"), len(p.Data)/2)
		return p
	})
	expect(t, imageOf(standard.Lay(packets).Bytes, noise(1, 2000)), packets)
}

func TestBlockThatEndsWithAnotherFilesTrailerIsLeftOut(t *testing.T) {
	const from, to = usualCluster, 2 * usualCluster
	file, other := ng.Lay(synth.Slice(large(1, 99), 100)), ng.Lay(synth.Slice(large(2, 99), 100))
	rest := other.Bytes[to:other.Starts[len(within(other, 0, to))+1]]
	expect(t, imageOf(file.Bytes[from:to], rest, noise(1, usualCluster)), within(file, from, to))
}
