package carve

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
)

func TestExtentsAreJoinedInAnyOrder(t *testing.T) {
	for _, format := range both {
		file := format.Lay(large(1, 40))
		whole := stored(file.Bytes)
		a, b, c := whole[:4*usualCluster], whole[4*usualCluster:9*usualCluster], whole[9*usualCluster:]
		other := noise(1, usualCluster)
		for _, parts := range [][][]byte{{a, other, b, other, c}, {c, b, a}, {a, c, b}, {b, make([]byte, 3<<20), a, c}} {
			got := expect(t, imageOf(parts...), file.Packets)[0]
			if !bytes.Equal(read(t, string(got.Path)), file.Bytes) || got.Gaps != 0 || len(got.Extents) != 3 {
				t.Errorf("not the file: %+v", got)
			}
		}
	}
}

func TestExtentsAreJoinedWhereARecordHeaderIsCut(t *testing.T) {
	for _, format := range both {
		file := format.Lay(traffic(1, 2000))
		tried := 0
		for _, start := range file.Starts[20:1980] {
			at := start + -start&(sectorSize-1)
			if at == start || at-start >= 16 || tried == 8 {
				continue
			}
			tried++
			image := imageOf(stored(file.Bytes[at:]), noise(1, usualCluster), file.Bytes[:at], noise(2, 600))
			expect(t, image, file.Packets)
		}
		if tried == 0 {
			t.Fatal("no header crosses a sector boundary")
		}
	}
}

func TestExtentIsAFragmentIfTheOneBeforeItIsGone(t *testing.T) {
	const split = 5 * usualCluster
	file := standard.Lay(large(1, 40))
	image := imageOf(stored(file.Bytes[split+usualCluster:]), file.Bytes[:split], noise(1, usualCluster))
	expect(t, image, within(file, split+usualCluster, len(file.Bytes)), within(file, 0, split))
}

func TestCapturesWrittenAtTheSameTimeAreToldApart(t *testing.T) {
	const extent = 2 * usualCluster
	first, second := standard.Lay(synth.NewSource(1, synth.Large).Take(40)), standard.Lay(synth.Traffic(2, 200))
	a, b := stored(first.Bytes), stored(second.Bytes)
	var parts [][]byte
	for at := 0; at < max(len(a), len(b)); at += extent {
		parts = append(parts, a[min(at, len(a)):min(at+extent, len(a))], b[min(at, len(b)):min(at+extent, len(b))])
	}
	expect(t, imageOf(parts...), first.Packets, second.Packets)
}

func TestDamagedStretchDoesNotEndACapture(t *testing.T) {
	const from, to = 5 * usualCluster, 8 * usualCluster
	for _, format := range both {
		file := format.Lay(large(2, 40))
		left := slices.Concat(within(file, 0, from), within(file, to, len(file.Bytes)))
		for _, damage := range [][]byte{make([]byte, to-from), noise(1, to-from)} {
			c := expect(t, imageOf(file.Bytes[:from], damage, stored(file.Bytes[to:])), left)[0]
			if c.Gaps != 1 {
				t.Errorf("%d gaps", c.Gaps)
			}
		}
		older := format.Lay(traffic(1, 100))
		expect(t, imageOf(file.Bytes[:from], older.Bytes[from-usualCluster:to-usualCluster], stored(file.Bytes[to:])),
			left, within(older, from-usualCluster, to-usualCluster))
	}
}

func TestRecordsAfterAFilesCleanEndAreNotItsOwn(t *testing.T) {
	packets := traffic(1, 60)
	next := standard.Lay(packets[20:])
	expect(t, imageOf(stored(standard.Lay(packets[:20]).Bytes), next.Bytes[next.Starts[5]:]), packets[:20], packets[25:])
}

func TestPacketThatCouldBeCutInTwoPlacesIsLeftOut(t *testing.T) {
	const cluster = 1024
	file := standard.Lay(synth.Slice(large(1, 40), 1500)) // no checksum can be checked
	// The eleventh record lies across the ends of the 15th and the 16th cluster.
	for _, split := range []int{15 * cluster, 16 * cluster} {
		image := imageOf(noise(1, cluster), file.Bytes[:split], noise(2, 3*cluster), stored(file.Bytes[split:]))
		if c := expect(t, image, slices.Concat(file.Packets[:10], file.Packets[11:]))[0]; c.Gaps != 1 {
			t.Errorf("%d gaps", c.Gaps)
		}
	}
}

func TestLaterExtentThatFitsByChanceIsNotJoined(t *testing.T) {
	// With records of 112 bytes, every seventh cluster starts at the same place in a record.
	file := standard.Lay(synth.Slice(large(1, 500), 96))
	const headEnd, middle, middleEnd, tail = 2 * usualCluster, 3 * usualCluster, 8 * usualCluster, 9 * usualCluster
	image := imageOf(stored(file.Bytes[tail:]), file.Bytes[middle:middleEnd], file.Bytes[:headEnd])
	expect(t, image, within(file, tail, len(file.Bytes)), within(file, middle, middleEnd), within(file, 0, headEnd))
}

func TestCaptureGoesOnAfterDamageOnlyNearbyAndWithItsSenders(t *testing.T) {
	const from, to = 5 * usualCluster, 8 * usualCluster
	file := standard.Lay(large(1, 40))
	image := imageOf(file.Bytes[:from], make([]byte, longestDamage+usualCluster), stored(file.Bytes[to:]))
	expect(t, image, within(file, 0, from), within(file, to, len(file.Bytes)))

	other := standard.Lay(synth.Map(file.Packets, func(_ int, p synth.Packet) synth.Packet {
		const sourceAt = 26
		p.Data = slices.Clone(p.Data)
		p.Data[sourceAt]++
		return p
	}))
	image = imageOf(file.Bytes[:from], noise(1, to-from), stored(other.Bytes[to:]))
	expect(t, image, within(file, 0, from), within(other, to, len(other.Bytes)))
}

func TestRecordsThatDivideAClusterAreNotSplicedAcrossALostOne(t *testing.T) {
	const from, to = 2 * usualCluster, 3 * usualCluster
	file := standard.Lay(synth.Slice(large(1, 200), 112))
	image := imageOf(stored(file.Bytes[to:]), file.Bytes[:from])
	expect(t, image, within(file, to, len(file.Bytes)), within(file, 0, from))
}
