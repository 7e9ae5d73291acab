// Package batchtest runs batches on small trees, and checks what they leave. The rules of a batch hold across its
// packages, so each tests its own through whole runs.
package batchtest

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/variants"
)

// The usual runs.
var (
	InPlace  = batch.Config{InPlace: true}
	NoBackup = batch.Config{InPlace: true, NoBackup: true}
	ToOut    = batch.Config{OutDir: "out"}
)

var WithArchives = batch.Config{OutDir: "out", Archives: true}

func Writing(target convert.Target) convert.Options { return convert.Options{Write: target} }

var (
	Split       = Writing(convert.Target{Split: true})
	SplitLittle = Writing(convert.Target{Split: true, ByteOrder: variants.LittleEndian})
	LongestName = strings.Repeat("n", 250) + ".pcap"
)

func Forced(config batch.Config) batch.Config {
	config.Options.Write.Force = true
	return config
}

func WantLook(t *testing.T, result *batch.Result, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(LooksOf(result), word) {
			t.Errorf("%q is not among the files to look at:\n%s", word, LooksOf(result))
		}
	}
}

func MustRead(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	Must(t, err)
	return data
}

func Must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// A Site is a directory to run in. Its inputs are in "in", and its outputs go to "out".
type Site struct {
	T    *testing.T
	Root string
}

type Files map[string][]byte

func NewSite(t *testing.T, inputs Files) *Site {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	Must(t, err)
	a := &Site{T: t, Root: filepath.Join(dir, "root")}
	a.Reset(inputs)
	return a
}

func (a *Site) Reset(inputs Files) {
	Must(a.T, os.RemoveAll(a.Root), os.MkdirAll(a.Path("in"), 0o750))
	for name, data := range inputs {
		a.Put("in/"+name, data)
	}
}

func (a *Site) Path(name string) string { return filepath.Join(a.Root, name) }

// Put gives every file the same time, so that times tell no two apart.
func (a *Site) Put(name string, data []byte) {
	a.T.Helper()
	path := a.Path(name)
	when := time.Unix(1e9, 0)
	Must(a.T, os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, data, 0o640), os.Chtimes(path, when, when))
}

func (a *Site) Rename(from, to string) { Must(a.T, os.Rename(a.Path(from), a.Path(to))) }

// Move takes the whole site to another path.
func (a *Site) Move() {
	moved := filepath.Join(filepath.Dir(a.Root), map[string]string{"root": "moved", "moved": "root"}[filepath.Base(a.Root)])
	Must(a.T, os.Rename(a.Root, moved))
	a.Root = moved
}

// Start runs a config whose paths are relative to the site.
func (a *Site) Start(config batch.Config) (*batch.Result, error) {
	config.Paths = slices.Clone(config.Paths)
	if config.Paths == nil && config.Listed == nil {
		config.Paths = []string{"in"}
	}
	for i, path := range config.Paths {
		config.Paths[i] = a.Path(path)
	}
	for _, path := range []*string{&config.OutDir, &config.Journal} {
		if *path != "" {
			*path = a.Path(*path)
		}
	}
	if config.System == nil {
		config.System = &faultfs.System{}
	}
	config.RetryPauses = []time.Duration{time.Millisecond}
	return batch.Run(a.T.Context(), config)
}

// Run fails the test unless every file succeeds or is skipped.
func (a *Site) Run(config batch.Config) *batch.Result {
	a.T.Helper()
	result, err := a.Start(config)
	if err != nil || result.Summary.Outcomes[journal.Failed].Files > 0 {
		a.T.Fatalf("%v: %s", err, LooksOf(result))
	}
	return result
}

func LooksOf(result *batch.Result) string {
	if result == nil {
		return ""
	}
	var lines strings.Builder
	for _, look := range result.Summary.Looks {
		fmt.Fprintf(&lines, "%s: %s: %s\n", look.Path, look.Outcome, look.Reason)
	}
	return lines.String()
}

type FileState struct {
	Sum      string
	Mode     fs.FileMode
	Modified int64
}

// Tree describes all below a directory but the journals.
func (a *Site) Tree(dir string) map[string]FileState {
	states := map[string]FileState{}
	Must(a.T, filepath.Walk(a.Path(dir), func(path string, info fs.FileInfo, err error) error {
		if err != nil || journal.IsName(info.Name()) || info.Name() == journal.PointerName || path == a.Path(dir) {
			return err
		}
		state := FileState{Mode: info.Mode()}
		if info.Mode().IsRegular() {
			data, err := os.ReadFile(path)
			Must(a.T, err)
			state.Sum = Sum(data)
			state.Modified = info.ModTime().UnixNano()
		}
		states[filepath.ToSlash(path[len(a.Path(dir))+1:])] = state
		return nil
	}))
	return states
}

// Want checks that a directory holds just some files. Nil stands for any content.
func (a *Site) Want(dir string, want Files) {
	a.T.Helper()
	got := a.Tree(dir)
	maps.DeleteFunc(got, func(_ string, state FileState) bool { return !state.Mode.IsRegular() })
	for name, data := range want {
		state, ok := got[name]
		if !ok || data != nil && state.Sum != Sum(data) {
			a.T.Errorf("%s/%s is missing or wrong", dir, name)
		}
	}
	if len(got) != len(want) {
		a.T.Errorf("%s holds %q", dir, slices.Sorted(maps.Keys(got)))
	}
}

// Rows returns what a report on some journals says of each file, in order.
func (a *Site) Rows(journals ...string) []*journal.Entry {
	a.T.Helper()
	var paths []string
	for _, name := range journals {
		paths = append(paths, a.Path(name))
	}
	var rows []*journal.Entry
	_, err := journal.ReadViews(paths, func(entry *journal.Entry) error {
		rows = append(rows, entry)
		return nil
	})
	Must(a.T, err)
	slices.SortFunc(rows, func(a, b *journal.Entry) int { return strings.Compare(string(a.Relative), string(b.Relative)) })
	return rows
}

// Report sums up rows without the path of the site.
func (a *Site) Report(config batch.Config) string {
	a.T.Helper()
	dir := config.OutDir
	if config.InPlace {
		dir = "in"
	}
	var lines strings.Builder
	for _, row := range a.Rows(dir) {
		fmt.Fprintln(&lines, row.Relative, row.Outcome, row.Input.SHA256, filepath.Base(string(row.Backup)), row.Notes)
		for _, output := range row.Outputs {
			fmt.Fprintln(&lines, "\t", filepath.Base(string(output.Path)), output.SHA256)
		}
	}
	return lines.String()
}

func (a *Site) CopyTo(from, to string) { Must(a.T, os.CopyFS(a.Path(to), os.DirFS(a.Path(from)))) }
