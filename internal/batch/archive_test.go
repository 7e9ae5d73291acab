package batch_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	. "example.com/pcapmend/internal/testkit/batchtest"
	"example.com/pcapmend/internal/testkit/synth"
)

func mixedArchives(t *testing.T) Files {
	inner := ZipOf(t, Member("c.snoop", Snoop(3)), Member("__MACOSX/._c.pcap", []byte("\x00\x05\x16\x07")))
	outer := TarOf(t, Member("d/b.cap", Nokia(2)), Member("notes", []byte("text\n")), Member("n.zip", inner))
	return Files{
		"a/x.tgz": synth.Gzip(outer),
		"y.zip":   ZipOf(t, Member("a.pcap", Standard(1))),
	}
}

var mixedOutputs = Files{"a/x.tgz/d/b.cap": Standard(2), "a/x.tgz/n.zip/c.pcap": nil, "y.zip/a.pcap": Standard(1)}

func TestMembersAreConvertedAndResumed(t *testing.T) {
	a := NewSite(t, mixedArchives(t))
	WantLook(t, a.Run(ToOut), "y.zip: skipped: this is a zip archive: --archives")
	if looks := LooksOf(a.Run(WithArchives)); looks != "" {
		t.Errorf("sound archives are listed:\n%s", looks)
	}
	const lines = 7 // five members and two archives
	if got := a.Run(WithArchives).Resumed; got != lines {
		t.Errorf("%d files were resumed", got)
	}
	Must(t, os.Remove(a.Path("out/a/x.tgz/d/b.cap")))
	if got := a.Run(WithArchives).Resumed; got != lines-2 {
		t.Errorf("%d files were resumed with one output gone", got)
	}
	a.Move()
	a.Run(WithArchives)
	a.Want("out", mixedOutputs)
	if rows := a.Rows("out"); len(rows) != lines {
		t.Errorf("the journal counts %d files:\n%s", len(rows), a.Report(WithArchives))
	}
}

func TestMembersInShardsGlobsAndDryRuns(t *testing.T) {
	a := NewSite(t, mixedArchives(t))
	if got := a.Run(batch.Config{DryRun: true, Archives: true}).Summary.Outcomes[journal.Converted].Files; got != 2 {
		t.Errorf("a dry run would convert %d files", got)
	}
	a.Run(batch.Config{OutDir: "out", Archives: true, Include: []string{"*.cap", "n.zip"}})
	a.Want("out", Files{"a/x.tgz/d/b.cap": nil, "a/x.tgz/n.zip/c.pcap": nil})
	a.Run(batch.Config{OutDir: "less", Archives: true, Exclude: []string{"d", "y.zip"}})
	a.Want("less", Files{"a/x.tgz/n.zip/c.pcap": nil})
	for index := range uint64(3) {
		a.Run(batch.Config{OutDir: "less", Archives: true, Shard: find.Shard{Index: index + 1, Of: 3}})
	}
	a.Want("less", mixedOutputs)
	if _, err := a.Start(batch.Config{InPlace: true, Archives: true}); !errors.Is(err, batch.ErrUsage) {
		t.Errorf("in place: %v", err)
	}
}

func TestHostileNamesLoseNothingAndStayInside(t *testing.T) {
	wanted := [][2]string{
		{"../../up.pcap", "up.pcap"}, {"/up.pcap", "up~2.pcap"}, {`w\x.pcap`, "w/x.pcap"},
		{"link/in.pcap", "link/in.pcap"},
		{"f", "f"}, {"f/g", "f~2/g"}, {"d/e", "d/e"}, {"d", "d~2"},
	}
	if IsWindows {
		wanted = append(wanted, [][2]string{
			{"UP.pcap", "UP~3.pcap"}, {"\xe9.pcap", "%E9.pcap"}, {"12:00.pcap", "12%3A00.pcap"}, {"nul", "_nul"}, {"e.", "e%2E"},
		}...)
	} else {
		wanted = append(wanted, [][2]string{{"UP.pcap", "UP.pcap"}, {"\xe9.pcap", "\xe9.pcap"}}...)
	}
	members := []Stored{{Name: "link"}}
	outputs := Files{}
	for i, names := range wanted {
		members = append(members, Member(names[0], Standard(uint64(i))))
		outputs["x.tar/"+names[1]] = Standard(uint64(i))
	}
	a := NewSite(t, Files{"x.tar": TarOf(t, members...)})
	for range 2 {
		a.Run(WithArchives)
		a.Want("out", outputs)
		a.Want("in", Files{"x.tar": nil})
		Must(t, os.Chmod(a.Path("in/x.tar"), 0o640)) // so that all is done again
	}
}

func TestMembersAreNoMoreOpenThanTheirArchive(t *testing.T) {
	NeedModes(t)
	a := NewSite(t, Files{"x.tar": TarOf(t, Member("d/a.pcap", Nokia(1)))})
	Must(t, os.Chmod(a.Path("in/x.tar"), 0o740))
	a.Run(WithArchives)
	tree := a.Tree("out")
	for name, want := range map[string]os.FileMode{
		"x.tar": os.ModeDir | 0o750, "x.tar/d": os.ModeDir | 0o750, "x.tar/d/a.pcap": 0o640,
	} {
		if got := tree[name].Mode; got != want {
			t.Errorf("%s has mode %v, want %v", name, got, want)
		}
	}
}

