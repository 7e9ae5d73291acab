//go:build unix

package filestat

import (
	"io/fs"
	"syscall"
)

// OpenPlainOnly is a flag for opening. It keeps a link or a pipe that has taken a file's place from being followed
// or waited on.
const OpenPlainOnly = syscall.O_NOFOLLOW | syscall.O_NONBLOCK

// Owner returns a file's user and group, or -1 for each if it has none.
func Owner(info fs.FileInfo) (user, group int) {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return int(stat.Uid), int(stat.Gid)
	}
	return -1, -1
}

func (s *Stamp) addIdentity(_ string, info fs.FileInfo) {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		s.Changed = changed(stat)
		s.Inode = stat.Ino
	}
}

// Links returns how many names the file at a path has, which info describes.
func Links(_ string, info fs.FileInfo) uint64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return uint64(stat.Nlink)
	}
	return 1
}
