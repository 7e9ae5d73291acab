//go:build unix

package batch

import (
	"io/fs"
	"os"
	"syscall"
)

// openPlainOnly keeps a link or a pipe that has taken a file's place from being followed or waited on.
const openPlainOnly = syscall.O_NOFOLLOW | syscall.O_NONBLOCK

// tryLock fails only if another process holds the lock. Some cluster file systems have none.
func tryLock(f *os.File) bool {
	return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != syscall.EWOULDBLOCK
}

// keepOwner hands on a file's owner and group, as far as this user may.
func keepOwner(path string, of fs.FileInfo) {
	if stat, ok := of.Sys().(*syscall.Stat_t); ok && os.Chown(path, int(stat.Uid), int(stat.Gid)) != nil {
		os.Chown(path, -1, int(stat.Gid))
	}
}
