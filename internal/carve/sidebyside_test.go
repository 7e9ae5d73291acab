package carve

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

// weave lays files out as a disk does when they grow side by side, in turns of some size.
func weave(size int, files ...synth.File) []byte {
	var disk []byte
	for at, more := 0, true; more; at += size {
		more = false
		for _, f := range files {
			part := f.Bytes[min(at, len(f.Bytes)):min(at+size, len(f.Bytes))]
			disk = append(disk, part...)
			disk = append(disk, make([]byte, -len(part)&(min(size, usualCluster)-1))...)
			more = more || len(part) > 0
		}
	}
	return disk
}

// onNetwork gives packets the addresses of another network. Their checksums are then wrong.
func onNetwork(network byte, packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Clone(p.Data)
		for _, at := range []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 26, 27, 28, 30, 31, 32} {
			p.Data[at] += network
		}
		return p
	})
}

// ofBus returns packets of a link type that only a file header can tell: an address, and some noise.
func ofBus(address string, packets []synth.Packet) []synth.Packet {
	return synth.Map(synth.Opaque(packets), func(_ int, p synth.Packet) synth.Packet {
		copy(p.Data, address)
		return p
	})
}

func expectFiles(t *testing.T, disk []byte, files ...synth.File) {
	t.Helper()
	var want [][]synth.Packet
	for _, f := range files {
		want = append(want, f.Packets)
	}
	for i, c := range expect(t, imageOf(disk), want...) {
		if !bytes.Equal(read(t, string(c.Path)), files[i].Bytes) {
			t.Errorf("file %d differs: %+v", i, c)
		}
	}
}

func TestFilesThatGrewSideBySideComeBackByteForByte(t *testing.T) {
	nano := synth.Variant("nanosecond", synth.Little)
	for _, extent := range []int{usualCluster, 8 * usualCluster} {
		for _, apart := range []int64{0, 400 * resync.Day} {
			t.Run(fmt.Sprint(extent, apart), func(t *testing.T) {
				at := func(i uint64) []synth.Packet {
					return synth.Later(synth.Traffic(i, 600), int64(i)*apart+resync.Second/4)
				}
				files := []synth.File{
					standard.Lay(at(1)),
					standard.Lay(synth.Slice(onNetwork(1, at(2)), 96)),
					standard.WithLink(uint32(linktype.PPP) + 200).Lay(ofBus("controller 1", at(3))),
					nano.Lay(synth.Refine(at(4))),
					ng.Lay(at(5)),
					ng.Lay(synth.Slice(onNetwork(2, at(6)), 96)),
					ng.WithLink(uint32(linktype.Raw)).Lay(synth.Relink(at(7), "")),
				}
				expectFiles(t, weave(extent, files...), files...)
			})
		}
	}
}

// Where the size of all records divides a cluster, each file's records lead straight into the next file's.
func TestRecordsThatChainIntoAnotherFileAreToldApart(t *testing.T) {
	for name, format := range both {
		for _, apart := range []int64{0, 400 * resync.Day} {
			t.Run(fmt.Sprint(name, apart), func(t *testing.T) {
				overhead := len(format.AppendRecord(nil, synth.Packet{}))
				var files []synth.File
				for i := range 3 {
					packets := synth.Later(synth.NewSource(uint64(i), synth.Large).Take(300), int64(i)*apart)
					files = append(files, format.Lay(synth.Slice(onNetwork(byte(i), packets), 128-overhead)))
				}
				expectFiles(t, weave(usualCluster, files...), files...)
			})
		}
	}
}

func TestExtentsThatFitEquallyWellAreNotJoined(t *testing.T) {
	const split = 2 * usualCluster
	packets := synth.Slice(large(1, 150), 96) // as two interfaces of one router see them
	a, b := standard.Lay(retimed(packets, 0)), standard.Lay(retimed(packets, 1000))
	other := noise(1, usualCluster)
	expect(t, imageOf(a.Bytes[:split], b.Bytes[:split], other, stored(a.Bytes[split:]), stored(b.Bytes[split:])),
		within(a, 0, split), within(b, 0, split), within(a, split, len(a.Bytes)), within(b, split, len(b.Bytes)))
}

