package archive

import (
	"archive/zip"
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/internal/testkit/synth"
)

func eachZip(t *testing.T, test func(t *testing.T, data []byte)) {
	t.Run("stored", func(t *testing.T) { test(t, rawZipOf(t, zip.FileHeader{}, three...)) })
	t.Run("stored with descriptors", func(t *testing.T) { test(t, zipOf(t, zip.Store, three...)) })
	t.Run("deflated with descriptors", func(t *testing.T) { test(t, zipOf(t, zip.Deflate, three...)) })
}

func withoutDirectory(data []byte) []byte {
	return data[:bytes.Index(data, []byte(directorySignature))]
}

func TestSoundZip(t *testing.T) {
	eachZip(t, func(t *testing.T, data []byte) {
		selfExtracting := slices.Concat([]byte("MZ"), noise(7, 999), data)
		for _, archive := range [][]byte{data, synth.Gzip(data), selfExtracting} {
			walk(t, "x", archive).want("a dir/b c").wantData(three...).wantLoss("")
		}
	})
}

func TestZipWithoutItsDirectory(t *testing.T) {
	eachZip(t, func(t *testing.T, data []byte) {
		walk(t, "x", withoutDirectory(data)).want("a dir/b c").wantData(three...).wantLoss("directory is missing")
	})
}

func TestDataAfterAZipIsNamed(t *testing.T) {
	data := zipOf(t, zip.Deflate, three...)
	walk(t, "x", slices.Concat(data, noise(7, 999))).wantData(three...).wantLoss("999 bytes after the end")
	walk(t, "x", slices.Concat(data, make([]byte, 999))).wantData(three...).wantLoss("")
}

func TestDescriptorsWithoutSignatures(t *testing.T) {
	data := bytes.ReplaceAll(withoutDirectory(zipOf(t, zip.Deflate, three...)), []byte(descriptorSignature), nil)
	walk(t, "x", data).want("a dir/b c").wantData(three...)
}

func TestStoredZipIsNotTakenForTheLostDirectory(t *testing.T) {
	data := zipOf(t, zip.Store, three[0], file{"n.zip", zipOf(t, zip.Deflate, three[2])})
	cut := data[:bytes.LastIndex(data, []byte(descriptorSignature))+16]
	walk(t, "x", cut).want("a n.zip/c").wantLoss("directory is missing")
}

func TestCutZip(t *testing.T) {
	eachZip(t, func(t *testing.T, data []byte) {
		cut := data[:placeOf(data, three[1].data)+5000]
		walk(t, "x", cut).want("a dir/b-").wantData(three[0], file{"dir/b", three[1].data[:5000]}).wantLoss("missing")
	})
}

func TestZipChecksum(t *testing.T) {
	eachZip(t, func(t *testing.T, data []byte) {
		got := walk(t, "x", flipped(data, placeOf(data, three[1].data)+9)).want("a dir/b! c")
		got.wantData(three[0], file{"dir/b", flipped(three[1].data, 9)}, three[2])
		if f := got.members[1].Flaw().Finding(); f.Kind != "member-damaged" || !f.NeedsRepair() {
			t.Errorf("the finding is %+v", f)
		}
	})
}

func TestSpoiledMemberHeaderIsMadeUpForByTheDirectory(t *testing.T) {
	eachZip(t, func(t *testing.T, data []byte) {
		header := bytes.Index(data, []byte("dir/b")) - localHeaderSize
		walk(t, "x", flipped(data, header)).want("a c dir/b").wantData(three...).wantLoss("at odds")
	})
}

func TestUnreadableMembersAreNamed(t *testing.T) {
	for words, header := range map[string]zip.FileHeader{
		"encrypted": {Flags: flagEncrypted},
		"Deflate64": {Method: 9},
		"method 77": {Method: 77},
	} {
		got := walk(t, "x", rawZipOf(t, header, three[0])).want("a")
		if m := got.members[0]; !strings.Contains(m.Unreadable, words) || m.Encrypted != (words == "encrypted") {
			t.Errorf("%q does not say %q, or Encrypted is wrong", m.Unreadable, words)
		}
	}
}

