package carve

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

// expectUnmixed checks that no file has packets of two captures, which their times tell apart, and that most are back,
// unchanged and only once. It returns the share of those.
func expectUnmixed(t *testing.T, disk []byte, files ...synth.File) float64 {
	t.Helper()
	owners, missing := map[int64]int{}, map[int64][]byte{}
	for i, f := range files {
		for _, p := range f.Packets {
			owners[p.Time] = i
			missing[p.Time] = p.Data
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
		for _, p := range packets {
			if !bytes.Equal(p.Data, missing[p.Time]) {
				t.Errorf("a packet is wrong or repeated: %v", c.Extents)
			}
			delete(missing, p.Time)
		}
		if slices.ContainsFunc(packets, func(p synth.Packet) bool { return owners[p.Time] != owners[packets[0].Time] }) {
			t.Errorf("two captures in one file: %v", c.Extents)
		}
	}
	if 4*back < 3*len(owners) {
		t.Errorf("%d of %d packets are back", back, len(owners))
	}
	return float64(back) / float64(len(owners))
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

// sampleOf returns a sample of packets that each repeat one byte, after link addresses that repeat another.
func sampleOf(link byte, fills ...byte) (s sample) {
	for _, fill := range fills {
		start := slices.Concat(bytes.Repeat([]byte{link}, 12), bytes.Repeat([]byte{fill}, sampledBytes-12))
		s.add(packetStart{bytes: [sampledBytes]byte(start)})
	}
	return s
}

func TestTornLastPacketDoesNotTellTwinsApart(t *testing.T) {
	if (twinSet{sampleOf(1, 3, 4, 5), sampleOf(1, 3, 4, 6)}).canBeToldApart() {
		t.Error("told apart")
	}
}

func TestNewFlowIsNoThirdCapture(t *testing.T) {
	head := &chain{closing: sampleOf(1, 9, 9), twins: twinSet{sampleOf(1, 3, 4), sampleOf(2, 3, 4)}}
	if same, _ := compareTwins(head, &chain{opening: sampleOf(2, 9, 9)}); same {
		t.Error("taken for the same twin")
	}
}

// The other twin breaks off in the head's only packet. It has the time of the packet before, and the tail's flow.
func TestTwinThatBreaksOffInALonePacketIsSeen(t *testing.T) {
	own := &trace{}
	lone := func(t *trace, time int64, fill byte) *chain {
		c := &chain{trace: t, packets: 1, opening: sampleOf(fill, fill), twins: twinSet{sampleOf(1, 3, 4), sampleOf(1, 3, 4)}}
		c.opening.starts[0].time = time
		c.closing = c.opening
		c.times = timeSpan{isSet: true, first: time, last: time, earliest: time, latest: time}
		return c
	}
	j := joiner{chains: []*chain{lone(&trace{}, 101, 8), lone(own, 100, 8), lone(own, 900, 9), lone(own, 910, 8)}}
	if !j.mayPassToTwin(3) {
		t.Error("the split would be undone")
	}
}

// Where twins may run into each other at any cluster, a packet across its end is still right if its checksum is.
func TestLargePacketsOfTwinsComeBack(t *testing.T) {
	packets := large(1, 400)
	a, b := standard.Lay(retimed(packets, 0)), standard.Lay(retimed(packets, 1000))
	if share := expectUnmixed(t, weave(8*usualCluster, a, b), a, b); share < 0.94 {
		t.Errorf("%.3f of the packets are back", share)
	}
}

func TestLonePacketThatJoinsOtherChainsGetsNoFile(t *testing.T) {
	head := &chain{end: 4000, next: &chain{}, seam: []Extent{between(4000, 4096), between(8192, 9000)}}
	if !isInsideCutPacket(&chain{start: 4000, end: 4904, packets: 1}, []*chain{head}) {
		t.Error("it would come back twice")
	}
}

func TestTwinsWithPacketsLargerThanAClusterStayApart(t *testing.T) {
	const cluster = 2 * sectorSize
	packets := large(1, 100)
	a, b := standard.Lay(retimed(packets, 0)), standard.Lay(retimed(seenByRouter(packets), 1000))
	for end := 10 * cluster; end < 20*cluster; end += cluster {
		other := noise(1, cluster)
		disk := slices.Concat(other, b.Bytes[:end], other, a.Bytes[:end], b.Bytes[end:end+cluster], other,
			stored(a.Bytes[end:]), stored(b.Bytes[end+cluster:]))
		t.Run(fmt.Sprint(end), func(t *testing.T) { expectUnmixed(t, disk, a, b) })
	}
}

func TestTwinsInTooManyClustersToSplitStayApart(t *testing.T) {
	const extent = 64 * sectorSize
	packets := slices.Repeat(synth.Slice(large(1, 8), 48), mostChains*2/3) // eight records fill a cluster
	a, b := standard.Lay(retimed(packets, 0)), standard.Lay(retimed(packets, 1000))
	expectUnmixed(t, slices.Concat(make([]byte, sectorSize), weave(extent, a, b)), a, b)
}

// With small clusters, a chain is often a single packet. In these layouts one twin runs into the other during a burst,
// which is shorter than the lag between them, or just after a header that crosses a sector boundary.
func TestTwinsInSmallClustersStayApart(t *testing.T) {
	const cluster = 2 * sectorSize
	for _, seed := range []uint64{16, 58, 68, 97, 124} {
		random := synth.Rand(seed)
		packets := synth.Traffic(seed, 300)
		now := int64(1_700_000_000e9)
		packets = synth.Retime(packets, func(int, int64) int64 { // in bursts, and at even microseconds
			now += 2000 << (random.IntN(2) * random.IntN(10))
			return now
		})
		for seen, same := range map[string][]synth.Packet{"bridge": packets, "router": seenByRouter(packets)} {
			a, b := standard.Lay(packets), standard.Lay(synth.Later(same, 41_000))
			disk := make([]byte, cluster)
			random = synth.Rand(seed)
			for rests := [][]byte{stored(a.Bytes), stored(b.Bytes)}; len(rests[0])+len(rests[1]) > 0; {
				turn := (2 + random.IntN(14)) * cluster
				for i, rest := range rests {
					size := min(len(rest), turn+random.IntN(2)*random.IntN(2)*cluster)
					disk, rests[i] = append(disk, rest[:size]...), rest[size:]
				}
			}
			t.Run(fmt.Sprint(seen, seed), func(t *testing.T) { expectUnmixed(t, disk, a, b) })
		}
	}
}

// Each cluster ends inside a record header, and the two buses look like twins but for their addresses.
func TestTwoBusesWithRecordsOfOneSizeComeBackByteForByte(t *testing.T) {
	var files []synth.File
	for bus, address := range []string{"first bus", "other one"} {
		packets := synth.Map(retimed(traffic(1, 2000), int64(bus)*300_000), func(i int, p synth.Packet) synth.Packet {
			return synth.Packet{Time: p.Time, Length: 16, Data: append([]byte(address), noise(uint64(i), 7)...)}
		})
		files = append(files, standard.WithLink(227).Lay(packets))
	}
	expectFiles(t, weave(4*usualCluster, files...), files...)
}
