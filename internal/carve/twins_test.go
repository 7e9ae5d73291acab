package carve

import (
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

// expectUnmixed checks that no file has packets of two captures, which their times tell apart, and that most are back.
func expectUnmixed(t *testing.T, disk []byte, files ...synth.File) {
	t.Helper()
	owners := map[int64]int{}
	for i, f := range files {
		for _, p := range f.Packets {
			owners[p.Time] = i
		}
	}
	captures, _, err := carveWith(t, imageOf(disk), Options{})
	if err != nil {
		t.Fatal(err)
	}
	back := 0
	for _, c := range captures {
		packets := packetsIn(t, string(c.Path))
		back += len(packets)
		if slices.ContainsFunc(packets, func(p synth.Packet) bool { return owners[p.Time] != owners[packets[0].Time] }) {
			t.Errorf("two captures in one file: %v", c.Extents)
		}
	}
	if 4*back < 3*len(owners) {
		t.Errorf("%d of %d packets are back", back, len(owners))
	}
}

// Two interfaces of a router see the same packets, so a checksum passes over the parts of two files.
func TestChecksumProvesNothingIfTwoCapturesHoldThePacket(t *testing.T) {
	const split = 4 * usualCluster
	packets := large(1, 40)
	for name, format := range both {
		a, b := format.Lay(retimed(packets, 0)), format.Lay(retimed(packets, 1000))
		other := noise(1, usualCluster)
		t.Run(name+" apart", func(t *testing.T) {
			heads := slices.Concat(b.Bytes[:split], other, a.Bytes[:split], other)
			expectUnmixed(t, slices.Concat(heads, stored(a.Bytes[split:]), stored(b.Bytes[split:])), a, b)
		})
		t.Run(name+" in turns", func(t *testing.T) {
			turns := weave(split, a, b)
			expectUnmixed(t, slices.Concat(turns[:3*split], other, turns[3*split:]), a, b)
		})
	}
}

// With records of one size that divides a cluster, those of both files read as one row.
func TestTwinsWithRecordsOfOneSizeStayApart(t *testing.T) {
	for name, format := range both {
		for _, clusters := range []int{1, 2} {
			t.Run(fmt.Sprint(name, clusters), func(t *testing.T) {
				overhead := len(format.AppendRecord(nil, synth.Packet{}))
				packets := synth.Slice(large(1, 400), 128-overhead)
				a, b := format.Lay(retimed(packets, 0)), format.Lay(retimed(packets, 1000))
				turns := weave(clusters*usualCluster, a, b)
				expectUnmixed(t, slices.Concat(turns[:20*usualCluster], noise(1, usualCluster), turns[20*usualCluster:]), a, b)
			})
		}
	}
}

func TestRecordsThatStepBackBesideAnotherCaptureStayApart(t *testing.T) {
	const split = 2 * usualCluster
	packets := synth.Slice(large(1, 150), 96)
	a, b := standard.Lay(retimed(packets, 0)), standard.Lay(retimed(packets, 1000-resync.Second/50))
	third := standard.Lay(onNetwork(1, retimed(packets, 2000)))
	// The rest of a and the start of b are gone, so nothing else fits where the one runs into the other.
	other := noise(1, usualCluster)
	expect(t, imageOf(third.Bytes[:split], other, a.Bytes[:split], b.Bytes[split:2*split], other),
		within(third, 0, split), within(a, 0, split), within(b, split, 2*split))
}

func TestTwoCopiesInPiecesBothComeBack(t *testing.T) {
	file := standard.Lay(retimed(synth.Traffic(1, 200), 0))
	whole, other := stored(file.Bytes), noise(1, usualCluster)
	const late = 10 * usualCluster
	for early := usualCluster; early < late-usualCluster; early += usualCluster {
		t.Run(fmt.Sprint(early), func(t *testing.T) {
			image := imageOf(whole[:early], other, whole[:late], other, whole[early:], other, whole[late:])
			expect(t, image, file.Packets, file.Packets)
		})
	}
}

// seenByRouter gives packets the link addresses of a router's other port, which no checksum covers.
func seenByRouter(packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Clone(p.Data)
		for at := range 12 {
			p.Data[at] += 7
		}
		return p
	})
}

// Where one twin's extent is gone, the other's is the only one that fits, and it passes the checksum.
func TestTwinsStayApartWhicheverExtentIsGone(t *testing.T) {
	const extent, turns = 2 * usualCluster, 8
	packets := synth.Traffic(1, 400)
	for name, format := range both {
		for seen, same := range map[string][]synth.Packet{"bridge": packets, "router": seenByRouter(packets)} {
			a, b := format.Lay(retimed(packets, 0)), format.Lay(retimed(same, 1000))
			for gone := range turns {
				t.Run(fmt.Sprint(name, " ", seen, gone), func(t *testing.T) {
					disk := weave(extent, a, b)
					copy(disk[gone*extent:], noise(1, extent))
					expectUnmixed(t, disk, a, b)
				})
			}
		}
	}
}

// One twin's extent runs straight into the other's next, and the extent that shows it lies further on.
func TestTwinsThatRunIntoEachOtherStayApart(t *testing.T) {
	const extent = 2 * usualCluster
	packets := synth.Traffic(1, 400)
	for name, format := range both {
		for seen, same := range map[string][]synth.Packet{"bridge": packets, "router": seenByRouter(packets)} {
			a, b := format.Lay(retimed(packets, 0)), format.Lay(retimed(same, 1000))
			part := func(f synth.File, i int) []byte { return f.Bytes[i*extent : (i+1)*extent] }
			other := noise(1, usualCluster)
			t.Run(name+" "+seen, func(t *testing.T) {
				disk := slices.Concat(part(a, 0), other, part(b, 0), other, part(a, 1), part(b, 2), other,
					stored(a.Bytes[2*extent:]), stored(b.Bytes[3*extent:]))
				expectUnmixed(t, disk, a, b)
			})
		}
	}
}

func TestTwinsWithTheirOwnLinkAddressesComeBackByteForByte(t *testing.T) {
	packets := synth.Traffic(1, 390)
	for _, format := range both {
		a, b := format.Lay(retimed(packets, 0)), format.Lay(retimed(seenByRouter(packets), 1000))
		expectFiles(t, weave(2*usualCluster, a, b), a, b)
	}
}

func TestTwinsInOnePieceComeBackByteForByte(t *testing.T) {
	packets := synth.Traffic(1, 400)
	for _, format := range both {
		a, b := format.Lay(retimed(packets, 0)), format.Lay(retimed(packets, 1000))
		expectFiles(t, slices.Concat(stored(a.Bytes), stored(b.Bytes)), a, b)
	}
}
