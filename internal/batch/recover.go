package batch

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/text"
)

// isLeftover reports whether a name is that of a lock or a staged file.
func isLeftover(name string) bool {
	return strings.HasPrefix(name, hiddenPrefix) && (lockNameOf(name) != "" || isLegacyLeftover(name))
}

// recover resolves the commits of dead runs among some leftovers, and removes their staged files.
// What it cannot lock belongs to a run that is alive.
func (r *run) recover(leftovers []string) error {
	if len(leftovers) == 0 {
		return nil
	}
	var locks, legacy []string
	for _, path := range leftovers {
		dir, name := filepath.Split(path)
		if isLegacyLeftover(name) {
			legacy = append(legacy, path)
		} else {
			locks = append(locks, dir+lockNameOf(name))
		}
	}
	slices.Sort(locks)
	for _, path := range slices.Compact(locks) {
		lock, err := takeLock(r.system, path)
		if err == nil {
			err = r.recoverLock(lock)
		}
		r.countRecoveryFailure(path, err)
	}
	r.recoverLegacy(legacy)
	if err := context.Cause(r.ctx); err != nil {
		return err
	}
	return r.recorder.load()
}

func (r *run) countRecoveryFailure(path string, err error) {
	_, isContended := errors.AsType[contentionError](err)
	if err == nil || isContended {
		return
	}
	r.recorder.countUnwritten(&journal.Entry{
		Relative: text.Name(path),
		Outcome:  journal.Failed,
		Reason:   text.Name("what an earlier run began cannot be finished or undone: " + err.Error()),
	})
}

// lockAndRecover takes a lock whose file is new, once it has resolved what an earlier holder left.
func (r *run) lockAndRecover(path string) (*familyLock, error) {
	for {
		lock, err := takeLock(r.system, path)
		if err != nil || !lock.inherited {
			return lock, err
		}
		if err := r.recoverLock(lock); err != nil {
			return nil, err
		}
	}
}

// recoverLock resolves a lock's intent, removes its staged files, and gives it up.
func (r *run) recoverLock(lock *familyLock) error {
	if err := r.clearUnder(lock); err != nil {
		lock.abandon()
		return err
	}
	return lock.release()
}

func (r *run) clearUnder(lock *familyLock) error {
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
		err = r.resolveIntent(intent)
	}
	if err != nil {
		return err
	}
	for _, path := range leftoversIn(dir) {
		if path == lock.path || lockNameOf(filepath.Base(path)) != name {
			continue
		}
		if err := r.system.Remove(path); err != nil {
			return err
		}
	}
	return nil
}

// resolveIntent needs the family's lock to be held.
func (r *run) resolveIntent(intent *commitIntent) error {
	c := &commit{system: r.system, intent: intent, recovered: true}
	if err := c.checkReadable(); err != nil {
		return err
	}
	completed, err := c.resolve()
	if err != nil || !completed {
		return err
	}
	err = r.recorder.write(&intent.Entry)
	r.stopOn(err)
	return err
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

func leftoversIn(dir string) []string {
	var paths []string
	entries, _ := os.ReadDir(dir) // a directory that cannot be read fails the files in it
	for _, entry := range entries {
		if entry.Type().IsRegular() && isLeftover(entry.Name()) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

func leftoversBelow(ctx context.Context, root string) []string {
	var paths []string
	// A directory that cannot be read fails the files that are to go there.
	filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && isLeftover(entry.Name()) {
			paths = append(paths, path)
		}
		return ctx.Err()
	})
	return paths
}
