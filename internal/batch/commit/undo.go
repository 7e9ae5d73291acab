package commit

import (
	"errors"
	"io/fs"
	"os"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
)

// resolve finishes a commit that a dead run had all but completed, and undoes any other. Its file is then done again
// from the start, under this run's checks.
func (t *transaction) resolve() (completed bool, err error) {
	if !t.isComplete() {
		return false, t.undo()
	}
	if err := t.syncDir(); err != nil {
		return false, err
	}
	if t.backup() != "" && !paths.Exists(t.backup()) {
		t.intent.Entry.Backup = ""
		t.intent.DropBackup = false
	}
	return true, t.finish()
}

// isComplete reports whether every output has had its name, and the original has left its own.
func (t *transaction) isComplete() bool {
	for i := range t.intent.Moves {
		if paths.Exists(t.temporary(i)) {
			return false
		}
	}
	if !t.inPlace() {
		return t.holdsAllOutputs()
	}
	// An output can start with all of its original, so it is asked for first.
	isReplaced := t.replacement() >= 0 && t.holdsOutput(t.replacement())
	if !isReplaced && t.startsWithOriginal(t.input()) {
		return false
	}
	return paths.Exists(t.backup()) || t.holdsAllOutputs()
}

// undo puts back all that the commit has changed, and touches nothing else. It can be stopped and run again: the
// original goes back first, so that no state on the way looks complete. The temporary files are the caller's to remove.
func (t *transaction) undo() error {
	if t.inPlace() {
		if err := t.restoreOriginal(); err != nil {
			return err
		}
		if !paths.Exists(t.input()) || t.recovered && !t.startsWithOriginal(t.input()) {
			return nil // someone has taken the original away, and the outputs may be all that is left of it
		}
	}
	for i := range t.intent.Moves {
		if i == t.replacement() {
			continue
		}
		if err := t.withdraw(i); err != nil {
			return err
		}
	}
	return t.syncDir()
}

func (t *transaction) restoreOriginal() error {
	if t.backupIsForeign || !paths.Exists(t.backup()) {
		return nil
	}
	if !paths.Exists(t.input()) {
		if err := atomicfile.SetAside(t.system, t.backup(), t.input()); err != nil {
			return err
		}
	}
	if err := t.syncDir(); err != nil {
		return err
	}
	var err error
	switch replacement := t.replacement(); {
	case !paths.Exists(t.backup()): // it was moved back
	case t.areTwins():
		err = t.system.Remove(t.backup())
	case replacement >= 0 && !paths.Exists(t.temporary(replacement)) && t.holdsOutput(replacement):
		err = t.system.Rename(t.backup(), t.input())
	case replacement >= 0 && !paths.Exists(t.temporary(replacement)):
		err = errors.New("both the original and its output have changed")
	}
	if err != nil {
		return err
	}
	return t.syncDir()
}

// areTwins reports whether the input and the backup are the same. A copy of the tree may have parted the two links.
func (t *transaction) areTwins() bool {
	return filestat.AreOneFile(t.input(), t.backup()) || t.isOriginal(t.backup()) && t.isOriginal(t.input())
}

// withdraw takes an output's name away again.
func (t *transaction) withdraw(i int) error {
	m := t.intent.Moves[i]
	switch {
	case m.Aside != "" && paths.Exists(string(m.Aside)):
		if paths.Exists(t.output(i)) && !t.isPlaced(i) {
			return t.system.Remove(string(m.Aside))
		}
		return t.system.Rename(string(m.Aside), t.output(i))
	case !m.Replace && t.isPlaced(i):
		return t.system.Remove(t.output(i))
	}
	return nil
}

// isPlaced reports whether the file with an output's name is the one that this commit put there.
func (t *transaction) isPlaced(i int) bool {
	if paths.Exists(t.temporary(i)) && !t.recovered {
		return filestat.AreOneFile(t.temporary(i), t.output(i))
	}
	return t.holdsOutput(i)
}

func (t *transaction) holdsOutput(i int) bool {
	return atomicfile.Holds(t.output(i), t.intent.Entry.Outputs[i].SHA256)
}

func (t *transaction) holdsAllOutputs() bool {
	for i := range t.intent.Moves {
		if !t.holdsOutput(i) {
			return false
		}
	}
	return true
}

func (t *transaction) isOriginal(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Size() == t.intent.Entry.Input.Bytes && t.startsWithOriginal(path)
}

// startsWithOriginal allows for packets that were captured since.
func (t *transaction) startsWithOriginal(path string) bool {
	return atomicfile.StartsWith(path, t.intent.Entry.Input.Bytes, t.intent.Entry.Input.SHA256)
}

// checkReadable fails if a file of the commit is there but cannot be opened. It would be taken for some other file.
func (t *transaction) checkReadable() error {
	paths := []string{t.backup()}
	if t.inPlace() {
		paths = append(paths, t.input())
	}
	for i := range t.intent.Moves {
		paths = append(paths, t.output(i))
	}
	for _, path := range paths {
		info, err := os.Lstat(path)
		if err == nil && info.Mode().IsRegular() {
			_, err = atomicfile.HashStart(path, 1)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
