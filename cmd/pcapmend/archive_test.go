//go:build unix

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

const archiveSize = 120

// archive makes a directory whose "in" has every variant, damage, compression, clashing names and other files.
func archive(t *testing.T) string {
	dir := t.TempDir()
	formats := synth.Variants(synth.Big)
	for i := range archiveSize {
		f := formats[i%len(formats)]
		file := f.Lay(synth.Traffic(uint64(i), 60))
		data, name := file.Bytes, fmt.Sprintf("d%d/%d.pcap", i%5, i)
		switch {
		case f.Name == "snoop":
			name = fmt.Sprintf("d%d/%d.snoop", (i-1)%5, i-1)
		case i%4 == 1:
			data = file.Scatter(synth.Rand(uint64(i)), synth.Zeroed, 2, 2048).Bytes
		case i%9 == 2:
			data, name = synth.Gzip(data), name+".gz"
		case i%11 == 3:
			data, name = slices.Concat(synth.Noise(synth.Rand(1), 300), data), name+".img"
		}
		path, when := filepath.Join(dir, "in", name), time.Unix(1e9+int64(i), 0)
		put(t, path, data)
		if os.Chmod(path, 0o640-fs.FileMode(i%2)*0o40) != nil || os.Chtimes(path, when, when) != nil {
			t.Fatal("cannot set up", path)
		}
	}
	return dir
}

type fileState struct {
	sum      [32]byte
	mode     fs.FileMode
	modified int64
}

// tree describes all files below a directory but the journals.
func tree(t *testing.T, dir string) map[string]fileState {
	t.Helper()
	files := map[string]fileState{}
	// A directory that is not there yet has no files.
	_ = filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() && !strings.HasSuffix(path, ".jsonl") {
			files[path[len(dir)+1:]] = fileState{sha256.Sum256(get(t, path)), info.Mode(), info.ModTime().UnixNano()}
		}
		return nil
	})
	return files
}

func wantTree(t *testing.T, dir string, want map[string]fileState) {
	t.Helper()
	if got := tree(t, dir); !maps.Equal(got, want) {
		var differing []string
		for _, name := range slices.Concat(slices.Collect(maps.Keys(got)), slices.Collect(maps.Keys(want))) {
			if got[name] != want[name] {
				differing = append(differing, name)
			}
		}
		t.Fatalf("these differ from an undisturbed run: %q", differing)
	}
}

func journals(t *testing.T, dir string) []string {
	paths, _ := filepath.Glob(filepath.Join(dir, "*", "pcapmend-journal*.jsonl"))
	return paths
}

func reportTable(t *testing.T, dir string) string {
	out, _ := pcapmend(t, dir, 0, append([]string{"report"}, journals(t, dir)...)...)
	return out
}

var modes = map[string][]string{
	"out-dir":   {"batch", "in", "--out-dir", "out"},
	"in-place":  {"batch", "in", "--in-place"},
	"no-backup": {"batch", "in", "--in-place", "--no-backup", "--compress", "lz4"},
}

// undisturbed returns the tree and the table that a mode should end with.
func undisturbed(t *testing.T, args []string) (map[string]fileState, string) {
	dir := archive(t)
	pcapmend(t, dir, 0, args...)
	return tree(t, dir), reportTable(t, dir)
}

// wantSafe checks a tree at any moment: each file under a real name is an
// original or a finished output, and each original is there or has its output.
func wantSafe(t *testing.T, dir string, before, after map[string]fileState) {
	t.Helper()
	now := tree(t, dir)
	for name, state := range now {
		isOriginal := state == before[strings.TrimSuffix(name, ".orig")]
		if !strings.HasPrefix(filepath.Base(name), ".") && !isOriginal && state != after[name] {
			t.Fatalf("%s is neither its original nor its output", name)
		}
	}
	for name, original := range before {
		_, backedUp := after[name+".orig"]
		replaced := !backedUp && after[name] != original
		if now[name] != original && now[name+".orig"] != original && !replaced {
			t.Fatalf("the original of %s is lost", name)
		}
	}
}

func TestKilledRunsEndLikeUndisturbedOnes(t *testing.T) {
	for mode, args := range modes {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			want, wantTable := undisturbed(t, args)
			dir, kills, r := archive(t), 0, synth.Rand(1)
			before := tree(t, dir)
			journalSize := func() (size int64) {
				for _, path := range journals(t, dir) {
					if info, err := os.Stat(path); err == nil {
						size += info.Size()
					}
				}
				return size
			}
			// Each run is killed at a random moment soon after it has made some progress.
			for finished := false; !finished; {
				cmd := exec.Command("pcapmend", args...)
				start := journalSize()
				exited := make(chan error, 1)
				cmd.Dir = dir
				if cmd.Start() != nil {
					t.Fatal("cannot start")
				}
				go func() { exited <- cmd.Wait() }()
				for journalSize() <= start+1 && len(exited) == 0 {
					time.Sleep(100 * time.Microsecond)
				}
				time.Sleep(time.Duration(r.IntN(1500)) * time.Microsecond)
				_ = cmd.Process.Kill() // it may have ended
				finished = statusOf(<-exited) >= 0
				if !finished {
					kills++
				}
				wantSafe(t, dir, before, want)
			}
			pcapmend(t, dir, 0, args...)
			wantTree(t, dir, want)
			if kills == 0 || reportTable(t, dir) != wantTable {
				t.Errorf("after %d kills:\n%s\nwant:\n%s", kills, reportTable(t, dir), wantTable)
			}
			t.Log(kills, "kills")
		})
	}
}

