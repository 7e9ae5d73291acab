package atomicfile_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/testkit/faultfs"
)

// publish writes "new" under each name.
func publish(dir string, origin atomicfile.Origin, replace bool, names ...string) error {
	var files []*atomicfile.File
	for _, name := range names {
		f, err := atomicfile.Create(filepath.Join(dir, name), origin)
		if err != nil {
			return err
		}
		defer f.Discard()
		if _, err := f.Write([]byte("new")); err != nil {
			return err
		}
		files = append(files, f)
	}
	return atomicfile.Publish(files, replace)
}

func dirWith(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func contents(dir string, withHidden bool) map[string]string {
	files := map[string]string{}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		if _, isHidden := atomicfile.ParseTemporaryName(entry.Name()); withHidden || !isHidden {
			files[entry.Name()] = string(data)
		}
	}
	return files
}

func TestSeveralFilesAppearTogetherOrNotAtAll(t *testing.T) {
	long := strings.Repeat("é", 127)
	after := map[string]string{"a": "new", long: "new"}
	for _, kind := range faultfs.Kinds {
		for _, before := range []map[string]string{{}, {"a": "old"}, {"a": "old", long: "old"}} {
			replace := len(before) > 0
			run := func(dir string, decide func(faultfs.Operation) faultfs.Fault) (*faultfs.System, error) {
				system := &faultfs.System{Kind: kind, Decide: decide}
				return system, publish(dir, atomicfile.Origin{System: system}, replace, "a", long)
			}
			undisturbed, _ := run(dirWith(t, before), nil)
			for _, op := range undisturbed.Operations() {
				when := fmt.Sprint(kind.Name, before, op.Number, op.Name)
				dir := dirWith(t, before)
				_, err := run(dir, faultfs.At(op.Number, faultfs.Fail))
				if err == nil && (op.Name == "sync" || !maps.Equal(contents(dir, false), after)) ||
					err != nil && !maps.Equal(contents(dir, true), before) {
					t.Errorf("failure at %s: %v leaves %q", when, err, contents(dir, true))
				}

				dir = dirWith(t, before)
				_, _ = run(dir, faultfs.At(op.Number, faultfs.Stop))
				_, _ = run(dir, nil) // it finds its files there, if the first had placed all
				if !maps.Equal(contents(dir, false), after) {
					t.Errorf("a stop at %s ends as %q", when, contents(dir, true))
				}
			}
		}
	}
}

func TestNothingIsReplacedUnasked(t *testing.T) {
	for _, content := range []string{"old", "new"} {
		before := map[string]string{"a": content}
		dir := dirWith(t, before)
		err := publish(dir, atomicfile.Origin{}, false, "a")
		if !errors.Is(err, fs.ErrExist) || !maps.Equal(contents(dir, true), before) {
			t.Errorf("%v leaves %q", err, contents(dir, true))
		}
	}
	for _, kind := range faultfs.Kinds {
		dir := dirWith(t, map[string]string{"a": "1", "b": "2"})
		system := &faultfs.System{Kind: kind}
		for _, move := range []func(atomicfile.System, string, string) error{atomicfile.Move, atomicfile.SetAside} {
			if err := move(system, filepath.Join(dir, "a"), filepath.Join(dir, "b")); !errors.Is(err, fs.ErrExist) {
				t.Errorf("%s: %v", kind.Name, err)
			}
		}
	}
}

func originWith(t *testing.T, dir string, mode fs.FileMode) atomicfile.Origin {
	input, err := os.Create(filepath.Join(dir, "input"))
	when := time.Unix(1e9, 0)
	err = errors.Join(err, input.Chmod(mode), os.Chtimes(input.Name(), when, when))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = input.Close() }()
	return atomicfile.OriginOf(input)
}

func TestAnOutputIsNoMoreOpenThanItsInput(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a limit of Windows: files have ACLs, and no modes")
	}
	dir := dirWith(t, map[string]string{"replaced": "old"})
	origin := originWith(t, dir, 0o640)
	ofOtherGroup := origin
	ofOtherGroup.Rights = &access.Rights{Mode: 0o640, Group: origin.Rights.Group + 1}
	mirror := origin
	mirror.Mirror = true
	for name, c := range map[string]struct {
		origin atomicfile.Origin
		most   fs.FileMode
	}{"fresh": {origin, 0o640}, "replaced": {origin, 0o640}, "other": {ofOtherGroup, 0o600}, "mirror": {mirror, 0o640}} {
		err := publish(dir, c.origin, true, name)
		info, statErr := os.Stat(filepath.Join(dir, name))
		err = errors.Join(err, statErr)
		if err != nil {
			t.Fatal(err)
		}
		isMirror := info.Mode() == 0o640 && info.ModTime().Unix() == 1e9
		if info.Mode()&^c.most != 0 || isMirror != c.origin.Mirror {
			t.Errorf("%s has mode %v and time %v", name, info.Mode(), info.ModTime())
		}
	}
}

func TestTheInputIsNeverReplaced(t *testing.T) {
	dir := t.TempDir()
	if err := publish(dir, originWith(t, dir, 0o640), true, "input"); !errors.Is(err, atomicfile.ErrIsInput) {
		t.Errorf("writing to the input gives %v", err)
	}
	if names := slices.Collect(maps.Keys(contents(dir, true))); len(names) != 1 {
		t.Errorf("%q", names)
	}
}

func TestALockLastsUntilItsFileIsClosed(t *testing.T) {
	var system atomicfile.OS
	path := filepath.Join(t.TempDir(), "lock")
	first, _ := system.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	second, _ := system.OpenFile(path, os.O_RDWR, 0)
	defer func() { _ = second.Close() }()
	if system.Lock(first) != nil || system.Lock(second) != atomicfile.ErrLocked || !atomicfile.IsAt(second, path) {
		t.Error("two hold it")
	}
	if first.Close() != nil || system.Lock(second) != nil {
		t.Error("it is still held")
	}
	// Windows removes no file that is open.
	if isRemoved := system.Remove(path) == nil; atomicfile.IsAt(second, path) == isRemoved {
		t.Errorf("removed: %v, and IsAt says otherwise", isRemoved)
	}
}