func TestADirectoryOfArchivesIsNarrowedWithItsInput(t *testing.T) {
	NeedModes(t)
	for _, globs := range [][]string{nil, {"*.pcap"}} {
		a := NewSite(t, Files{"d/e/x.tar": TarOf(t, Member("a.pcap", Nokia(1)))})
		config := batch.Config{OutDir: "out", Archives: true, Include: globs}
		a.Run(config)
		Must(t, os.Chmod(a.Path("in/d"), 0o700))
		a.Run(config)
		if got := a.Tree("out")["d"].Mode; got != os.ModeDir|0o700 {
			t.Errorf("with globs %q it has mode %v", globs, got)
		}
	}
}

func TestALinkInTheOutputDirectoryIsNotFollowedForAMember(t *testing.T) {
	a := NewSite(t, Files{"x.tar": TarOf(t, Member("planted/in.pcap", Standard(1)))})
	Must(t, os.MkdirAll(a.Path("out/x.tar"), 0o750))
	Symlink(t, "../../in", a.Path("out/x.tar/planted"))
	for range 2 {
		a.Run(WithArchives)
		a.Want("out", Files{"x.tar/planted~2/in.pcap": Standard(1)})
		a.Want("in", Files{"x.tar": nil})
		Must(t, os.Chmod(a.Path("in/x.tar"), 0o640)) // so that all is done again
	}
}

func TestAnotherArchiveOfOneNameReplacesNoOutput(t *testing.T) {
	a := NewSite(t, Files{"x.zip": ZipOf(t, Member("a.pcap", Nokia(1)))})
	a.Run(WithArchives)
	a.Rename("in/x.zip", "gone.zip")
	a.Put("in/x.zip", ZipOf(t, Member("a.pcap", Nokia(2)), Member("b.pcap", Nokia(3))))
	forced := WithArchives
	forced.Options.Write.Force = true
	a.Run(forced)
	a.Want("out", Files{"x.zip/a.pcap": Standard(1), "x.zip/a~2.pcap": Standard(2), "x.zip/b.pcap": Standard(3)})
}

func TestVersion7TarNamedLikeACaptureIsOpened(t *testing.T) {
	data := TarOf(t, Member("a.pcap", Nokia(1)))
	header := data[:512]
	clear(header[257:])
	copy(header[148:], "        ")
	checksum := 0
	for _, b := range header {
		checksum += int(b)
	}
	copy(header[148:], fmt.Sprintf("%06o\x00", checksum))
	a := NewSite(t, Files{"old.cap": data})
	a.Run(WithArchives)
	a.Want("out", Files{"old.cap/a.pcap": Standard(1)})
}

func TestZipThatStartsInsideAMemberIsOpened(t *testing.T) {
	const fileHeaderSize = 24
	rest := ZipOf(t, Member("b.pcap", Nokia(2)))
	a := NewSite(t, Files{"x.zip": append(Standard(1)[fileHeaderSize:], rest...)})
	a.Run(WithArchives)
	a.Want("out", Files{"x.zip/b.pcap": Standard(2)})
}

func TestDamagedMembersAreNeverCalledSound(t *testing.T) {
	lateChecksum := synth.Gzip(TarOf(t, Member("a.pcap", Standard(1)), Member("text", bytes.Repeat([]byte("a\n"), 1<<17))))
	lateChecksum[len(lateChecksum)-6] ^= 1
	badChecksum := ZipOf(t, Member("a.pcap", Standard(1)))
	badChecksum[bytes.Index(badChecksum, Standard(1))+31] ^= 1 // in a time, where nothing else shows it
	cutBetweenPackets := TarOf(t, Member("a.pcap", slices.Concat(Standard(1), Standard(2))))[:512+len(Standard(1))]
	a := NewSite(t, Files{"late.tgz": lateChecksum, "crc.zip": badChecksum, "cut.tar": cutBetweenPackets})
	for _, config := range []batch.Config{{DryRun: true, Archives: true}, WithArchives, WithArchives} {
		result := a.Run(config)
		WantLook(t, result, "late.tgz/a.pcap: salvaged: member-damaged")
		WantLook(t, result, "crc.zip/a.pcap: salvaged: member-damaged")
		WantLook(t, result, "cut.tar/a.pcap: salvaged: member-cut")
		WantLook(t, result, "cut.tar: salvaged: archive-damaged; the archive is cut")
		if result.Summary.Outcomes[journal.Unchanged].Files > 0 {
			t.Error("a damaged member is counted as unchanged")
		}
	}
	if report := a.Report(WithArchives); strings.Contains(report, "unchanged") {
		t.Errorf("the journal says:\n%s", report)
	}
}

func TestARewrittenArchiveReplacesOnlyTheOutputsOfMembersThatGrew(t *testing.T) {
	grown := slices.Concat(Standard(3), Standard(4)[24:])
	a := NewSite(t, Files{"x.tar": TarOf(t, Member("a.pcap", Nokia(1)), Member("b.pcap", Standard(3)))})
	a.Run(WithArchives)
	// The file stays the same one, as with tar -cf. The extra member changes its size.
	a.Put("in/x.tar", TarOf(t, Member("a.pcap", Nokia(2)), Member("b.pcap", grown), Member("c.pcap", Nokia(5))))
	for range 2 {
		a.Run(WithArchives)
		a.Want("out/x.tar", Files{"a.pcap": Standard(1), "a~2.pcap": Standard(2), "b.pcap": grown, "c.pcap": Standard(5)})
	}
}
