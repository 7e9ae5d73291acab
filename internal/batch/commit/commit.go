// Package commit gives finished files their names, all or none of them, and keeps each original until it is proved to
// be replaceable.
//
// The caller takes the [Lock] on a name, writes its outputs under hidden names, and hands an [Intent] to [Lock.Commit].
// The intent is written into the lock's file before any name changes, and goes with the lock once the journal has its
// entry. So an intent that no one holds was left by a process that died, and whoever finds it finishes the commit or
// undoes it.
package commit

import (
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/text"
)

// A ContentionError says that another process has come between. It is no fact about the file, so it is not journalled,
// and the file is tried again.
type ContentionError string

func (e ContentionError) Error() string { return string(e) }

// The ways in which another program comes between.
const (
	ErrReplaced ContentionError = "another file took its name while it was read"
	ErrInUse    ContentionError = "another program has it open, so it was left alone"
)

// IsContention reports whether an error is a ContentionError.
func IsContention(err error) bool {
	_, ok := errors.AsType[ContentionError](err)
	return ok
}

// A transaction carries out an intent. In place, its steps are:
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
type transaction struct {
	system atomicfile.System
	intent *Intent
	// recovered says that another process began the commit, so that only the files' content shows how far it came.
	recovered bool
	// unsynced says that the file system cannot sync a directory.
	unsynced bool
	// backupIsForeign says that someone else took the backup's name first.
	backupIsForeign bool
}

func (t *transaction) inPlace() bool          { return t.intent.Entry.Flags.InPlace() }
func (t *transaction) input() string          { return string(t.intent.Entry.Input.Path) }
func (t *transaction) backup() string         { return string(t.intent.Entry.Backup) }
func (t *transaction) temporary(i int) string { return string(t.intent.Moves[i].From) }
func (t *transaction) output(i int) string    { return string(t.intent.Entry.Outputs[i].Path) }

// replacement returns the index of the output that takes the input's own name, or -1.
func (t *transaction) replacement() int {
	for i := range t.intent.Moves {
		if t.inPlace() && t.output(i) == t.input() {
			return i
		}
	}
	return -1
}

// Commit carries out an intent, and completes its entry. After an error nothing has changed, or else the intent stays
// for the next holder of the lock.
func (l *Lock) Commit(intent *Intent) error {
	t := &transaction{system: l.system, intent: intent}
	intent.Version = intentVersion
	for i, m := range intent.Moves {
		if m.Replace && len(intent.Moves) > 1 && !t.inPlace() {
			intent.Moves[i].Aside = text.Name(atomicfile.TemporaryName(l.TempPath()))
		}
	}
	if err := t.writeIntent(l.file); err != nil {
		return atomicfile.Blame("write", t.output(0), err)
	}
	if err := t.publish(); err != nil {
		l.keepsIntent = t.undo() != nil
		return err
	}
	err := t.finish()
	l.keepsIntent = err != nil
	return err
}

func (t *transaction) writeIntent(file atomicfile.Handle) error {
	line, err := json.Marshal(t.intent)
	if err != nil {
		return err
	}
	_, err = file.Write(append(line, '\n'))
	if err != nil || !t.inPlace() {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	return t.syncDir()
}

// syncDir does nothing with an output directory, which is synced at the end of the run.
func (t *transaction) syncDir() error {
	if !t.inPlace() {
		return nil
	}
	err := t.system.SyncDir(filepath.Dir(t.input()))
	if errors.Is(err, errors.ErrUnsupported) {
		t.unsynced = true
		return nil
	}
	return err
}

func (t *transaction) publish() error {
	for i := range t.intent.Moves {
		if i == t.replacement() {
			continue
		}
		if err := t.place(i); err != nil {
			return atomicfile.Blame("write", t.output(i), err)
		}
	}
	if !t.inPlace() {
		return nil
	}
	if err := t.retireOriginal(); err != nil {
		return err
	}
	if err := t.syncDir(); err != nil {
		return err
	}
	return t.checkOriginal()
}

func (t *transaction) place(i int) error {
	m := t.intent.Moves[i]
	if !m.Replace {
		return atomicfile.Move(t.system, t.temporary(i), t.output(i))
	}
	if m.Aside != "" {
		if err := atomicfile.SetAside(t.system, t.output(i), string(m.Aside)); err != nil {
			return err
		}
	}
	return t.system.Rename(t.temporary(i), t.output(i))
}

// retireOriginal takes the input's name from the original only once the backup's is durable.
// Where there are hard links, an output that takes that name leaves no moment without a file there.
func (t *transaction) retireOriginal() error {
	if err := atomicfile.SetAside(t.system, t.input(), t.backup()); err != nil {
		return t.blameBackup(err)
	}
	if err := t.syncDir(); err != nil {
		return err
	}
	isLinked := paths.Exists(t.input())
	switch replacement := t.replacement(); {
	case isLinked && !t.areTwins():
		return ErrReplaced
	case replacement >= 0:
		return atomicfile.Blame("write", t.input(), t.system.Rename(t.temporary(replacement), t.input()))
	case isLinked:
		return t.system.Remove(t.input())
	}
	return nil
}

func (t *transaction) blameBackup(err error) error {
	t.backupIsForeign = errors.Is(err, fs.ErrExist)
	switch {
	case t.backupIsForeign:
		return ContentionError("another file took the name of its backup")
	case atomicfile.IsInUse(err):
		return ErrInUse
	}
	return atomicfile.Blame("write", t.backup(), err)
}

// checkOriginal comes once no program can open the original by its old name.
func (t *transaction) checkOriginal() error {
	stamp, err := filestat.StampAt(t.backup())
	if err != nil {
		return err
	}
	if !stamp.SameContent(t.intent.Entry.Stamp) || writersAt(t.backup()) == hasWriter {
		return ErrBeingWritten
	}
	return nil
}

// finish does what follows once all outputs have their names, and completes the entry.
func (t *transaction) finish() error {
	if t.intent.DropBackup {
		if err := t.dropBackup(); err != nil {
			return err
		}
	}
	for i, m := range t.intent.Moves {
		if m.Aside != "" {
			_ = t.system.Remove(string(m.Aside)) // the next run clears away what stays
		}
		stamp, err := filestat.StampAt(t.output(i))
		if errors.Is(err, fs.ErrNotExist) { // someone has moved it on, and the backup must still be recorded
			continue
		}
		if err != nil {
			return err
		}
		if t.recovered && !t.holdsOutput(i) {
			stamp = filestat.Stamp{}
		}
		t.intent.Entry.Outputs[i].Stamp = stamp
	}
	return nil
}

// dropBackup is the only place where an original is removed.
func (t *transaction) dropBackup() error {
	if why := t.reasonToKeepBackup(); why != "" {
		t.intent.KeepBackup(why)
		return nil
	}
	if err := t.system.Remove(t.backup()); err != nil {
		return err
	}
	t.intent.Entry.Backup = ""
	return t.syncDir()
}

// reasonToKeepBackup names the proof that is missing, if any. What was dropped or guessed is in the intent already.
func (t *transaction) reasonToKeepBackup() string {
	switch {
	case t.unsynced:
		return "this file system cannot sync the new name"
	case writersAt(t.backup()) != noWriter:
		return "it cannot be known here that no program is writing to it"
	case t.checkOriginal() != nil, t.recovered && !t.isOriginal(t.backup()):
		return "it has changed since it was read"
	case t.recovered && !t.holdsAllOutputs():
		return "its output has changed since it was written"
	}
	return ""
}
