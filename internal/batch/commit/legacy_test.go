package commit_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

// The trees in testdata are as the first release left them in /srv/archive, killed at some system call.
func TestKilledRunsOfTheFirstReleaseResume(t *testing.T) {
	for name, config := range map[string]batch.Config{
		"killed-before-rename":  InPlace,
		"killed-before-removal": InPlace,
		"killed-before-journal": InPlace,
		"killed-with-out-dir":   ToOut,
	} {
		for _, hasMoved := range []bool{false, true} {
			a := NewSite(t, nil)
			Must(t, os.CopyFS(a.Path("in"), os.DirFS("testdata/originals")))
			a.Run(config)
			want := Files{}
			for path, state := range a.Tree(".") {
				if state.Mode.IsRegular() {
					want[path] = MustRead(t, a.Path(path))
				}
			}
			wantReport := a.Report(config)

			Must(t, os.RemoveAll(a.Root), os.CopyFS(a.Root, os.DirFS("testdata/"+name)))
			if !hasMoved {
				replaceInRecords(a, "/srv/archive", filepath.ToSlash(a.Root))
			}
			a.Run(config)
			// Salvage may have improved since, and changed the damaged file's output.
			want[map[bool]string{true: "in/b.pcap", false: "out/b.pcap"}[config.InPlace]] = nil
			a.Want(".", want)
			if got := a.Report(config); withoutOutputs(got) != withoutOutputs(wantReport) {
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

func replaceInRecords(a *Site, old, new string) {
	for _, pattern := range []string{"*/*.jsonl", "*/.*.claim"} {
		paths, _ := filepath.Glob(a.Path(pattern))
		for _, path := range paths {
			Must(a.T, os.WriteFile(path, bytes.ReplaceAll(MustRead(a.T, path), []byte(old), []byte(new)), 0o666))
		}
	}
}
