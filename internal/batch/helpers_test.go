package batch

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

const isWindows = runtime.GOOS == "windows"

// needModes skips a test of owners' and groups' rights where there are none.
func needModes(t *testing.T) {
	if isWindows {
		t.Skip("a limit of Windows: files have ACLs, and no modes")
	}
}

// symlink skips the test where it cannot make one.
func symlink(t *testing.T, target, path string) {
	t.Helper()
	peer.SkipUnderWine(t, "it makes no symbolic links")
	err := os.Symlink(target, path)
	if err != nil && isWindows {
		t.Skip("a limit of Windows: making a symbolic link takes a privilege")
	}
	must(t, err)
}

// needCreationTimes is for tests in which a file must be known as the same one after it was overwritten.
func needCreationTimes(t *testing.T) { peer.SkipUnderWine(t, "it gives files no creation time") }

// idleVariable makes the test binary a process that only waits for the end of its input.
const idleVariable = "PCAPMEND_TEST_IDLE"

func TestMain(m *testing.M) {
	if os.Getenv(idleVariable) != "" {
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	retryPauses = []time.Duration{time.Millisecond}
	// The tests make thousands of small trees, which is several times as fast in memory.
	if !isWindows && isDirectory("/dev/shm") && os.Getenv("TMPDIR") == "" {
		_ = os.Setenv("TMPDIR", "/dev/shm") // the tests are only slower without it
	}
	os.Exit(m.Run())
}

// nokia returns a capture that needs converting and loses nothing by it, and standard what it must become.
func nokia(seed uint64) []byte {
	return synth.Variant("nokia", synth.Big).Lay(synth.Traffic(seed, 5)).Bytes
}

func snoop(seed uint64) []byte {
	return synth.Variant("snoop", synth.Big).Lay(synth.Traffic(seed, 5)).Bytes
}

func standard(seed uint64) []byte { return synth.Standard(synth.Big).Lay(synth.Traffic(seed, 5)).Bytes }

func damaged() []byte {
	file := synth.Standard(synth.Big).Lay(synth.Traffic(1, 20))
	return file.Apply(synth.Zeroed(nil, file.Starts[10], 600)).Bytes
}

func twoLinks() []byte {
	other := synth.Standard(synth.Big)
	other.Link = 147
	return slices.Concat(standard(1), other.Lay(synth.Traffic(2, 5)).Bytes)
}

func sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// An archive is a directory to run in. Its inputs are in "in", and its outputs go to "out".
type archive struct {
	t    *testing.T
	root string
}

type files map[string][]byte

func newArchive(t *testing.T, inputs files) *archive {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	a := &archive{t: t, root: filepath.Join(dir, "root")}
	a.reset(inputs)
	return a
}

func (a *archive) reset(inputs files) {
	must(a.t, os.RemoveAll(a.root), os.MkdirAll(a.path("in"), 0o750))
	for name, data := range inputs {
		a.put("in/"+name, data)
	}
}

func (a *archive) path(name string) string { return filepath.Join(a.root, name) }

// put gives every file the same time, so that times tell no two apart.
func (a *archive) put(name string, data []byte) {
	a.t.Helper()
	path := a.path(name)
	when := time.Unix(1e9, 0)
	must(a.t, os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, data, 0o640), os.Chtimes(path, when, when))
}

func (a *archive) rename(from, to string) { must(a.t, os.Rename(a.path(from), a.path(to))) }

// move takes the whole archive to another path.
func (a *archive) move() {
	moved := filepath.Join(filepath.Dir(a.root), map[string]string{"root": "moved", "moved": "root"}[filepath.Base(a.root)])
	must(a.t, os.Rename(a.root, moved))
	a.root = moved
}

// start runs a config whose paths are relative to the archive.
func (a *archive) start(config Config) (*Result, error) {
	config.Paths = slices.Clone(config.Paths)
	if config.Paths == nil && config.Listed == nil {
		config.Paths = []string{"in"}
	}
	for i, path := range config.Paths {
		config.Paths[i] = a.path(path)
	}
	for _, path := range []*string{&config.OutDir, &config.Journal} {
		if *path != "" {
			*path = a.path(*path)
		}
	}
	if config.System == nil {
		config.System = &faultfs.System{}
	}
	return Run(a.t.Context(), config)
}

// run fails the test unless every file succeeds or is skipped.
func (a *archive) run(config Config) *Result {
	a.t.Helper()
	result, err := a.start(config)
	if err != nil || result.Summary.Outcomes[journal.Failed].Files > 0 {
		a.t.Fatalf("%v: %s", err, looksOf(result))
	}
	return result
}

func looksOf(result *Result) string {
	if result == nil {
		return ""
	}
	var lines strings.Builder
	for _, look := range result.Summary.Looks {
		fmt.Fprintf(&lines, "%s: %s: %s\n", look.Path, look.Outcome, look.Reason)
	}
	return lines.String()
}

type fileState struct {
	sum      string
	mode     fs.FileMode
	modified int64
}

// tree describes all below a directory but the journals.
func (a *archive) tree(dir string) map[string]fileState {
	states := map[string]fileState{}
	must(a.t, filepath.Walk(a.path(dir), func(path string, info fs.FileInfo, err error) error {
		if err != nil || journal.IsName(info.Name()) || info.Name() == journalPointer || path == a.path(dir) {
			return err
		}
		state := fileState{mode: info.Mode()}
		if info.Mode().IsRegular() {
			data, err := os.ReadFile(path)
			must(a.t, err)
			state.sum = sum(data)
			state.modified = info.ModTime().UnixNano()
		}
		states[filepath.ToSlash(path[len(a.path(dir))+1:])] = state
		return nil
	}))
	return states
}

// want checks that a directory holds just some files. Nil stands for any content.
func (a *archive) want(dir string, want files) {
	a.t.Helper()
	got := a.tree(dir)
	maps.DeleteFunc(got, func(_ string, state fileState) bool { return !state.mode.IsRegular() })
	for name, data := range want {
		state, ok := got[name]
		if !ok || data != nil && state.sum != sum(data) {
			a.t.Errorf("%s/%s is missing or wrong", dir, name)
		}
	}
	if len(got) != len(want) {
		a.t.Errorf("%s holds %q", dir, slices.Sorted(maps.Keys(got)))
	}
}

// rows returns what a report on some journals says of each file, in order.
func (a *archive) rows(journals ...string) []*journal.Entry {
	a.t.Helper()
	var paths []string
	for _, name := range journals {
		paths = append(paths, a.path(name))
	}
	var rows []*journal.Entry
	_, err := journal.ReadViews(paths, func(entry *journal.Entry) error {
		rows = append(rows, entry)
		return nil
	})
	must(a.t, err)
	slices.SortFunc(rows, func(a, b *journal.Entry) int { return strings.Compare(string(a.Relative), string(b.Relative)) })
	return rows
}

// report sums up rows without the path of the archive.
func (a *archive) report(config Config) string {
	a.t.Helper()
	dir := config.OutDir
	if config.InPlace {
		dir = "in"
	}
	var lines strings.Builder
	for _, row := range a.rows(dir) {
		fmt.Fprintln(&lines, row.Relative, row.Outcome, row.Input.SHA256, filepath.Base(string(row.Backup)), row.Notes)
		for _, output := range row.Outputs {
			fmt.Fprintln(&lines, "\t", filepath.Base(string(output.Path)), output.SHA256)
		}
	}
	return lines.String()
}
