package faultfs

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// replace writes a file anew in the usual way, leaving out the sync of its content if told to.
func replace(system *System, dir string, syncs bool) error {
	temporary := filepath.Join(dir, "temporary")
	file, err := system.OpenFile(temporary, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write([]byte("new!"))
	if syncs {
		err = errors.Join(err, file.Sync())
	}
	return errors.Join(err, file.Close(), system.Rename(temporary, filepath.Join(dir, "file")))
}

func oldFile(t *testing.T) (dir string, read func() string) {
	dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "file"), []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir, func() string {
		data, _ := os.ReadFile(filepath.Join(dir, "file"))
		return string(data)
	}
}

func TestAPowerCutForgetsJustWhatWasNotSynced(t *testing.T) {
	for _, c := range []struct {
		syncsFile, syncsDir bool
		want                []string
	}{
		{false, false, []string{"", "new!", "old"}},
		{true, false, []string{"new!", "old"}},
		{true, true, []string{"new!"}},
	} {
		dir, read := oldFile(t)
		disk, err := NewDisk(dir)
		system := &System{Disk: disk}
		err = errors.Join(err, replace(system, dir, c.syncsFile))
		if c.syncsDir {
			err = errors.Join(err, system.SyncDir(dir))
		}
		cuts, cutErr := disk.Cuts()
		found := map[string]bool{}
		for _, cut := range cuts {
			err = errors.Join(err, cut.Restore())
			found[read()] = true
		}
		if got := slices.Sorted(maps.Keys(found)); errors.Join(err, cutErr) != nil || !slices.Equal(got, c.want) {
			t.Errorf("%+v: %q, %v, %v", c, got, err, cutErr)
		}
	}
}

func TestFaults(t *testing.T) {
	const secondHalfOfWrite = 2
	for fault, want := range map[Fault]string{Fail: "ne", LoseReply: "new!", Stop: "old"} {
		dir, read := oldFile(t)
		if err := replace(&System{Decide: At(secondHalfOfWrite, fault)}, dir, true); err == nil || read() != want {
			t.Errorf("fault %d: %v leaves %q", fault, err, read())
		}
	}
}
