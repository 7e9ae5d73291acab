package archive

import (
	"archive/tar"
	"bytes"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/text"
)

func TestSoundTar(t *testing.T) {
	plain := tarOf(t, three...)
	for _, data := range [][]byte{plain, synth.Gzip(plain), synth.Gzip(synth.Gzip(plain))} {
		walk(t, "x", data).want("a dir/b c").wantData(three...).wantLoss("")
	}
}

func TestJoinedTarsAreReadThrough(t *testing.T) {
	joined := slices.Concat(tarOf(t, three[0]), tarOf(t, three[1:]...))
	walk(t, "x", joined).want("a dir/b c").wantData(three...).wantLoss("")
}

func TestCutTar(t *testing.T) {
	data := tarOf(t, three...)
	at := placeOf(data, three[1].data)
	walk(t, "x", data[:at+5000]).want("a dir/b-").wantData(file{"dir/b", three[1].data[:5000]}).wantLoss("inside dir/b")
	walk(t, "x", data[:at-100]).want("a").wantLoss("later members are lost")
	walk(t, "x", data[:at-blockSize]).want("a").wantLoss("no end mark")
	packed := synth.Gzip(data)
	walk(t, "x", packed[:len(packed)/2]).want("a dir/b-").wantData(three[0]).wantLoss("gzip stream ends early")
}

func TestStartOfAHugeMemberIsNoBomb(t *testing.T) {
	var out bytes.Buffer
	must(t, tar.NewWriter(&out).WriteHeader(&tar.Header{Name: "huge", Size: 1 << 40}))
	start := file{"huge", make([]byte, spoolMemory+1)}
	walk(t, "x", append(out.Bytes(), start.data...)).want("huge-").wantData(start)
}

func TestSpoiledTarHeader(t *testing.T) {
	data := tarOf(t, three...)
	header := placeOf(data, three[1].data) - blockSize
	spoiled := flipped(data, header+105)
	for _, archive := range [][]byte{spoiled, synth.Gzip(spoiled)} {
		walk(t, "x", archive).want("a dir/b! c").wantData(three...).wantLoss("header at byte 3,584 is spoiled")
	}
	walk(t, "x", flipped(data, 105)).want("a! dir/b c").wantData(three...)

	for _, fill := range [][]byte{make([]byte, blockSize), noise(9, blockSize)} {
		overwritten := slices.Clone(data)
		copy(overwritten[header:], fill)
		got := walk(t, "x", overwritten).wantData(three[0], three[2]).wantLoss("spoiled")
		if len(got.members) != 3 || !bytes.Contains(got.data[got.members[1].Path], three[1].data) {
			t.Errorf("the member without a header is not given whole")
		}
	}
}

func TestTarWithoutItsFirstHeaderIsKnownByName(t *testing.T) {
	data := tarOf(t, three...)
	clear(data[:blockSize])
	walk(t, "X.TAR", data).wantData(three[1:]...).wantLoss("spoiled")
	if Identify(sectionOf(data), "x") != "" {
		t.Error("any file that holds a tar header is taken for an archive")
	}
}

func TestTarThatHasLostBytes(t *testing.T) {
	data := tarOf(t, three...)
	at := placeOf(data, three[0].data)
	walk(t, "x", slices.Delete(data, at+100, at+200)).wantData(three[2]).wantLoss("spoiled")
}

func TestTarThatHasLostOrGainedBytesAtItsStart(t *testing.T) {
	data := tarOf(t, three...)
	wrapped := slices.Concat(noise(9, 128), data) // as MacBinary wraps a file
	for _, archive := range [][]byte{wrapped, synth.Gzip(wrapped)} {
		walk(t, "x.tar", archive).want("unnamed-0! a dir/b c").wantData(three...).wantLoss("before 128")
	}
	got := walk(t, "x.tar", data[blockSize+100:]).want("unnamed-0! dir/b c").wantData(three[1:]...)
	if !bytes.HasPrefix(got.data["unnamed-0"], three[0].data[100:]) {
		t.Error("the rest of the first member is not given")
	}
}

// resum gives a header its checksum, with the bytes taken as signed or unsigned.
func resum[Byte int8 | uint8](header []byte) {
	copy(header[tarSumAt:], "        ")
	sum := 0
	for _, b := range header[:blockSize] {
		sum += int(Byte(b))
	}
	copy(header[tarSumAt:], fmt.Sprintf("%6o\x00", sum))
}

func TestVersion7TarWithASignedChecksum(t *testing.T) {
	data := tarOf(t, three[0])
	copy(data, "é")
	clear(data[tarMagicAt:blockSize])
	resum[int8](data)
	walk(t, "x", data).want("é").wantLoss("")
}

func TestVersion7TarThatHasLostBytes(t *testing.T) {
	data := tarOf(t, three...)
	for _, f := range three {
		header := data[placeOf(data, f.data)-blockSize:][:blockSize]
		clear(header[tarMagicAt:])
		resum[uint8](header)
	}
	at := placeOf(data, three[0].data)
	walk(t, "x", slices.Delete(data, at+100, at+200)).wantData(three[2]).wantLoss("spoiled")
}

func TestChecksumAtTheEndCastsDoubtOnEveryMember(t *testing.T) {
	packed := synth.Gzip(tarOf(t, three...))
	walk(t, "x", flipped(packed, len(packed)-6)).want("a! dir/b! c!").wantData(three...).wantLoss("gzip data is damaged")
}

