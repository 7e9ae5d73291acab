package batch

import (
	"archive/tar"
	"bytes"
	"encoding/base64"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/synth"
)

func (a *archive) copyTo(from, to string) { must(a.t, os.CopyFS(a.path(to), os.DirFS(a.path(from)))) }

func TestALaterRunKeepsTheRecordOfALoss(t *testing.T) {
	a := newArchive(t, files{"d/a.pcap": damaged()})
	a.run(inPlace)
	repacking := noBackup
	repacking.Options = writing(convert.Target{Compression: compress.LZ4})
	dir := "d"
	for _, step := range []struct {
		name   string
		change func()
		config Config
	}{
		{"chmod", func() { must(t, os.Chmod(a.path("in/d/a.pcap"), 0o600)) }, inPlace},
		{"a move", a.move, inPlace},
		{"other flags", func() {}, repacking},
		{"a renamed directory", func() {
			a.rename("in/d", "in/e")
			dir = "e"
		}, repacking},
		{"a copy", func() {
			a.rename("in", "old")
			a.copyTo("old", "in")
		}, repacking},
		{"an edit", func() {
			needCreationTimes(t)
			a.put("in/e/a.pcap.lz4", packed(t, standard(2)))
		}, repacking},
	} {
		step.change()
		wantLook(t, a.run(step.config), "a.pcap: salvaged: bytes-skipped")
		rows := a.rows("in")
		if len(rows) != 1 || rows[0].Outcome != journal.Salvaged || rows[0].Input.SHA256 != sum(damaged()) ||
			string(rows[0].Backup) != a.path("in/"+dir+"/a.pcap.orig") || !exists(string(rows[0].Outputs[0].Path)) {
			t.Fatalf("after %s:\n%s%+v", step.name, a.report(inPlace), rows[0])
		}
	}
}

func TestAMovedArchiveCountsEachFileOnce(t *testing.T) {
	for name, c := range map[string]struct {
		move    func(a *archive)
		config  Config
		resumed int64
	}{
		"all":         {(*archive).move, toOut, 3},
		"the inputs":  {func(a *archive) { a.rename("in", "moved") }, Config{Paths: []string{"moved"}, OutDir: "out"}, 3},
		"the outputs": {func(a *archive) { a.rename("out", "moved") }, Config{OutDir: "moved"}, 3},
		"a copy of all": {func(a *archive) {
			a.copyTo("in", "copy/in")
			a.copyTo("out", "copy/out")
		}, Config{Paths: []string{"copy/in"}, OutDir: "copy/out"}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			a := newArchive(t, files{"a.pcap": nokia(1), "a.snoop": snoop(2), "notes": []byte("text")})
			a.run(toOut)
			c.move(a)
			if result := a.run(c.config); result.Resumed != c.resumed {
				t.Errorf("%d files were resumed", result.Resumed)
			}
			a.want(c.config.OutDir, files{"a.pcap": standard(1), "a~2.pcap": standard(2)})
			rows := a.rows(c.config.OutDir)
			if len(rows) != 3 || string(rows[0].Outputs[0].Path) != a.path(c.config.OutDir+"/a.pcap") ||
				!exists(string(rows[0].Input.Path)) || a.run(c.config).Resumed != 3 {
				t.Error(a.report(c.config))
			}
		})
	}
}

func TestAListedFileThatWasRenamedInPlaceIsFinished(t *testing.T) {
	a := newArchive(t, files{"a.snoop": snoop(1)})
	config := Config{Listed: []string{a.path("in/a.snoop")}, InPlace: true, Journal: "j.jsonl"}
	a.run(config)
	if a.run(config).Resumed != 1 {
		t.Error("it is not counted")
	}
	if _, err := a.start(Config{Paths: []string{"in/never"}, InPlace: true, Journal: "j.jsonl"}); err == nil {
		t.Error("a path that never was is accepted")
	}
}

func TestWhatMayHoldPacketsIsListed(t *testing.T) {
	listed := files{
		"a.zip":       []byte("PK\x03\x04 and so on"),
		"netmon":      []byte("GMBU\x00\x02\x01\x00"),
		"unknown":     synth.Noise(synth.Rand(1), 500),
		"a.pcap.b64":  []byte("1MOyoQIABAA=\n"),
		"hex":         []byte("0000  ff ff ff ff ff ff 00 11 22 33 44 55 08 06 00 01\n"),
		"b.pcap.orig": nokia(1),
		"mail":        []byte("Subject: the trace\n\n" + base64.StdEncoding.EncodeToString(standard(1))),
	}
	a := newArchive(t, listed)
	for name, data := range map[string]string{
		"notes":      "text\n",
		"a.pcap.md5": "d41d8cd98f00b204e9800998ecf8427e\n",
		"a.png":      "\x89PNG\r\n\x1a\n\x00\x00",
		"._a.pcap":   "\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X        ",
	} {
		a.put("in/"+name, []byte(data))
	}
	for _, config := range []Config{{DryRun: true}, toOut, toOut, inPlace, inPlace} {
		result := a.run(config)
		for name := range maps.Keys(listed) {
			wantLook(t, result, name+": skipped")
		}
		if len(result.Summary.Looks) != len(listed) {
			t.Errorf("too much is listed:\n%s", looksOf(result))
		}
	}
}

