package batch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/text"
)

const claimSuffix = ".claim"

var (
	// A temporary file's name holds its input's share, so that a shard clears away only its own.
	leftoverPattern = regexp.MustCompile(`^\.\.?pcapmend-([0-9a-f]{16})-[0-9a-f]{12}`)
	backupPattern   = regexp.MustCompile(`\.orig(\.[0-9]+)?$`)
)

func stageName(dir string, n share) string {
	return filepath.Join(dir, fmt.Sprintf(".pcapmend-%016x-%012x", uint64(n), rand.Uint64()>>16))
}

func isLeftover(name string) bool { return name[0] == '.' && leftoverPattern.MatchString(name) }

// A claim is written beside finished outputs before they get their names, and
// removed once the journal has its entry. Whoever finds one can finish the job.
type claim struct {
	Entry Entry `json:"entry"`
	// Staged holds, for each of the entry's outputs, where it is now.
	Staged []move `json:"staged"`
	// Replaces says that the outputs take the input's place.
	Replaces bool `json:"replaces"`
	stakedAt string
}

type move struct {
	From    text.Name `json:"from"`
	Replace bool      `json:"replace"`
}

// backupName never takes the name of an earlier backup.
func backupName(path string, info fs.FileInfo) string {
	name := path + ".orig"
	for n := 2; ; n++ {
		if other, err := os.Lstat(name); err != nil || os.SameFile(info, other) {
			return name
		}
		name = fmt.Sprintf("%s.orig.%d", path, n)
	}
}

func (c *claim) stake() error {
	c.Entry.Version = JournalVersion
	data, err := json.Marshal(c)
	if err != nil {
		return err
	}
	c.stakedAt = string(c.Staged[0].From) + claimSuffix
	return atomicfile.Blame("write", string(c.Entry.Outputs[0].Path), os.WriteFile(c.stakedAt, data, 0o600))
}

// publish gives the outputs their names. Each step can be done again, and
// after each the original is under its own name or its backup's.
func (c *claim) publish() error {
	input := string(c.Entry.Input.Path)
	if err := c.backUp(); err != nil {
		return err
	}
	for i, m := range c.Staged {
		if to := string(c.Entry.Outputs[i].Path); exists(string(m.From)) {
			if err := atomicfile.Rename(string(m.From), to, m.Replace); err != nil {
				c.restore()
				return atomicfile.Blame("write", to, err)
			}
		}
	}
	if c.Replaces {
		atomicfile.SyncDir(filepath.Dir(input))
		if c.Entry.Outputs[0].Path != c.Entry.Input.Path && c.holdsOriginal(input) {
			if err := os.Remove(input); err != nil {
				return err
			}
		}
	}
	for i := range c.Entry.Outputs {
		o := &c.Entry.Outputs[i]
		info, err := os.Lstat(string(o.Path))
		if err != nil {
			return err
		}
		o.Stamp = stampOf(info)
	}
	return nil
}

func (c *claim) backUp() error {
	input, backup := string(c.Entry.Input.Path), string(c.Entry.Backup)
	if backup == "" || exists(backup) {
		return nil
	}
	// A link leaves no moment without a file at the input's name.
	if err := os.Link(input, backup); err != nil {
		if err := atomicfile.Rename(input, backup, false); err != nil {
			return atomicfile.Blame("write", backup, err)
		}
	}
	atomicfile.SyncDir(filepath.Dir(input))
	return nil
}

// restore undoes backUp, if the original has not been replaced.
func (c *claim) restore() {
	input, backup := string(c.Entry.Input.Path), string(c.Entry.Backup)
	kept, err := os.Lstat(backup)
	if err != nil {
		return
	}
	if current, err := os.Lstat(input); errors.Is(err, fs.ErrNotExist) {
		atomicfile.Rename(backup, input, false)
	} else if err == nil && os.SameFile(kept, current) {
		os.Remove(backup)
	}
}

func (c *claim) holdsOriginal(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && stampOf(info).sameContent(c.Entry.Stamp)
}

// withdraw gives up a claim. It goes first, so that no one takes missing staged files for published ones.
func (c *claim) withdraw() {
	c.release()
	for _, m := range c.Staged {
		os.Remove(string(m.From))
	}
}

func (c *claim) release() {
	if c.stakedAt != "" {
		os.Remove(c.stakedAt)
		c.stakedAt = ""
	}
}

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
