package resume

import (
	"errors"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/text"
)

// ErrGone is a failure, since the file's disk may have been unmounted, unless another run is shown to be the cause.
var ErrGone = errors.New("it was moved or removed after it was found, or its disk was unmounted")

// NoteVanished leaves the outcome of a file that is gone to SettleVanished.
func (l *Ledger) NoteVanished(in *Input) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.vanished = append(l.vanished, in)
}

// SettleVanished gives their outcomes to the files that were gone when their turn came. It comes after all other work,
// so that the journals are read once.
func (l *Ledger) SettleVanished() {
	if len(l.vanished) == 0 {
		return
	}
	replaced := l.replacedByOthers()
	for _, in := range l.vanished {
		if in.known == nil {
			in.known = l.matcher.lastAt(in.Path)
		}
		entry := new(l.NewEntry(in))
		entry.Input.Bytes = in.Stamp.Size
		if l.isExplained(in, replaced) {
			find.Skipped("another run has dealt with it").Apply(entry)
			l.CountUnwritten(entry)
			continue
		}
		find.Failed(ErrGone).Apply(entry)
		if l.Write(entry) == nil {
			l.Count(entry)
		}
	}
}

// NoteEntered takes back what an earlier run had against a directory that has now been read. Only its files count.
func (l *Ledger) NoteEntered(dir *find.File) {
	known := take(l.matcher.byPath[dir.Path], func(c *candidate) bool {
		return c.place.Trouble != nil && c.place.Stamp == filestat.Stamp{} // a file that had the name has a stamp
	})
	if known == nil {
		return
	}
	entry := new(l.NewEntry(&Input{File: dir, known: known}))
	find.Skipped("a directory, which has now been read").Apply(entry)
	entry.Entered = true
	_ = l.Write(entry) // an error has stopped the run
}

// replacedByOthers returns the stamps of the originals that runs in place have replaced, by their paths. It asks the
// journals beside this run's, and those above the vanished files.
func (l *Ledger) replacedByOthers() map[text.Name][]filestat.Stamp {
	files := []string{l.settings.Journal}
	for _, in := range l.vanished {
		files = append(files, in.Path)
	}
	replaced := map[text.Name][]filestat.Stamp{}
	journal.ReadOthers(journal.Above(files), func(entry *journal.Entry) {
		if entry.ReplacedInput() {
			replaced[entry.Input.Path] = append(replaced[entry.Input.Path], entry.Stamp)
		}
	})
	return replaced
}

// isExplained reports whether a run in place has replaced a vanished file, or had it as a backup for a moment.
func (l *Ledger) isExplained(in *Input, replaced map[text.Name][]filestat.Stamp) bool {
	original := commit.WithoutBackupEnding(in.Path)
	if original == in.Path && !l.settings.InPlace { // it is missing from the output directory all the same
		return false
	}
	isUnseen := in.Stamp == filestat.Stamp{} // it went while its directory was read
	for _, stamp := range replaced[text.Name(original)] {
		if isUnseen || stamp.SameContent(in.Stamp) {
			return true
		}
	}
	// That run's journal may be elsewhere. The file is then under its backup's name, or back under its own.
	for _, path := range []string{original, original + commit.BackupExtension} {
		stamp, err := filestat.StampAt(path)
		if err == nil && path != in.Path && (isUnseen || stamp.SameContent(in.Stamp) && stamp.SameInode(in.Stamp)) {
			return true
		}
	}
	return false
}