func TestATornJournalLineIsRedone(t *testing.T) {
	dir := archive(t)
	pcapmend(t, dir, 0, modes["out-dir"]...)
	want, wantTable, journal := tree(t, dir), reportTable(t, dir), journals(t, dir)[0]
	whole := get(t, journal)
	for _, size := range []int{len(whole) - 1, len(whole) - 30, len(whole) / 2, 5} {
		put(t, journal, whole[:size])
		pcapmend(t, dir, 0, modes["out-dir"]...)
		wantTree(t, dir, want)
		if reportTable(t, dir) != wantTable || bytes.Count(get(t, journal), []byte("\n")) != archiveSize {
			t.Errorf("torn at %d:\n%s", size, reportTable(t, dir))
		}
	}
}

func TestShardsSideBySideEndLikeOneRun(t *testing.T) {
	for mode, args := range modes {
		t.Run(mode, func(t *testing.T) {
			want, wantTable := undisturbed(t, args)
			dir := archive(t)
			var shards sync.WaitGroup
			for k := 1; k <= 4; k++ {
				shards.Go(func() {
					cmd := exec.Command("pcapmend", append(slices.Clone(args), "--shard", fmt.Sprint(k, "/4"))...)
					cmd.Dir = dir
					if out, err := cmd.CombinedOutput(); err != nil {
						t.Errorf("shard %d: %v\n%s", k, err, out)
					}
				})
			}
			shards.Wait()
			wantTree(t, dir, want)
			if reportTable(t, dir) != wantTable || len(journals(t, dir)) != 4 {
				t.Errorf("%s\nwant:\n%s", reportTable(t, dir), wantTable)
			}
			_, summary := pcapmend(t, dir, 0, args...)
			if !strings.Contains(summary, fmt.Sprint("an earlier run had finished ", archiveSize)) {
				t.Errorf("one run after the shards says:\n%s", summary)
			}
		})
	}
}

func TestReportFindsTheJournalsInADirectory(t *testing.T) {
	dir := archive(t)
	for _, shard := range []string{"1/2", "2/2"} {
		pcapmend(t, dir, 0, "batch", "in", "--out-dir", "out", "--shard", shard)
	}
	if got, _ := pcapmend(t, dir, 0, "report", "out"); got != reportTable(t, dir) {
		t.Errorf("%s\nwant:\n%s", got, reportTable(t, dir))
	}
	if _, complaint := pcapmend(t, dir, 1, "report", "in"); !strings.Contains(complaint, "holds no pcapmend-journal") {
		t.Error(complaint)
	}
}

func TestOutputsKeepPermissionsAndTimes(t *testing.T) {
	dir := archive(t)
	if os.Chmod(filepath.Join(dir, "in/d1"), 0o750) != nil ||
		syscall.Mkfifo(filepath.Join(dir, "in/pipe.pcap"), 0o666) != nil {
		t.Fatal("cannot set up")
	}
	pcapmend(t, dir, 0, modes["out-dir"]...)
	inputs, compared := tree(t, filepath.Join(dir, "in")), 0
	for name, out := range tree(t, filepath.Join(dir, "out")) {
		if in, ok := inputs[name]; ok {
			compared++
			if in.mode != out.mode || in.modified != out.modified || strings.HasSuffix(name, ".img") {
				t.Errorf("%s: %+v from %+v", name, out, in)
			}
		}
	}
	info, err := os.Stat(filepath.Join(dir, "out/d1"))
	if err != nil || info.Mode().Perm() != 0o750 || compared < archiveSize/2 {
		t.Errorf("%v, %v, %d files compared", info, err, compared)
	}
}

// limited runs pcapmend where no file may grow past a number of 512-byte blocks, which fails writes as a full disk does.
func limited(dir string, blocks int, args ...string) *exec.Cmd {
	script := fmt.Sprintf(`trap '' XFSZ; ulimit -f %d; exec pcapmend "$@"`, blocks)
	cmd := exec.Command("sh", append([]string{"-c", script, "sh"}, args...)...)
	cmd.Dir = dir
	return cmd
}

