package batch

import (
	"errors"
	"io/fs"
	"os"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// resolve finishes a commit that a dead run had all but completed, and undoes any other. Its file is then done again
// from the start, under this run's checks.
func (c *commit) resolve() (completed bool, err error) {
	if !c.isComplete() {
		return false, c.undo()
	}
	if err := c.syncDir(); err != nil {
		return false, err
	}
	if c.backup() != "" && !exists(c.backup()) {
		c.intent.Entry.Backup = ""
		c.intent.DropBackup = false
	}
	return true, c.finish()
}

// isComplete reports whether every output has had its name, and the original has left its own.
func (c *commit) isComplete() bool {
	for i := range c.intent.Moves {
		if exists(c.staged(i)) {
			return false
		}
	}
	if !c.inPlace() {
		return c.holdsAllOutputs()
	}
	// An output can start with all of its original, so it is asked for first.
	isReplaced := c.replacement() >= 0 && c.holdsOutput(c.replacement())
	if !isReplaced && c.startsWithOriginal(c.input()) {
		return false
	}
	return exists(c.backup()) || c.holdsAllOutputs()
}

// undo puts back all that the commit has changed, and touches nothing else. It can be stopped and run again: the
// original goes back first, so that no state on the way looks complete. The staged files are the caller's to remove.
func (c *commit) undo() error {
	if c.inPlace() {
		if err := c.restoreOriginal(); err != nil {
			return err
		}
		if !exists(c.input()) || c.recovered && !c.startsWithOriginal(c.input()) {
			return nil // someone has taken the original away, and the outputs may be all that is left of it
		}
	}
	for i := range c.intent.Moves {
		if i == c.replacement() {
			continue
		}
		if err := c.withdraw(i); err != nil {
			return err
		}
	}
	return c.syncDir()
}

func (c *commit) restoreOriginal() error {
	if c.backupIsForeign || !exists(c.backup()) {
		return nil
	}
	if !exists(c.input()) {
		if err := atomicfile.SetAside(c.system, c.backup(), c.input()); err != nil {
			return err
		}
	}
	if err := c.syncDir(); err != nil {
		return err
	}
	var err error
	switch replacement := c.replacement(); {
	case !exists(c.backup()): // it was moved back
	case c.areTwins():
		err = c.system.Remove(c.backup())
	case replacement >= 0 && !exists(c.staged(replacement)) && c.holdsOutput(replacement):
		err = c.system.Rename(c.backup(), c.input())
	case replacement >= 0 && !exists(c.staged(replacement)):
		err = errors.New("both the original and its output have changed")
	}
	if err != nil {
		return err
	}
	return c.syncDir()
}

// areTwins reports whether the input and the backup are the same. A copy of the tree may have parted the two links.
func (c *commit) areTwins() bool {
	return filestat.AreOneFile(c.input(), c.backup()) || c.isOriginal(c.backup()) && c.isOriginal(c.input())
}

// withdraw takes an output's name away again.
func (c *commit) withdraw(i int) error {
	m := c.intent.Moves[i]
	switch {
	case m.Aside != "" && exists(string(m.Aside)):
		if exists(c.output(i)) && !c.isPlaced(i) {
			return c.system.Remove(string(m.Aside))
		}
		return c.system.Rename(string(m.Aside), c.output(i))
	case !m.Replace && c.isPlaced(i):
		return c.system.Remove(c.output(i))
	}
	return nil
}

// isPlaced reports whether the file with an output's name is the one that this commit put there.
func (c *commit) isPlaced(i int) bool {
	if exists(c.staged(i)) && !c.recovered {
		return filestat.AreOneFile(c.staged(i), c.output(i))
	}
	return c.holdsOutput(i)
}

func (c *commit) holdsOutput(i int) bool {
	sum, err := atomicfile.Hash(c.output(i))
	return err == nil && sum == c.intent.Entry.Outputs[i].SHA256
}

func (c *commit) holdsAllOutputs() bool {
	for i := range c.intent.Moves {
		if !c.holdsOutput(i) {
			return false
		}
	}
	return true
}

func (c *commit) isOriginal(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Size() == c.intent.Entry.Input.Bytes && c.startsWithOriginal(path)
}

// startsWithOriginal allows for packets that were captured since.
func (c *commit) startsWithOriginal(path string) bool {
	sum, err := atomicfile.HashStart(path, c.intent.Entry.Input.Bytes)
	return err == nil && sum == c.intent.Entry.Input.SHA256
}

// checkReadable fails if a file of the commit is there but cannot be opened. It would be taken for some other file.
func (c *commit) checkReadable() error {
	paths := []string{c.backup()}
	if c.inPlace() {
		paths = append(paths, c.input())
	}
	for i := range c.intent.Moves {
		paths = append(paths, c.output(i))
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