func TestLargeMemberIsSpooled(t *testing.T) {
	large := file{"large", slices.Concat(make([]byte, spoolMemory), noise(1, 100), make([]byte, 1<<19))}
	walk(t, "x", synth.Gzip(tarOf(t, large, three[0]))).want("large a").wantData(large, three[0])
}

func TestAHardLinkNamesTheLatestMemberOfThatName(t *testing.T) {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	link := &tar.Header{Name: "link", Typeflag: tar.TypeLink, Linkname: "./a.pcap"}
	for _, header := range []*tar.Header{{Name: "./a.pcap"}, link, {Name: "./a.pcap"}, link} {
		must(t, w.WriteHeader(header))
	}
	must(t, w.Close())
	got := walk(t, "x", tarOf(t, file{"n", out.Bytes()})).want("n/a.pcap n/link n/a~2.pcap n/link~2")
	for i, want := range []string{"", "n/a.pcap", "", "n/a~2.pcap"} {
		if m := got.members[i]; m.LinkedTo != want || m.HasContent() != (want == "") {
			t.Errorf("%s is linked to %q, want %q", m.Path, m.LinkedTo, want)
		}
	}
}

func TestAMemberThatBeganInAnEarlierVolumeIsFlawed(t *testing.T) {
	const typeAt = 156
	data := tarOf(t, three...)
	data[typeAt] = typeContinued
	resum[uint8](data)
	walk(t, "x", data).want("a! dir/b c")
	walk(t, "x", synth.Gzip(data)).want("a! dir/b c")
}

func TestDamagedCompressionCastsDoubtOnlyOnWhatItHolds(t *testing.T) {
	data := tarOf(t, three...)
	from, to := placeOf(data, three[1].data), placeOf(data, three[2].data)
	middle := synth.Gzip(data[from:to])
	joined := slices.Concat(synth.Gzip(data[:from]), flipped(middle, len(middle)-6), synth.Gzip(data[to:]))
	walk(t, "x", joined).want("a dir/b! c").wantData(three...)
}

func TestAnotherUsersTarInAPacketIsNoMember(t *testing.T) {
	sent := tarOf(t, file{"sent", noise(5, 10)})
	copy(sent[tarUserNameAt:], "another")
	resum[uint8](sent)
	transfer := file{"transfer", slices.Concat(noise(6, 100), sent, noise(7, 100))}
	data := tarOf(t, three[0], transfer, three[2])
	spoiled := flipped(data, placeOf(data, transfer.data)-blockSize+105)
	walk(t, "x", spoiled).want("a transfer! c").wantData(transfer)
}

// blocked fills an archive's last record, of some blocks.
func blocked(archive []byte, blocks int) []byte {
	size := blocks * blockSize
	return append(archive, make([]byte, (size-len(archive)%size)%size)...)
}

func TestJoinedTarsOfAnyBlockingAreSound(t *testing.T) {
	for _, blocks := range [][3]int{
		{1, 20, 20}, {20, 1, 20}, {3, 3, 3}, {7, 7, 7}, {33, 33, 33}, {200, 200, 200}, {64, 126, 2048}, {33, 20, 1},
		{20, 20, 33}, {50, 33, 20}, {17, 29, 41}, {8, 100, 1}, {3, 1, 1}, {33, 1, 1}, {20, 100, 1}, {1, 37, 1},
	} {
		t.Run(fmt.Sprint(blocks), func(t *testing.T) {
			var joined []byte
			for i, f := range three {
				joined = append(joined, blocked(tarOf(t, f), blocks[i])...)
			}
			walk(t, "x", joined).want("a dir/b c").wantData(three...).wantLoss("")
		})
	}
}

func TestZeroedMembersAreALossAtAUsualBlocking(t *testing.T) {
	files := append(slices.Clone(three), file{"d", noise(4, 9000)}, file{"e", noise(5, 100)})
	for _, blocks := range []int{20, 64} {
		data := blocked(tarOf(t, files...), blocks)
		for _, i := range []int{1, 3} {
			clear(data[placeOf(data, files[i].data)-blockSize : placeOf(data, files[i+1].data)-blockSize])
		}
		walk(t, "x", data).want("a c e").wantLoss("before byte 74,240, where members may have been; zeros stand")
		walk(t, "x", data[:placeOf(data, files[4].data)+1]).want("a c e-").wantLoss("zeros stand")
	}
}

func TestNoZeroedMemberIsPassedOverInSilence(t *testing.T) {
	for _, blocks := range []int{1, 3, 7, 17, 20} {
		for size := blockSize; size <= defaultBlocking*blockSize; size += blockSize {
			middle := file{"middle", noise(2, size)}
			data := blocked(tarOf(t, three[0], middle, three[2]), blocks)
			clear(data[placeOf(data, middle.data)-blockSize:][:blockSize+size])
			if got := walk(t, "x", data).want("a c"); len(got.losses) == 0 {
				got.wantNote(text.Number(blockSize+size) + " zero bytes in 1 place, from byte 3,584:")
			}
		}
	}
}

func TestZerosAtTheEndAreNotedIfNoUsualRecordNeedsThem(t *testing.T) {
	for _, blocks := range []int{1, 7, 20, 126} {
		walk(t, "x", blocked(tarOf(t, three...), blocks)).wantLoss("").wantNote("")
	}
	data := blocked(tarOf(t, three[:2]...), defaultBlocking)
	clear(data[placeOf(data, three[1].data)-blockSize:])
	walk(t, "x", data).want("a").wantLoss("").wantNote("78,336 zero bytes")
	walk(t, "x", tarOf(t, file{"n", data})).want("n/a").wantNote("from byte 3,584 of n:")
}