func TestRecordsThatChainByChanceAreNotTakenForOneFile(t *testing.T) {
	const split = 2 * usualCluster
	packets := synth.Slice(large(1, 150), 96)
	a, b := standard.Lay(retimed(packets, 0)), standard.Lay(retimed(packets, 1000))
	// Nothing in the records shows that the first part of b runs into the second of a.
	other := noise(1, usualCluster)
	expect(t, imageOf(a.Bytes[:split], b.Bytes[:split], a.Bytes[split:2*split], other, b.Bytes[split:2*split]),
		within(a, 0, split), within(b, 0, split), within(a, split, 2*split), within(b, split, 2*split))
}

// retimed sends a packet about each millisecond.
func retimed(packets []synth.Packet, offset int64) []synth.Packet {
	return synth.Retime(packets, func(i int, _ int64) int64 {
		return 1_700_000_000e9 + int64(i*1000+i*i%97)*1000 + offset
	})
}

func TestSoundFileWithOddCrossingsStaysWholeBesideItsOwnRemains(t *testing.T) {
	packets := synth.Slice(synth.NewSource(1, synth.Large).Take(400), 112)
	packets = synth.Retime(packets, func(i int, old int64) int64 { return old - int64(i%32/31)*resync.Second/100 })
	file := standard.Lay(packets)
	const from, to = 3 * usualCluster, 6 * usualCluster
	captures, _, err := carveWith(t, imageOf(stored(file.Bytes), file.Bytes[from:to], noise(1, usualCluster)), Options{})
	if err != nil || len(captures) < 2 {
		t.Fatalf("%+v, %v", captures, err)
	}
	check(t, captures[:1], packets)
}

func TestFragmentBorrowsTheHeaderOfTheCaptureWhoseClockItContinues(t *testing.T) {
	const lost, kept = 2 * usualCluster, 4 * usualCluster
	const one, other variants.LinkType = 209, 227
	for _, format := range both {
		a := format.WithLink(uint32(one)).Lay(ofBus("controller 1", synth.Traffic(1, 200)))
		b := format.WithLink(uint32(other)).Lay(ofBus("bus no. two", synth.Traffic(2, 200)))
		image := imageOf(a.Bytes[:lost], b.Bytes[:lost], make([]byte, 3<<20), stored(b.Bytes[kept:]), stored(a.Bytes[kept:]))
		got := expect(t, image,
			within(a, 0, lost), within(b, 0, lost), within(b, kept, len(b.Bytes)), within(a, kept, len(a.Bytes)))
		if got[2].LinkTypes[0] != other || got[2].Header.Offset != lost || got[3].LinkTypes[0] != one || !got[3].Fragment {
			t.Errorf("%+v", got)
		}
	}
}

func TestFragmentBorrowsNoHeaderInDoubt(t *testing.T) {
	const kept = 4 * usualCluster
	packets := ofBus("controller 1", synth.Traffic(1, 200))
	fragment := stored(standard.Lay(packets).Bytes[kept:])
	as := func(link uint32, packets []synth.Packet) []byte {
		return stored(standard.WithLink(link).Lay(packets).Bytes)
	}
	for name, others := range map[string][]byte{
		"two link types fit": slices.Concat(as(209, packets[:9]), as(227, packets[:9])),
		"unlike packets":     as(209, ofBus("bus no. two", packets[:9])),
		"another clock":      as(209, synth.Later(packets[:9], -3*resync.Day)),
		"a later capture":    as(209, synth.Later(packets[:9], resync.Minute)),
		"another unit":       stored(synth.Variant("nanosecond", synth.Little).WithLink(209).Lay(packets[:9]).Bytes),
		"no Ethernet frames": as(1, synth.Traffic(1, 9)),
	} {
		captures, _, err := carveWith(t, imageOf(others, fragment), Options{})
		if err != nil || captures[len(captures)-1].Status != NoLinkType {
			t.Errorf("%s: %+v, %v", name, captures, err)
		}
	}
}

// btrfs writes the last cluster anew, in another place, each time that the file is synced.
func TestCopiesOfAGrowingClusterGiveEachPacketOnce(t *testing.T) {
	for _, format := range both {
		file := format.Lay(synth.Slice(synth.Traffic(1, 300), 96))
		for _, unwritten := range []int{0, 9} { // of the last record at each sync
			var disk []byte
			written := 0
			for i := 60; i <= len(file.Packets); i += 12 {
				end := file.Starts[i] - min(unwritten, len(file.Packets)-i)
				disk = append(disk, stored(file.Bytes[written&^(usualCluster-1):end])...)
				written = end
			}
			expectFiles(t, disk, file)
		}
	}
}