func TestLinksToWhatTheRunDoesNotReachAreListed(t *testing.T) {
	a := newArchive(t, files{"a.pcap": standard(1)})
	a.put("elsewhere/a.pcap", nokia(1))
	for name, target := range map[string]string{"out": "../elsewhere", "latest.pcap": "a.pcap", "gone.pcap": "nothing"} {
		symlink(t, target, a.path("in/"+name))
	}
	for _, config := range []Config{{DryRun: true}, toOut, toOut, inPlace, inPlace} {
		result := a.run(config)
		wantLook(t, result, "out: skipped", "gone.pcap: skipped: a symbolic link that leads nowhere")
		if len(result.Summary.Looks) != 2 {
			t.Errorf("too much is listed:\n%s", looksOf(result))
		}
	}
}

func TestNothingThatAGlobSelectsIsPassedOver(t *testing.T) {
	var linked bytes.Buffer
	w := tar.NewWriter(&linked)
	for _, m := range []stored{{"first", standard(1)}, {"notes", []byte("text\n")}} {
		must(t, w.WriteHeader(&tar.Header{Name: m.name, Size: int64(len(m.data))}))
		_, err := w.Write(m.data)
		must(t, err, w.WriteHeader(&tar.Header{Name: m.name + ".link", Typeflag: tar.TypeLink, Linkname: m.name}))
	}
	must(t, w.Close())
	a := newArchive(t, files{"x.tar": linked.Bytes(), "day/a.pcap": nokia(1), "day/text.dat": []byte("text\n")})
	for _, c := range []struct{ glob, want string }{
		{"**", "x.tar/first.link"}, {"day/**", ""}, {"*.dat", "day/text.dat"}, {"day", "day"},
		{"first.link", "x.tar/first.link"}, {"notes.link", "x.tar/notes.link"},
	} {
		for range 2 {
			looks := a.run(Config{OutDir: "out", Archives: true, Include: []string{c.glob}}).Summary.Looks
			if len(looks) > 1 || (len(looks) == 0) != (c.want == "") || len(looks) == 1 && string(looks[0].Path) != c.want {
				t.Errorf("%s lists %v, want %q", c.glob, looks, c.want)
			}
		}
	}
}

func TestBackupsAreNoNewCaptures(t *testing.T) {
	a := newArchive(t, files{"d/a.snoop": snoop(1)})
	a.run(inPlace)
	for _, path := range []string{"in", "in/d"} {
		must(t, os.RemoveAll(a.path("out")))
		result := a.run(Config{Paths: []string{path}, OutDir: "out"})
		if len(result.Summary.Looks) > 0 || result.Summary.Outcomes[journal.Skipped].Files != 1 {
			t.Errorf("%s: %+v", path, result.Summary)
		}
	}
	a.want("out", files{"a.pcap": standard(1)})
	a.run(Config{Paths: []string{"in/d/a.snoop.orig"}, OutDir: "named"})
	a.want("named", files{"a.snoop.orig.pcap": standard(1)})
}

// The trees in testdata are as the first release left them in /srv/archive, killed at some system call.
func TestKilledRunsOfTheFirstReleaseResume(t *testing.T) {
	for name, config := range map[string]Config{
		"killed-before-rename":  inPlace,
		"killed-before-removal": inPlace,
		"killed-before-journal": inPlace,
		"killed-with-out-dir":   toOut,
	} {
		for _, hasMoved := range []bool{false, true} {
			a := newArchive(t, nil)
			must(t, os.CopyFS(a.path("in"), os.DirFS("testdata/originals")))
			a.run(config)
			want := files{}
			for path, state := range a.tree(".") {
				if state.mode.IsRegular() {
					want[path] = mustRead(t, a.path(path))
				}
			}
			wantReport := a.report(config)

			must(t, os.RemoveAll(a.root), os.CopyFS(a.root, os.DirFS("testdata/"+name)))
			if !hasMoved {
				a.replaceInRecords("/srv/archive", filepath.ToSlash(a.root))
			}
			a.run(config)
			// Salvage may have improved since, and changed the damaged file's output.
			want[map[bool]string{true: "in/b.pcap", false: "out/b.pcap"}[config.InPlace]] = nil
			a.want(".", want)
			if got := a.report(config); withoutOutputs(got) != withoutOutputs(wantReport) {
				t.Errorf("%s, moved %v:\n%s\nwant:\n%s", name, hasMoved, got, wantReport)
			}
		}
	}
}

func withoutOutputs(report string) string {
	var kept strings.Builder
	for line := range strings.Lines(report) {
		if !strings.HasPrefix(line, "\t") {
			kept.WriteString(line)
		}
	}
	return kept.String()
}

func mustRead(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func (a *archive) replaceInRecords(old, new string) {
	for _, pattern := range []string{"*/*.jsonl", "*/.*.claim"} {
		paths, _ := filepath.Glob(a.path(pattern))
		for _, path := range paths {
			must(a.t, os.WriteFile(path, bytes.ReplaceAll(mustRead(a.t, path), []byte(old), []byte(new)), 0o666))
		}
	}
}