func TestAFullDiskLosesNothing(t *testing.T) {
	for mode, args := range modes {
		t.Run(mode, func(t *testing.T) {
			want, wantTable := undisturbed(t, args)
			dir := archive(t)
			before := tree(t, dir)
			for _, blocks := range []int{0, 30, 90} { // nothing fits; some outputs do; part of the journal does
				out, err := limited(dir, blocks, args...).CombinedOutput()
				if statusOf(err) != 1 || !bytes.Contains(out, []byte("too large")) {
					t.Fatalf("with %d blocks: %v\n%s", blocks, err, out)
				}
				wantSafe(t, dir, before, want)
			}
			pcapmend(t, dir, 0, args...)
			wantTree(t, dir, want)
			if reportTable(t, dir) != wantTable {
				t.Errorf("%s\nwant:\n%s", reportTable(t, dir), wantTable)
			}
		})
	}
}

func TestALiveCaptureIsLeftAlone(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux shows that a quiet file has a writer")
	}
	dir, data := t.TempDir(), synth.Variant("nokia", synth.Big).Lay(synth.Traffic(1, 9)).Bytes
	path := filepath.Join(dir, "in/live.pcap")
	put(t, path, data)
	writer, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		t.Fatal(err)
	}
	_, summary := pcapmend(t, dir, 0, modes["in-place"]...)
	if !strings.Contains(summary, "left alone") || len(tree(t, dir)) != 1 || !bytes.Equal(get(t, path), data) {
		t.Errorf("%s", summary)
	}
	writer.Close()
	pcapmend(t, dir, 0, modes["in-place"]...)
	if bytes.Equal(get(t, path), data) {
		t.Error("it was not converted once its writer had gone")
	}
}

func TestBzip2BecomesXz(t *testing.T) {
	dir, data := t.TempDir(), standard.Lay(synth.Traffic(1, 9)).Bytes
	put(t, filepath.Join(dir, "in/a.pcap.bz2"), peer.Run(t, data, "bzip2"))
	pcapmend(t, dir, 0, modes["out-dir"]...)
	if !bytes.Equal(peer.Run(t, get(t, filepath.Join(dir, "out/a.pcap.xz")), "xz", "-d"), data) {
		t.Error("the contents changed")
	}
}

func TestAwkwardNamesWorkAndStayText(t *testing.T) {
	names := []string{
		"a b", "new\nline", "\x1b[31mred", "-dash", "=SUM(A1)", `"quote`, "\u202eevil", strings.Repeat("n", 245),
	}
	if runtime.GOOS == "linux" {
		names = append(names, "latin\xe9", "latin\xe8")
	}
	dir, list := t.TempDir(), ""
	file := standard.Lay(synth.Traffic(1, 50))
	for _, name := range names {
		put(t, filepath.Join(dir, name+".pcap"), file.Apply(synth.Zeroed(nil, file.Starts[20], 900)).Bytes)
		list += name + ".pcap\x00"
	}
	put(t, filepath.Join(dir, "list"), []byte(list))
	var printed []string
	say := func(status int, args ...string) string {
		stdout, stderr := pcapmend(t, dir, status, args...)
		printed = append(printed, stdout, stderr)
		return stdout
	}
	say(0, "batch", "--files-from", "list", "--out-dir", "out")
	say(0, "batch", "--files-from", "list", "--out-dir", "out")
	if again := printed[len(printed)-1]; !strings.Contains(again, fmt.Sprint("finished ", len(names))) {
		t.Errorf("the names were not found in the journal:\n%s", again)
	}
	const journalPath = "out/pcapmend-journal.jsonl"
	printed = append(printed, string(get(t, filepath.Join(dir, journalPath))))
	say(0, "report", journalPath)
	var summary journal.Summary
	if err := json.Unmarshal([]byte(say(0, "report", "--json", journalPath)), &summary); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(say(0, "report", "--csv", journalPath))).ReadAll()
	if err != nil || len(rows) != 1+len(names) ||
		slices.ContainsFunc(rows, func(row []string) bool { return strings.IndexAny(row[0], "=-") == 0 }) {
		t.Errorf("%q, %v", rows, err)
	}
	for _, name := range names {
		get(t, filepath.Join(dir, "out", name+".pcap"))
		if !slices.ContainsFunc(summary.Looks, func(l journal.Look) bool { return string(l.Path) == name+".pcap" }) {
			t.Errorf("%q is not in the summary", name)
		}
		say(3, "inspect", "--", name+".pcap")
		say(3, "inspect", "--json", "--", name+".pcap")
		say(1, "convert", "--", name+".pcap", "x")
		say(0, "repair", "-o", name+".x", "--report", "-", "--", name+".pcap")
	}
	for _, text := range printed {
		if !utf8.ValidString(text) || strings.Contains(text, "new\nline") ||
			strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Errorf("%q is not text", text)
		}
	}
}
