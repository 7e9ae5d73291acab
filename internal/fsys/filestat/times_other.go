//go:build unix && !linux && !darwin

package filestat

import "syscall"

func changed(*syscall.Stat_t) int64 { return 0 }

func born(string) int64 { return 0 }