func TestOverlappingMembersAreRefused(t *testing.T) {
	const headerOffsetAt = 42
	data := rawZipOf(t, zip.FileHeader{}, three...)
	last := bytes.LastIndex(data, []byte(directorySignature))
	little.PutUint32(data[last+headerOffsetAt:], 0)
	if got := walk(t, "x", data); !errors.Is(got.err, ErrLimit) || len(got.members) > 0 {
		t.Errorf("got %d members and %v", len(got.members), got.err)
	}
}

func TestMemberWithASpoiledDescriptorFlagIsNotTakenForEmpty(t *testing.T) {
	const flagsAt = 6
	data := zipOf(t, zip.Deflate, three...)
	data = data[:bytes.LastIndex(data, []byte(directorySignature))]
	data[flagsAt] = 0
	walk(t, "x", data).want("a dir/b c").wantData(three...)
}

func TestLastPartOfASplitZipIsNamed(t *testing.T) {
	const partNumberFromEnd = 18
	data := zipOf(t, zip.Store, three...)
	data = data[placeOf(data, three[1].data)+100:]
	data[len(data)-partNumberFromEnd] = 1
	walk(t, "x.zip", data).want("c").wantData(three[2]).wantLoss("split zip")
}

func TestOneSpoiledSizeIsDamageAndNoBomb(t *testing.T) {
	const compressedSizeAt = 20
	data := rawZipOf(t, zip.FileHeader{}, three...)
	little.PutUint32(data[len(withoutDirectory(data))+compressedSizeAt:], 5000)
	walk(t, "x", data).want("a dir/b c").wantData(three...).wantLoss("at odds")
}

func TestAMembersOwnHeaderGivesItsTime(t *testing.T) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	want := time.Date(2019, 11, 30, 23, 41, 58, 0, time.UTC)
	_, err := w.CreateHeader(&zip.FileHeader{Name: "a", Modified: want})
	must(t, err, w.Close())
	if got := walk(t, "x", withoutDirectory(out.Bytes())).members[0].Modified; !got.Equal(want) {
		t.Errorf("the time is %v", got)
	}
}

func TestJoinedZipsAreSound(t *testing.T) {
	program := slices.Concat([]byte("MZ"), noise(7, 999))
	first, second, third := zipOf(t, zip.Deflate, three[0]), zipOf(t, zip.Store, three[1]), zipOf(t, zip.Store, three[2])
	for _, parts := range [][][]byte{
		{first, second, third}, {program, first, second, third}, {first, make([]byte, 999), second, []byte("\n"), third},
	} {
		walk(t, "x", slices.Concat(parts...)).want("a dir/b c").wantData(three...).wantLoss("")
	}
}

func TestJoinedZipsOfOneSizeGiveTheirOwnMembers(t *testing.T) {
	twins := []file{{"a", noise(1, 100)}, {"b", noise(2, 100)}}
	joined := slices.Concat(zipOf(t, zip.Store, twins[0]), zipOf(t, zip.Store, twins[1]))
	walk(t, "x", joined).want("a b").wantData(twins...).wantLoss("")
}

func TestMembersBeforeAZipThatNoDirectoryListsAreALoss(t *testing.T) {
	program := slices.Concat([]byte("MZ"), noise(7, 999))
	first, rest := zipOf(t, zip.Deflate, three[0]), zipOf(t, zip.Deflate, three[1:]...)
	for _, parts := range [][][]byte{
		{first[:len(first)-endSize], rest}, {program, first[:len(first)-endSize], rest}, {program, first, program, rest},
	} {
		walk(t, "x", slices.Concat(parts...)).want("a dir/b c").wantData(three...).wantLoss("several archives")
	}
}
