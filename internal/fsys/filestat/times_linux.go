package filestat

import (
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func changed(stat *syscall.Stat_t) int64 { return stat.Ctim.Nano() }

// born returns when a file was created, in nanoseconds since 1970, or zero if not known.
func born(path string) int64 {
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, unix.AT_SYMLINK_NOFOLLOW, unix.STATX_BTIME, &stat)
	if err != nil || stat.Mask&unix.STATX_BTIME == 0 {
		return 0
	}
	return time.Unix(stat.Btime.Sec, int64(stat.Btime.Nsec)).UnixNano()
}
