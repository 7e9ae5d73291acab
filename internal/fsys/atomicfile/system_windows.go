package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// lock takes a byte far past the end, as a lock here also keeps readers out.
func lock(fd uintptr) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(fd), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: 1 << 30})
	switch err {
	case nil:
		return nil
	case windows.ERROR_LOCK_VIOLATION:
		return ErrLocked
	}
	return errors.ErrUnsupported
}

func syncDir(string) error { return errors.ErrUnsupported }

// link makes none, so that files are renamed instead. A link can be made to a file that some program has open, but not
// removed again, and removing one link to a read-only file makes the others writable.
func link(_, _ string) error { return errors.ErrUnsupported }

// IsInUse reports whether an error says that a program has the file open, and does not share it.
func IsInUse(err error) bool { return errors.Is(err, windows.ERROR_SHARING_VIOLATION) }

// rename replaces a read-only file too, as other systems do.
func rename(from, to string) error {
	err := os.Rename(from, to)
	if !errors.Is(err, fs.ErrPermission) {
		return err
	}
	const writable = 0o200
	old, statErr := os.Lstat(to)
	if statErr != nil || !old.Mode().IsRegular() || old.Mode()&writable != 0 || os.Chmod(to, writable) != nil {
		return err
	}
	if err = os.Rename(from, to); err != nil {
		_ = os.Chmod(to, old.Mode()) // the first error says more
	}
	return err
}

// renameExclusive waits a little for a virus scanner or an indexer, which open each new file for a moment.
func renameExclusive(from, to string) error {
	fromName, fromErr := windows.UTF16PtrFromString(from)
	toName, toErr := windows.UTF16PtrFromString(to)
	if fromErr != nil || toErr != nil {
		return errors.ErrUnsupported
	}
	const longestPause = 100 * time.Millisecond
	for pause := time.Millisecond; ; pause *= 4 {
		err := windows.MoveFileEx(fromName, toName, windows.MOVEFILE_WRITE_THROUGH)
		switch {
		case err == nil:
			return nil
		case err == windows.ERROR_PATH_NOT_FOUND: // it may be too long for an old Windows, which package os works around
			return errors.ErrUnsupported
		case !IsInUse(err) || pause > longestPause:
			return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
		}
		time.Sleep(pause)
	}
}

// setModified uses the handle that wrote the file. Closing that may undo what was set through another.
func setModified(file Handle, modified time.Time) error {
	filetime := windows.NsecToFiletime(modified.UnixNano())
	return windows.SetFileTime(windows.Handle(file.Fd()), nil, &filetime, &filetime)
}

// isInherited knows standard output and standard error. Windows gives other handles no small numbers.
func isInherited(fd int) bool { return fd == 1 || fd == 2 }

func duplicate(fd int, name string) (*os.File, error) {
	original := windows.Stdout
	if fd == 2 {
		original = windows.Stderr
	}
	self := windows.CurrentProcess()
	var copied windows.Handle
	if err := windows.DuplicateHandle(self, original, self, &copied, 0, false, windows.DUPLICATE_SAME_ACCESS); err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), name), nil
}
