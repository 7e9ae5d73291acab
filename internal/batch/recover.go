package batch

import (
	"context"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/text"
)

// canResume reports whether a claim found on disk is whole, names only files
// beside itself, and is still true of them.
func (c *claim) canResume() bool {
	e := &c.Entry
	if e.Version != JournalVersion || len(c.Staged) == 0 || len(c.Staged) != len(e.Outputs) {
		return false
	}
	dir, waiting := filepath.Dir(c.stakedAt), false
	beside := func(name text.Name) bool { return filepath.Dir(string(name)) == dir }
	for i, m := range c.Staged {
		where := string(e.Outputs[i].Path)
		if exists(string(m.From)) {
			where, waiting = string(m.From), true
		}
		if !beside(m.From) || !beside(e.Outputs[i].Path) || hashOf(where) != e.Outputs[i].SHA256 {
			return false
		}
	}
	if !c.Replaces {
		return e.Backup == ""
	}
	input := string(e.Input.Path)
	intact := c.holdsOriginal(input) || !exists(input) && c.holdsOriginal(string(e.Backup))
	return beside(e.Input.Path) && (e.Backup == "" || beside(e.Backup)) && (intact || !waiting)
}

// recover finishes this shard's claims among some leftovers, and removes its other ones.
func (r *run) recover(leftovers []string) error {
	leftovers = slices.DeleteFunc(slices.Clone(leftovers), func(path string) bool {
		n, _ := strconv.ParseUint(leftoverPattern.FindStringSubmatch(filepath.Base(path))[1], 16, 64)
		return !r.Shard.owns(share(n))
	})
	for _, path := range leftovers {
		if !strings.HasSuffix(path, claimSuffix) {
			continue
		}
		c := claim{stakedAt: path}
		data, err := os.ReadFile(path)
		if err == nil && json.Unmarshal(data, &c) == nil && c.canResume() && c.Replaces == r.InPlace && c.publish() == nil {
			if err := r.journal.append(&c.Entry, r.history.memos[string(c.Entry.Input.Path)]); err != nil {
				return err
			}
			r.history.remember(&c.Entry, true)
		}
		c.release()
	}
	for _, path := range leftovers {
		os.Remove(path)
	}
	return nil
}

func leftoversIn(dir string) (paths []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.Type().IsRegular() && isLeftover(entry.Name()) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

func leftoversBelow(ctx context.Context, root string) (paths []string) {
	// A directory that cannot be read fails the files that are to go there.
	filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && isLeftover(entry.Name()) {
			paths = append(paths, path)
		}
		return ctx.Err()
	})
	return paths
}
