package atomicfile

import (
	"errors"
	"os"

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

func isLinkRefusal(err error) bool { return errors.Is(err, windows.ERROR_INVALID_FUNCTION) }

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
