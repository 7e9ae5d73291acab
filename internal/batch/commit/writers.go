package commit

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// A writerState says whether a program has a file open for writing. A live capture can be quiet for long, and its
// next packets would go to the replaced file.
type writerState int

const (
	noWriter writerState = iota
	hasWriter
	// writersHidden says that the system knows, but tells only the file's owner and root.
	writersHidden
	// writersUnknown says that the system cannot know, as where other machines can write.
	writersUnknown
)

// A BusyError says why a file was left alone for now. The journal marks it, and the next run tries again.
type BusyError string

func (e BusyError) Error() string { return string(e) }

// ErrBeingWritten is for a file that has a writer, or has changed since it was opened.
const ErrBeingWritten BusyError = "it is being written to, so it was left alone"

// quietPeriod is how long a file whose writers are hidden must have been left alone, to be replaced with a backup.
const quietPeriod = 24 * time.Hour

const errMayBeLive BusyError = "it changed within a day, and only its owner or root can tell whether it is being " +
	"written to, so it was left alone"

// CheckReplaceable fails if an open file, which info describes, must not be replaced now, or cannot be.
func CheckReplaceable(file *os.File, info fs.FileInfo) error {
	switch writersOf(file) {
	case hasWriter:
		return ErrBeingWritten
	case writersHidden:
		if time.Since(info.ModTime()) < quietPeriod {
			return errMayBeLive
		}
	}
	// In a sticky directory a link to another user's file can be made, but never taken back.
	owner, _ := filestat.Owner(info)
	if user := os.Geteuid(); user > 0 && user != owner && isStickyToUs(filepath.Dir(file.Name())) {
		return atomicfile.Blame("replace", file.Name(), errors.New("only its owner may, in this sticky directory"))
	}
	return nil
}

// isStickyToUs reports whether a directory is another user's, and lets each user remove only their own files.
func isStickyToUs(dir string) bool {
	info, err := os.Stat(dir)
	if err != nil {
		return false
	}
	owner, _ := filestat.Owner(info)
	return info.Mode()&fs.ModeSticky != 0 && owner != os.Geteuid()
}

func writersAt(path string) writerState {
	file, _, err := atomicfile.OpenRegular(path)
	if err != nil {
		return writersUnknown
	}
	defer func() { _ = file.Close() }()
	return writersOf(file)
}
