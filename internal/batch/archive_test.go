package batch

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/synth"
)

var withArchives = Config{OutDir: "out", Archives: true}

type stored struct {
	name string
	data []byte
}

func tarOf(t *testing.T, members ...stored) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, m := range members {
		header := &tar.Header{Name: m.name, Size: int64(len(m.data)), Mode: 0o4777}
		if m.data == nil {
			header.Typeflag = tar.TypeSymlink
			header.Linkname = ".."
		}
		must(t, w.WriteHeader(header))
		_, err := w.Write(m.data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func zipOf(t *testing.T, members ...stored) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, m := range members {
		member, err := w.CreateHeader(&zip.FileHeader{Name: m.name})
		must(t, err)
		_, err = member.Write(m.data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func mixedArchives(t *testing.T) files {
	inner := zipOf(t, stored{"c.snoop", snoop(3)}, stored{"__MACOSX/._c.pcap", []byte("\x00\x05\x16\x07")})
	outer := tarOf(t, stored{"d/b.cap", nokia(2)}, stored{"notes", []byte("text\n")}, stored{"n.zip", inner})
	return files{
		"a/x.tgz": synth.Gzip(outer),
		"y.zip":   zipOf(t, stored{"a.pcap", standard(1)}),
	}
}

var mixedOutputs = files{"a/x.tgz/d/b.cap": standard(2), "a/x.tgz/n.zip/c.pcap": nil, "y.zip/a.pcap": standard(1)}

func TestMembersAreConvertedAndResumed(t *testing.T) {
	a := newArchive(t, mixedArchives(t))
	wantLook(t, a.run(toOut), "y.zip: skipped: this is a zip archive: --archives")
	if looks := looksOf(a.run(withArchives)); looks != "" {
		t.Errorf("sound archives are listed:\n%s", looks)
	}
	const lines = 7 // five members and two archives
	if got := a.run(withArchives).Resumed; got != lines {
		t.Errorf("%d files were resumed", got)
	}
	must(t, os.Remove(a.path("out/a/x.tgz/d/b.cap")))
	if got := a.run(withArchives).Resumed; got != lines-2 {
		t.Errorf("%d files were resumed with one output gone", got)
	}
	a.move()
	a.run(withArchives)
	a.want("out", mixedOutputs)
	if rows := a.rows("out"); len(rows) != lines {
		t.Errorf("the journal counts %d files:\n%s", len(rows), a.report(withArchives))
	}
}

func TestMembersInShardsGlobsAndDryRuns(t *testing.T) {
	a := newArchive(t, mixedArchives(t))
	if got := a.run(Config{DryRun: true, Archives: true}).Summary.Outcomes[journal.Converted].Files; got != 2 {
		t.Errorf("a dry run would convert %d files", got)
	}
	a.run(Config{OutDir: "out", Archives: true, Include: []string{"*.cap", "n.zip"}})
	a.want("out", files{"a/x.tgz/d/b.cap": nil, "a/x.tgz/n.zip/c.pcap": nil})
	a.run(Config{OutDir: "less", Archives: true, Exclude: []string{"d", "y.zip"}})
	a.want("less", files{"a/x.tgz/n.zip/c.pcap": nil})
	for index := range uint64(3) {
		a.run(Config{OutDir: "less", Archives: true, Shard: Shard{Index: index + 1, Of: 3}})
	}
	a.want("less", mixedOutputs)
	if _, err := a.start(Config{InPlace: true, Archives: true}); !errors.Is(err, ErrUsage) {
		t.Errorf("in place: %v", err)
	}
}

func TestHostileNamesLoseNothingAndStayInside(t *testing.T) {
	wanted := [][2]string{
		{"../../up.pcap", "up.pcap"}, {"/up.pcap", "up~2.pcap"}, {`w\x.pcap`, "w/x.pcap"},
		{"link/in.pcap", "link/in.pcap"},
		{"f", "f"}, {"f/g", "f~2/g"}, {"d/e", "d/e"}, {"d", "d~2"},
	}
	if isWindows {
		wanted = append(wanted, [][2]string{
			{"UP.pcap", "UP~3.pcap"}, {"\xe9.pcap", "%E9.pcap"}, {"12:00.pcap", "12%3A00.pcap"}, {"nul", "_nul"}, {"e.", "e%2E"},
		}...)
	} else {
		wanted = append(wanted, [][2]string{{"UP.pcap", "UP.pcap"}, {"\xe9.pcap", "\xe9.pcap"}}...)
	}
	members := []stored{{name: "link"}}
	outputs := files{}
	for i, names := range wanted {
		members = append(members, stored{names[0], standard(uint64(i))})
		outputs["x.tar/"+names[1]] = standard(uint64(i))
	}
	a := newArchive(t, files{"x.tar": tarOf(t, members...)})
	for range 2 {
		a.run(withArchives)
		a.want("out", outputs)
		a.want("in", files{"x.tar": nil})
		must(t, os.Chmod(a.path("in/x.tar"), 0o640)) // so that all is done again
	}
}

func TestMembersAreNoMoreOpenThanTheirArchive(t *testing.T) {
	needModes(t)
	a := newArchive(t, files{"x.tar": tarOf(t, stored{"d/a.pcap", nokia(1)})})
	must(t, os.Chmod(a.path("in/x.tar"), 0o740))
	a.run(withArchives)
	tree := a.tree("out")
	for name, want := range map[string]os.FileMode{
		"x.tar": os.ModeDir | 0o750, "x.tar/d": os.ModeDir | 0o750, "x.tar/d/a.pcap": 0o640,
	} {
		if got := tree[name].mode; got != want {
			t.Errorf("%s has mode %v, want %v", name, got, want)
		}
	}
}

func TestADirectoryOfArchivesIsNarrowedWithItsInput(t *testing.T) {
	needModes(t)
	for _, globs := range [][]string{nil, {"*.pcap"}} {
		a := newArchive(t, files{"d/e/x.tar": tarOf(t, stored{"a.pcap", nokia(1)})})
		config := Config{OutDir: "out", Archives: true, Include: globs}
		a.run(config)
		must(t, os.Chmod(a.path("in/d"), 0o700))
		a.run(config)
		if got := a.tree("out")["d"].mode; got != os.ModeDir|0o700 {
			t.Errorf("with globs %q it has mode %v", globs, got)
		}
	}
}

func TestALinkInTheOutputDirectoryIsNotFollowedForAMember(t *testing.T) {
	a := newArchive(t, files{"x.tar": tarOf(t, stored{"planted/in.pcap", standard(1)})})
	must(t, os.MkdirAll(a.path("out/x.tar"), 0o750))
	symlink(t, "../../in", a.path("out/x.tar/planted"))
	for range 2 {
		a.run(withArchives)
		a.want("out", files{"x.tar/planted~2/in.pcap": standard(1)})
		a.want("in", files{"x.tar": nil})
		must(t, os.Chmod(a.path("in/x.tar"), 0o640)) // so that all is done again
	}
}

func TestAnotherArchiveOfOneNameReplacesNoOutput(t *testing.T) {
	a := newArchive(t, files{"x.zip": zipOf(t, stored{"a.pcap", nokia(1)})})
	a.run(withArchives)
	a.rename("in/x.zip", "gone.zip")
	a.put("in/x.zip", zipOf(t, stored{"a.pcap", nokia(2)}, stored{"b.pcap", nokia(3)}))
	forced := withArchives
	forced.Options.Write.Force = true
	a.run(forced)
	a.want("out", files{"x.zip/a.pcap": standard(1), "x.zip/a~2.pcap": standard(2), "x.zip/b.pcap": standard(3)})
}

func TestVersion7TarNamedLikeACaptureIsOpened(t *testing.T) {
	data := tarOf(t, stored{"a.pcap", nokia(1)})
	header := data[:512]
	clear(header[257:])
	copy(header[148:], "        ")
	checksum := 0
	for _, b := range header {
		checksum += int(b)
	}
	copy(header[148:], fmt.Sprintf("%06o\x00", checksum))
	a := newArchive(t, files{"old.cap": data})
	a.run(withArchives)
	a.want("out", files{"old.cap/a.pcap": standard(1)})
}

func TestZipThatStartsInsideAMemberIsOpened(t *testing.T) {
	const fileHeaderSize = 24
	rest := zipOf(t, stored{"b.pcap", nokia(2)})
	a := newArchive(t, files{"x.zip": append(standard(1)[fileHeaderSize:], rest...)})
	a.run(withArchives)
	a.want("out", files{"x.zip/b.pcap": standard(2)})
}

func TestMembersResumeAfterEveryFault(t *testing.T) {
	inputs := files{"x.tar": tarOf(t, stored{"d/a.pcap", nokia(1)}, stored{"d/a.snoop", snoop(2)})}
	for _, kind := range faultfs.Kinds {
		tr := newTrial(t, scenario{inputs: inputs, config: withArchives}, kind)
		for _, op := range tr.operations {
			for _, fault := range []faultfs.Fault{faultfs.Fail, faultfs.Stop} {
				tr.setUp()
				tr.disturb(op, fault)
				tr.checkResumes(fmt.Sprint(kind.Name, ": fault ", fault, " at ", op))
			}
		}
	}
}

func TestDamagedMembersAreNeverCalledSound(t *testing.T) {
	lateChecksum := synth.Gzip(tarOf(t, stored{"a.pcap", standard(1)}, stored{"text", bytes.Repeat([]byte("a\n"), 1<<17)}))
	lateChecksum[len(lateChecksum)-6] ^= 1
	badChecksum := zipOf(t, stored{"a.pcap", standard(1)})
	badChecksum[bytes.Index(badChecksum, standard(1))+31] ^= 1 // in a time, where nothing else shows it
	cutBetweenPackets := tarOf(t, stored{"a.pcap", slices.Concat(standard(1), standard(2))})[:512+len(standard(1))]
	a := newArchive(t, files{"late.tgz": lateChecksum, "crc.zip": badChecksum, "cut.tar": cutBetweenPackets})
	for _, config := range []Config{{DryRun: true, Archives: true}, withArchives, withArchives} {
		result := a.run(config)
		wantLook(t, result, "late.tgz/a.pcap: salvaged: member-damaged")
		wantLook(t, result, "crc.zip/a.pcap: salvaged: member-damaged")
		wantLook(t, result, "cut.tar/a.pcap: salvaged: member-cut")
		wantLook(t, result, "cut.tar: salvaged: archive-damaged; the archive is cut")
		if result.Summary.Outcomes[journal.Unchanged].Files > 0 {
			t.Error("a damaged member is counted as unchanged")
		}
	}
	if report := a.report(withArchives); strings.Contains(report, "unchanged") {
		t.Errorf("the journal says:\n%s", report)
	}
}

func TestARewrittenArchiveReplacesOnlyTheOutputsOfMembersThatGrew(t *testing.T) {
	grown := slices.Concat(standard(3), standard(4)[24:])
	a := newArchive(t, files{"x.tar": tarOf(t, stored{"a.pcap", nokia(1)}, stored{"b.pcap", standard(3)})})
	a.run(withArchives)
	// The file stays the same one, as with tar -cf. The extra member changes its size.
	a.put("in/x.tar", tarOf(t, stored{"a.pcap", nokia(2)}, stored{"b.pcap", grown}, stored{"c.pcap", nokia(5)}))
	for range 2 {
		a.run(withArchives)
		a.want("out/x.tar", files{"a.pcap": standard(1), "a~2.pcap": standard(2), "b.pcap": grown, "c.pcap": standard(5)})
	}
}
