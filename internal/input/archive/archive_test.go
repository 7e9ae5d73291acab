package archive

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestNestedArchives(t *testing.T) {
	inner := file{"in.tgz", synth.Gzip(tarOf(t, three[0]))}
	data := tarOf(t, file{"mid.zip", zipOf(t, zip.Deflate, inner)}, three[2])
	walk(t, "x", data).want("mid.zip/in.tgz/a c").wantData(file{"mid.zip/in.tgz/a", three[0].data}).wantLoss("")
}

func TestDamageToANestedTarPassesToItsMembers(t *testing.T) {
	data := zipOf(t, zip.Store, file{"in.tar", tarOf(t, three[0])})
	walk(t, "x", flipped(data, placeOf(data, three[0].data))).want("in.tar/a!").wantLoss("in in.tar, it fails its CRC")
}

func TestNestingIsLimited(t *testing.T) {
	data := tarOf(t, three[0])
	for range MostLevels - 1 {
		data = tarOf(t, file{"n", data})
	}
	walk(t, "x", data).want("n/n/n/a")
	got := walk(t, "x", tarOf(t, file{"n", data})).want("n/n/n/n")
	if !errors.Is(got.members[0].Refusal, ErrLimit) {
		t.Errorf("the refusal is %v", got.members[0].Refusal)
	}
}

func TestMembersAreLimited(t *testing.T) {
	got := walk(t, "x", rawZipOf(t, zip.FileHeader{}, slices.Repeat([]file{{name: "a"}}, MostMembers+1)...))
	if !errors.Is(got.err, ErrLimit) || len(got.members) > 0 {
		t.Errorf("got %d members and %v", len(got.members), got.err)
	}
}

// walkWithin reads all members of an archive that may unpack to some size.
func walkWithin(t *testing.T, budget int64, data []byte) error {
	walker := &Walker{ctx: t.Context(), names: names{}, budget: budget, SpoolDir: t.TempDir()}
	walker.Visit = func(m *Member) error {
		_, first := m.Content()
		_, second := m.Content()
		return cmp.Or(first, second)
	}
	(&level{walker: walker, file: sectionOf(data), depth: 1}).walk(Identify(sectionOf(data), "x"))
	return walker.failure
}

func TestEachWayOfUnpackingCountsOnceTowardsTheLimit(t *testing.T) {
	const size = 1 << 20
	zeros := file{"zeros", make([]byte, size)}
	compressed := file{"zeros.gz", synth.Gzip(zeros.data)}
	half := file{"half.gz", synth.Gzip(zeros.data[:size/2])}
	skippable := append(little.AppendUint32([]byte("P*M\x18"), spoolMemory), make([]byte, spoolMemory)...)
	for name, data := range map[string][]byte{
		"compressed tar":      synth.Gzip(tarOf(t, zeros)),
		"deflate":             zipOf(t, zip.Deflate, zeros),
		"nested":              tarOf(t, file{"in.tgz", synth.Gzip(tarOf(t, zeros))}),
		"member of a tar":     tarOf(t, compressed),
		"member of a zip":     zipOf(t, zip.Deflate, compressed),
		"nested member":       zipOf(t, zip.Store, file{"in.tar", tarOf(t, compressed)}),
		"two members":         tarOf(t, half, half),
		"two layers":          tarOf(t, file{"zeros.gz.gz", synth.Gzip(compressed.data)}),
		"after damage":        tarOf(t, file{"x.gz", slices.Concat(flipped(half.data, len(half.data)-6), half.data)}),
		"after a large frame": tarOf(t, file{"x.zst", slices.Concat(skippable, compressed.data)}),
	} {
		if err := walkWithin(t, size-1, data); !errors.Is(err, ErrLimit) {
			t.Errorf("%s: beyond the limit, the walk ends with %v", name, err)
		}
		if err := walkWithin(t, size+size/8, data); err != nil {
			t.Errorf("%s: within the limit, the walk ends with %v", name, err)
		}
	}
}

func TestEveryCodecOfAMemberCountsTowardsTheLimit(t *testing.T) {
	zeros := make([]byte, 1<<18)
	for _, command := range [][]string{
		{"zstd", "-c"}, {"xz", "-0c"}, {"xz", "-0c", "-Flzma"}, {"bzip2", "-c"}, {"lz4", "-c"}, {"compress", "-c"},
	} {
		data := tarOf(t, file{"zeros", peer.Run(t, zeros, command[0], command[1:]...)})
		if err := walkWithin(t, int64(len(zeros)-1), data); !errors.Is(err, ErrLimit) {
			t.Errorf("%v: the walk ends with %v", command, err)
		}
	}
}

func TestAMemberThatIsOnlyLookedAtIsNotUnpacked(t *testing.T) {
	data := tarOf(t, file{"disk.img.gz", synth.Gzip(make([]byte, 1<<20))}, three[0])
	var cheap []bool
	walker := &Walker{ctx: t.Context(), names: names{}, budget: 1}
	walker.Visit = func(m *Member) error {
		_, isAll, err := m.Start()
		cheap = append(cheap, isAll)
		return err
	}
	(&level{walker: walker, file: sectionOf(data), depth: 1}).walk(Tar)
	if walker.failure != nil || !slices.Equal(cheap, []bool{false, true}) {
		t.Errorf("Start says %v, and the walk ends with %v", cheap, walker.failure)
	}
}

