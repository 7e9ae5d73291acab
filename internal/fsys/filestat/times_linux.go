package filestat

import (
	"io/fs"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Changed returns the time of a file's last change of any kind, in nanoseconds since 1970, or zero if not known.
func Changed(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Ctim.Nano()
	}
	return 0
}

// Born returns when a file was created, in nanoseconds since 1970, or zero if not known.
func Born(path string) int64 {
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, unix.AT_SYMLINK_NOFOLLOW, unix.STATX_BTIME, &stat)
	if err != nil || stat.Mask&unix.STATX_BTIME == 0 {
		return 0
	}
	return time.Unix(stat.Btime.Sec, int64(stat.Btime.Nsec)).UnixNano()
}
