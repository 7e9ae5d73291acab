package filestat

import "syscall"

func changed(stat *syscall.Stat_t) int64 { return stat.Ctimespec.Nano() }

// born is not known: macOS moves a file's creation time back when its modification time is set to an earlier one.
func born(string) int64 { return 0 }