// A badDisk fails to read one byte.
type badDisk struct {
	data []byte
	at   int64
}

func (d badDisk) ReadAt(p []byte, offset int64) (int, error) {
	if offset <= d.at && d.at < offset+int64(len(p)) {
		return 0, syscall.EIO
	}
	return bytes.NewReader(d.data).ReadAt(p, offset)
}

func TestReadErrorIsNotTakenForDamage(t *testing.T) {
	for format, data := range map[Format][]byte{Tar: synth.Gzip(tarOf(t, three...)), Zip: zipOf(t, zip.Deflate, three...)} {
		got := walkFile(t, io.NewSectionReader(badDisk{data: data, at: 70_000}, 0, int64(len(data))), format)
		if !errors.Is(got.err, syscall.EIO) {
			t.Errorf("%s: the walk ends with %v", format, got.err)
		}
	}
}

func TestPathsLeadOnlyDown(t *testing.T) {
	given := names{}
	for _, c := range [][2]string{
		{"../../a.pcap", "a.pcap"},
		{"/a.pcap", "a~2.pcap"},
		{"a~3.pcap", "a~3.pcap"},
		{"./a.pcap", "a~4.pcap"},
		{`C:\dir\..\b`, "dir/b"},
		{"..", "unnamed"},
		{"d/pcapmend-journal.jsonl", "d/_pcapmend-journal.jsonl"},
		{".pcapmend.journals", "_.pcapmend.journals"},
	} {
		if got := given.pathFor(nil, c[0]); got != c[1] {
			t.Errorf("%q gives %q, want %q", c[0], got, c[1])
		}
	}
	long := safePath(strings.Repeat("deep/", 2000) + strings.Repeat("n", 300) + ".pcap.gz")
	if len(long) > 800 || len(filepath.Base(long)) > 255 || !strings.HasSuffix(long, ".pcap.gz") {
		t.Errorf("a long name gives %q", long)
	}
	if got := escapeUnportable("a:\xe9é."); got != "a%3A%E9é%2E" {
		t.Errorf("escaped as %q", got)
	}
}

// Whatever the damage, a zip member without a flaw is exact, and no walk fails.
func TestRandomDamage(t *testing.T) {
	small := []file{{"a", noise(1, 300)}, {"b", bytes.Repeat([]byte("text "), 200)}, {"c", noise(3, 100)}}
	for format, sound := range map[Format][]byte{Tar: tarOf(t, small...), Zip: zipOf(t, zip.Deflate, small...)} {
		random := rand.New(rand.NewPCG(1, 2))
		for range 500 {
			data := slices.Clone(sound)
			copy(data[random.IntN(len(data)):], noise(byte(random.Int()), 1+random.IntN(8)))
			if random.IntN(2) == 0 {
				data = data[:random.IntN(len(data))]
			}
			got := walkFile(t, sectionOf(data), format)
			if got.err != nil && !errors.Is(got.err, ErrLimit) {
				t.Fatal(got.err)
			}
			for _, m := range got.members {
				isExact := slices.ContainsFunc(small, func(f file) bool { return bytes.Equal(f.data, got.data[m.Path]) })
				if format == Zip && m.HasContent() && m.Flaw() == nil && !isExact {
					t.Fatalf("%s is wrong, and has no flaw", m.Path)
				}
			}
		}
	}
}

func TestItsOwnChecksumClearsAMemberOfItsParentsDamage(t *testing.T) {
	data := zipOf(t, zip.Store, file{"in.zip", zipOf(t, zip.Store, three...)})
	walk(t, "x", flipped(data, placeOf(data, three[1].data))).want("in.zip/a in.zip/dir/b! in.zip/c")
}

func TestAKeptMemberOutlivesItsParentsSpool(t *testing.T) {
	inner := tarOf(t, three[0], file{"filler", make([]byte, spoolMemory)})
	var kept *Spool
	walker := &Walker{SpoolDir: t.TempDir(), Excludes: func(path string) bool { return path == "in.tar/filler" }}
	walker.Visit = func(m *Member) (err error) {
		kept, err = m.Keep()
		return err
	}
	_, err := walker.Walk(t.Context(), sectionOf(zipOf(t, zip.Store, file{"in.tar", inner})), Zip)
	must(t, err)
	defer kept.Close()
	if got, err := io.ReadAll(kept.Content()); err != nil || !bytes.Equal(got, three[0].data) {
		t.Errorf("%d bytes were kept, of a or of the member that is excluded by its path: %v", len(got), err)
	}
}

func TestALineEndAfterAnArchiveIsNoLoss(t *testing.T) {
	for _, data := range [][]byte{tarOf(t, three...), synth.Gzip(tarOf(t, three...)), zipOf(t, zip.Deflate, three...)} {
		walk(t, "x", append(data, "\r\n"...)).want("a dir/b c").wantData(three...).wantLoss("")
	}
}
