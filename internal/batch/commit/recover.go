package commit

import (
	"cmp"
	"context"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// IsLeftover reports whether a name is that of a lock or a temporary file.
func IsLeftover(name string) bool {
	return strings.HasPrefix(name, hiddenPrefix) && (lockNameOf(name) != "" || isLegacyLeftover(name))
}

// A Committer hands out locks, and finishes or undoes what dead processes have left under them.
type Committer struct {
	System atomicfile.System
	// Record journals the entry of a commit that was finished for a dead process.
	Record func(*journal.Entry) error
	// OwnsShare says whose the first release's leftovers are. They have no locks, and are named for their shard's share.
	OwnsShare func(share uint64) bool
}

// Recover resolves the commits of dead processes among some leftovers, and removes their temporary files. It returns
// why that failed, by the leftover's path. What it cannot lock belongs to a process that is alive, and is no failure.
func (c *Committer) Recover(leftovers []string) map[string]error {
	var locks, claims []string
	for _, path := range leftovers {
		dir, name := filepath.Split(path)
		if isLegacyLeftover(name) {
			claims = append(claims, path)
		} else {
			locks = append(locks, dir+lockNameOf(name))
		}
	}
	failures := map[string]error{}
	slices.Sort(locks)
	for _, path := range slices.Compact(locks) {
		lock, err := takeLock(c.System, path)
		if err == nil {
			err = c.recoverLock(lock)
		}
		failures[path] = err
	}
	c.recoverLegacy(claims, failures)
	maps.DeleteFunc(failures, func(_ string, err error) bool { return err == nil || IsContention(err) })
	return failures
}

// Lock takes the lock for an output's name, once it has resolved what an earlier holder left.
func (c *Committer) Lock(output string) (*Lock, error) {
	for {
		lock, err := takeLock(c.System, lockPathFor(output))
		if err != nil || !lock.inherited {
			return lock, err
		}
		if err := c.recoverLock(lock); err != nil {
			return nil, err
		}
	}
}

// recoverLock resolves a lock's intent, removes its temporary files, and gives it up.
func (c *Committer) recoverLock(lock *Lock) error {
	err := c.clearUnder(lock)
	lock.keepsIntent = err != nil
	return cmp.Or(err, lock.Release())
}

func (c *Committer) clearUnder(lock *Lock) error {
	dir, name := filepath.Split(lock.path)
	if !isTrusted(lock.path) {
		return errLockedAt(lock.path)
	}
	data, err := lock.read()
	if err != nil {
		return err
	}
	intent, err := parseIntent(data, filepath.Clean(dir))
	if err == nil && intent != nil {
		err = c.resolveIntent(intent)
	}
	if err != nil {
		return err
	}
	entries, _ := os.ReadDir(dir) // a directory that cannot be read fails the files in it
	for _, entry := range entries {
		if !entry.Type().IsRegular() || entry.Name() == name || lockNameOf(entry.Name()) != name {
			continue
		}
		if err := c.System.Remove(dir + entry.Name()); err != nil {
			return err
		}
	}
	return nil
}

// resolveIntent needs the lock to be held.
func (c *Committer) resolveIntent(intent *Intent) error {
	t := &transaction{system: c.System, intent: intent, recovered: true}
	if err := t.checkReadable(); err != nil {
		return err
	}
	completed, err := t.resolve()
	if err != nil || !completed {
		return err
	}
	return c.Record(&intent.Entry)
}

// isTrusted reports whether an intent may be acted on. In a sticky directory, another user's could have this one
// rename files that that user may not.
func isTrusted(path string) bool {
	info, err := os.Lstat(path)
	if err != nil {
		return false
	}
	dir, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return false
	}
	owner, _ := filestat.Owner(info)
	return dir.Mode()&fs.ModeSticky == 0 || owner == os.Geteuid()
}

// LeftoversBelow lists the locks and temporary files in a tree.
func LeftoversBelow(ctx context.Context, root string) []string {
	var paths []string
	// A directory that cannot be read fails the files that are to go there.
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && IsLeftover(entry.Name()) {
			paths = append(paths, path)
		}
		return ctx.Err()
	})
	return paths
}