func TestNoTimeIsTakenFromAnotherFilesCluster(t *testing.T) {
	file := standard.Lay(traffic(1, 3000))
	tried := 0
	for i, start := range file.Starts[:2900] {
		inOther := -start & (sectorSize - 1)
		if inOther == 0 || inOther > 6 {
			continue
		}
		tried++
		// The other file's cluster ends with the start of a header whose time is a little later.
		foreign := standard.AppendRecord(nil, synth.Later(file.Packets[i:i+1], 7*resync.Second+resync.Second/9)[0])[:inOther]
		image := imageOf(noise(1, usualCluster-inOther), foreign, stored(file.Bytes[start+inOther:file.Starts[i+30]]))
		expect(t, image, file.Packets[i+1:i+30])
	}
	if tried == 0 {
		t.Fatal("no time crosses a sector boundary")
	}
}

func TestNoTimeIsTakenFromAHeaderThatEndsAnotherFilesCluster(t *testing.T) {
	file := standard.Lay(traffic(1, 30))
	foreign := standard.AppendRecord(nil, synth.Later(file.Packets[:1], 7*resync.Second)[0])
	header := foreign[:len(foreign)-len(file.Packets[0].Data)]
	image := imageOf(noise(1, usualCluster-len(header)), header, stored(file.Bytes[file.Starts[0]+len(header):]))
	expect(t, image, file.Packets[1:])
}

func TestSmallRecordsAreNotReadOneByteOff(t *testing.T) {
	packets := synth.Map(retimed(traffic(1, 1000), 0), func(_ int, p synth.Packet) synth.Packet {
		return synth.Packet{Time: p.Time, Length: 186, Data: []byte{0, 0, 0, 2, 0, 0, 0, 5, 0, 0, 0, 3, 0, 0, 0, 0}}
	})
	file := standard.WithLink(186).Lay(packets)
	image := slices.Concat(stored(file.Bytes[usualCluster-sectorSize+20:]), file.Bytes[:usualCluster-sectorSize+20])
	captures, _, err := carveWith(t, imageOf(image), Options{LinkType: new(variants.LinkType(186))})
	if err != nil || len(captures) != 2 || captures[0].Packets+captures[1].Packets < 999 {
		t.Errorf("%+v, %v", captures, err)
	}
}

// The length of a packet that is cut by the end of its extent leads to the third record of the file in the next cluster.
func TestCutPacketDoesNotHideTheNextFilesHeader(t *testing.T) {
	const fileHeader, recordHeader, kept = 24, 16, 100
	next := standard.WithLink(209).Lay(ofBus("bus no. two", retimed(traffic(2, 40), resync.Second)))
	packets := ofBus("controller 1", retimed(traffic(1, 2), 0))
	for i, size := range []int{usualCluster - fileHeader - 2*recordHeader - kept, kept + next.Starts[2]} {
		packets[i].Data = noise(uint64(i), size)
		packets[i].Length = uint32(size)
	}
	cut := standard.WithLink(227).Lay(packets)
	captures, _, err := carveWith(t, imageOf(cut.Bytes[:usualCluster], stored(next.Bytes)), Options{})
	if err != nil || len(captures) != 2 {
		t.Fatalf("%+v, %v", captures, err)
	}
	check(t, captures[1:], next.Packets)
}

// The two captures take turns in time only at the start. Later, an extent of one ends before that of the other starts.
func TestExtentsOfTwoCapturesAreNotJoinedAcrossAGap(t *testing.T) {
	const cluster = usualCluster
	a, b := standard.Lay(retimed(synth.Traffic(1, 400), 0)), standard.Lay(retimed(synth.Traffic(1, 450)[50:], 1000))
	other := noise(1, cluster)
	disk := slices.Concat(a.Bytes[:cluster], b.Bytes[:cluster], other,
		a.Bytes[8*cluster:10*cluster], other, b.Bytes[20*cluster:22*cluster], other)
	expect(t, imageOf(disk), within(a, 0, cluster), within(b, 0, cluster),
		within(a, 8*cluster, 10*cluster), within(b, 20*cluster, 22*cluster))
}
