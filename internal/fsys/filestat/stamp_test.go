package filestat

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestWhatStampsProve(t *testing.T) {
	const second, fine = int64(time.Second), int64(time.Second) + 1
	stamp := func(modified, changed int64, inode uint64, born int64) Stamp {
		return Stamp{Size: 9, Modified: modified, Changed: changed, Inode: inode, Born: born}
	}
	for name, c := range map[string]struct {
		before, now                    Stamp
		sameState, untouched, sameFile bool
	}{
		"all is known":           {stamp(second, fine, 7, 1), stamp(second, fine, 7, 1), true, true, true},
		"only just written":      {stamp(fine, fine, 7, 0), stamp(fine, fine, 7, 0), true, true, false},
		"edited":                 {stamp(second, fine, 7, 1), stamp(second, 2*fine, 7, 1), false, false, true},
		"the inode is reused":    {stamp(second, fine, 7, 1), stamp(second, 2*fine, 7, 2), false, false, false},
		"the inode has changed":  {stamp(second, fine, 7, 1), stamp(second, fine, 8, 1), true, false, false},
		"no inodes":              {stamp(second, fine, 0, 1), stamp(second, fine, 0, 1), true, true, false},
		"FAT":                    {stamp(second, second, 7, 0), stamp(second, second, 7, 0), true, false, false},
		"nothing was known":      {stamp(second, 0, 0, 0), stamp(second, fine, 7, 1), true, false, false},
		"nothing is known still": {stamp(second, 0, 0, 0), stamp(second, 0, 0, 0), true, false, false},
	} {
		got := [3]bool{c.before.SameState(c.now), c.before.ProvesUntouched(c.now), c.before.SameFile(c.now)}
		if got != [3]bool{c.sameState, c.untouched, c.sameFile} {
			t.Errorf("%s: the same state, untouched, the same file: %v", name, got)
		}
	}
}

func TestAFileKeepsItsIdentityAndItsTwinHasAnother(t *testing.T) {
	t.Chdir(t.TempDir())
	when := time.Unix(1e9, 0)
	for _, name := range []string{"a", "twin"} {
		if err := errors.Join(os.WriteFile(name, []byte("x"), 0o666), os.Chtimes(name, when, when)); err != nil {
			t.Fatal(err)
		}
	}
	before, _ := StampAt("a")
	if err := errors.Join(os.Mkdir("d", 0o777), os.Rename("a", "b"), os.Link("b", filepath.Join("d", "link"))); err != nil {
		t.Fatal(err)
	}
	renamed, _ := StampAt("b")
	twin, _ := StampAt("twin")
	if before.Size != 1 || before.Modified != when.UnixNano() || !before.SameInode(renamed) || !twin.HasChangeTime() {
		t.Errorf("%+v became %+v", before, renamed)
	}
	if twin.SameInode(before) || twin.ProvesUntouched(before) || AreOneFile("b", "twin") {
		t.Errorf("%+v passes for %+v", twin, before)
	}
	info, _ := os.Lstat("b")
	if !AreOneFile("b", filepath.Join("d", "link")) || Links("b", info) != 2 {
		t.Error("a second name is not seen")
	}
}
