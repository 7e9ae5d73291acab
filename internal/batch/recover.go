package batch

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/text"
)

// A temporary file's name holds its input's share, so that a shard clears away only its own.
var leftoverPattern = regexp.MustCompile(`^\.pcapmend-([0-9a-f]{16})\.[0-9a-f]{12}\.`)

// stageName is the path from which atomicfile makes such a name.
func stageName(dir string, n share) string {
	return filepath.Join(dir, fmt.Sprintf("pcapmend-%016x", uint64(n)))
}

func isLeftover(name string) bool { return name[0] == '.' && leftoverPattern.MatchString(name) }

func shareOfLeftover(path string) share {
	n, _ := strconv.ParseUint(leftoverPattern.FindStringSubmatch(filepath.Base(path))[1], 16, 64)
	return share(n)
}

// canResume reports whether a claim found in a directory is whole, names only files
// there, and is still true of them.
func (c *claim) canResume(dir string) bool {
	e := &c.Entry
	if e.Version != JournalVersion || len(c.Staged) == 0 || len(c.Staged) != len(e.Outputs) {
		return false
	}
	waiting := false
	beside := func(name text.Name) bool { return filepath.Dir(string(name)) == dir }
	for i, m := range c.Staged {
		where := string(e.Outputs[i].Path)
		if exists(string(m.From)) {
			where, waiting = string(m.From), true
		}
		if !beside(m.From) || !isLeftover(filepath.Base(string(m.From))) || !beside(e.Outputs[i].Path) || hashOf(where) != e.Outputs[i].SHA256 {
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

// recover finishes this shard's claims among some leftovers, and removes its other ones. It reports whether it had any.
func (r *run) recover(leftovers []string) (bool, error) {
	var own []string
	for _, path := range leftovers {
		var c *claim
		if strings.HasSuffix(path, claimSuffix) {
			c = readClaim(path)
		}
		// A claim file is named for its first claim. With another number of shards, the last may be another's.
		owner := path
		if c != nil {
			owner = string(c.Staged[0].From)
		}
		if !r.Shard.owns(shareOfLeftover(owner)) {
			continue
		}
		if c != nil && c.Replaces == r.InPlace && c.publish() == nil {
			if err := r.journal.append(&c.Entry, r.history.memos[string(c.Entry.Input.Path)]); err != nil {
				return true, err
			}
			r.history.remember(&c.Entry, true)
		}
		own = append(own, path)
	}
	for _, path := range own {
		os.Remove(path)
	}
	return len(own) > 0, nil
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
