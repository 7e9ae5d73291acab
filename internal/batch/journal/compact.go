package journal

import (
	"bufio"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// compact writes the journal again without the lines that are torn or superseded.
func (w *Writer) compact() error {
	superseded, err := findSuperseded(w.Path)
	if err != nil {
		return err
	}
	info, err := w.file.Stat()
	if err != nil {
		return err
	}
	origin := atomicfile.Origin{Info: info, Rights: new(access.Of(w.file, info)), Mirror: true, System: w.system}
	lostRights := false
	origin.OnShortfall = func(short access.Shortfall) { lostRights = short != access.Shortfall{} }
	path, err := filepath.EvalSymlinks(w.Path)
	if err != nil {
		return err
	}
	fresh, err := atomicfile.Create(path, origin)
	if err != nil {
		return err
	}
	defer fresh.Discard()
	if err := copyLines(fresh, path, superseded); err != nil {
		return err
	}
	err = fresh.Seal()
	if err != nil || lostRights { // another user must still be able to append to it
		return err
	}
	if err := w.replace(path, fresh.Keep(), info.Size()); err != nil {
		return w.system.Remove(fresh.Keep())
	}
	return w.system.SyncDir(filepath.Dir(path))
}

// replace puts a copy in the place of the journal, which had some size when it was copied. Windows replaces no file
// that is open, so there the lock goes first. A run that takes it meanwhile makes the rename fail, or the journal grow.
func (w *Writer) replace(path, fresh string, size int64) error {
	if runtime.GOOS == "windows" {
		w.Close()
		if now, err := filestat.StampAt(path); err != nil || now.Size != size {
			return atomicfile.ErrLocked
		}
	}
	return w.system.Rename(fresh, path)
}

func copyLines(to *atomicfile.File, from string, except map[lineKey]bool) error {
	out := bufio.NewWriter(to)
	_, err := scanFile(from, func(entry *Entry, line []byte) error {
		if except[keyOf(entry)] {
			return nil
		}
		_, _ = out.Write(line) // an error stays in the buffer
		return out.WriteByte('\n')
	})
	if err != nil {
		return err
	}
	return out.Flush()
}

func findSuperseded(path string) (map[lineKey]bool, error) {
	superseded := map[lineKey]bool{}
	previous := map[string]*Entry{}
	_, err := scanFile(path, func(entry *Entry, _ []byte) error {
		entry.abridge()
		if before := previous[entry.FileID()]; before != nil && entry.supersedes(before) {
			superseded[keyOf(before)] = true
		}
		previous[entry.FileID()] = entry
		return nil
	})
	return superseded, err
}

// supersedes reports whether nothing is forgotten with the entry before this one about the same file.
func (e *Entry) supersedes(before *Entry) bool {
	switch {
	case !e.Time.After(before.Time), e.Input.Path != before.Input.Path:
		return false
	case e.MovedFrom != "", before.MovedFrom != "", len(before.Earlier) > 0:
		return false
	case !before.Outcome.IsSuccess():
		return true
	case !e.Outcome.IsSuccess():
		return false
	case before.ReplacedInput(): // the only record of that original
		return false
	case !slices.Equal(before.Doubts(), e.Doubts()):
		return len(before.Doubts()) == 0 && e.namesOutputsOf(before)
	case len(before.Doubts()) > 0 && before.Input.SHA256 != e.Input.SHA256:
		return false
	}
	return e.namesOutputsOf(before)
}

// namesOutputsOf reports whether every output of another entry stays known as this file's.
func (e *Entry) namesOutputsOf(other *Entry) bool {
	for _, output := range other.Outputs {
		if !slices.ContainsFunc(e.Outputs, func(o Output) bool { return o.Path == output.Path }) {
			return false
		}
	}
	return true
}

// removeUnfinishedCopies clears away what a run left that was killed while it compacted this journal.
func (w *Writer) removeUnfinishedCopies() {
	dir, name := filepath.Split(w.Path)
	entries, _ := os.ReadDir(filepath.Clean(dir))
	for _, entry := range entries {
		if base, ok := atomicfile.ParseTemporaryName(entry.Name()); ok && base == name {
			_ = w.system.Remove(dir + entry.Name()) // the next run tries again
		}
	}
}
