package batch

import (
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

const openPlainOnly = 0

// tryLock locks a byte far past the end, as a lock here also keeps readers out.
func tryLock(f *os.File) bool {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	return windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: 1 << 30}) != windows.ERROR_LOCK_VIOLATION
}

func keepOwner(string, fs.FileInfo) {}
