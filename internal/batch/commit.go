package batch

import (
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// A commit carries out an intent. In place, its steps are:
//
//  1. Write the intent, and sync it and the directory.
//  2. Give the outputs their names, but for one that takes the input's.
//  3. Give the original its backup's name, and sync. Put that one output in its place, or remove the name, and sync.
//  4. See that no one has written to the original.
//  5. Remove the backup, if that was asked for and nothing speaks against it.
//
// So the original has a visible name until step 5, and any failure before that can be undone.
//
// With an output directory there is no original to lose. Only step 2 is done, after an intent that is not synced:
// what a power cut forgets is made again.
type commit struct {
	system atomicfile.System
	lock   *familyLock
	intent *commitIntent
	// recovered says that another process began the commit, so that only the files' content shows how far it came.
	recovered bool
	// unsynced says that the file system cannot sync a directory.
	unsynced bool
	// backupIsForeign says that someone else took the backup's name first.
	backupIsForeign bool
}

func (c *commit) inPlace() bool       { return c.intent.Entry.Flags.InPlace() }
func (c *commit) input() string       { return string(c.intent.Entry.Input.Path) }
func (c *commit) backup() string      { return string(c.intent.Entry.Backup) }
func (c *commit) staged(i int) string { return string(c.intent.Moves[i].From) }
func (c *commit) output(i int) string { return string(c.intent.Entry.Outputs[i].Path) }

// replacement returns the index of the output that takes the input's own name, or -1.
func (c *commit) replacement() int {
	for i := range c.intent.Moves {
		if c.inPlace() && c.output(i) == c.input() {
			return i
		}
	}
	return -1
}

// run does the whole commit. After an error nothing has changed, unless it is unresolved: the intent must then stay.
func (c *commit) run() (unresolved bool, err error) {
	if err := c.writeIntent(); err != nil {
		return false, atomicfile.Blame("write", c.output(0), err)
	}
	if err := c.publish(); err != nil {
		return c.undo() != nil, err
	}
	err = c.finish()
	return err != nil, err
}

func (c *commit) writeIntent() error {
	line, err := json.Marshal(c.intent)
	if err != nil {
		return err
	}
	_, err = c.lock.file.Write(append(line, '\n'))
	if err != nil || !c.inPlace() {
		return err
	}
	if err := c.lock.file.Sync(); err != nil {
		return err
	}
	return c.syncDir()
}

// syncDir does nothing with an output directory, which is synced at the end of the run.
func (c *commit) syncDir() error {
	if !c.inPlace() {
		return nil
	}
	err := c.system.SyncDir(filepath.Dir(c.input()))
	if errors.Is(err, errors.ErrUnsupported) {
		c.unsynced = true
		return nil
	}
	return err
}

func (c *commit) publish() error {
	for i := range c.intent.Moves {
		if i == c.replacement() {
			continue
		}
		if err := c.place(i); err != nil {
			return atomicfile.Blame("write", c.output(i), err)
		}
	}
	if !c.inPlace() {
		return nil
	}
	if err := c.retireOriginal(); err != nil {
		return err
	}
	if err := c.syncDir(); err != nil {
		return err
	}
	return c.checkOriginal()
}

func (c *commit) place(i int) error {
	m := c.intent.Moves[i]
	if !m.Replace {
		return atomicfile.Move(c.system, c.staged(i), c.output(i))
	}
	if m.Aside != "" {
		if err := atomicfile.SetAside(c.system, c.output(i), string(m.Aside)); err != nil {
			return err
		}
	}
	return c.system.Rename(c.staged(i), c.output(i))
}

// retireOriginal takes the input's name from the original only once the backup's is durable.
// Where there are hard links, an output that takes that name leaves no moment without a file there.
func (c *commit) retireOriginal() error {
	if err := atomicfile.SetAside(c.system, c.input(), c.backup()); err != nil {
		return c.blameBackup(err)
	}
	if err := c.syncDir(); err != nil {
		return err
	}
	isLinked := exists(c.input())
	switch replacement := c.replacement(); {
	case isLinked && !c.areTwins():
		return errReplaced
	case replacement >= 0:
		return atomicfile.Blame("write", c.input(), c.system.Rename(c.staged(replacement), c.input()))
	case isLinked:
		return c.system.Remove(c.input())
	}
	return nil
}

func (c *commit) blameBackup(err error) error {
	c.backupIsForeign = errors.Is(err, fs.ErrExist)
	switch {
	case c.backupIsForeign:
		return contentionError("another file took the name of its backup")
	case atomicfile.IsInUse(err):
		return errInUse
	}
	return atomicfile.Blame("write", c.backup(), err)
}

// checkOriginal comes once no program can open the original by its old name.
func (c *commit) checkOriginal() error {
	stamp, err := filestat.StampAt(c.backup())
	if err != nil {
		return err
	}
	if !stamp.SameContent(c.intent.Entry.Stamp) || writersAt(c.backup()) == hasWriter {
		return errBeingWritten
	}
	return nil
}

// finish does what follows once all outputs have their names, and completes the entry.
func (c *commit) finish() error {
	if c.intent.DropBackup {
		if err := c.dropBackup(); err != nil {
			return err
		}
	}
	for i, m := range c.intent.Moves {
		if m.Aside != "" {
			c.system.Remove(string(m.Aside)) // the next run clears away what stays
		}
		stamp, err := filestat.StampAt(c.output(i))
		if errors.Is(err, fs.ErrNotExist) { // someone has moved it on, and the backup must still be recorded
			continue
		}
		if err != nil {
			return err
		}
		if c.recovered && !c.holdsOutput(i) {
			stamp = filestat.Stamp{}
		}
		c.intent.Entry.Outputs[i].Stamp = stamp
	}
	return nil
}

// dropBackup is the only place where an original is removed.
func (c *commit) dropBackup() error {
	if why := c.reasonToKeepBackup(); why != "" {
		c.intent.keepBackup(why)
		return nil
	}
	if err := c.system.Remove(c.backup()); err != nil {
		return err
	}
	c.intent.Entry.Backup = ""
	return c.syncDir()
}

// reasonToKeepBackup names the proof that is missing, if any. What was dropped or guessed is in the intent already.
func (c *commit) reasonToKeepBackup() string {
	switch {
	case c.unsynced:
		return "this file system cannot sync the new name"
	case writersAt(c.backup()) != noWriter:
		return "it cannot be known here that no program is writing to it"
	case c.checkOriginal() != nil, c.recovered && !c.isOriginal(c.backup()):
		return "it has changed since it was read"
	case c.recovered && !c.holdsAllOutputs():
		return "its output has changed since it was written"
	}
	return ""
}
