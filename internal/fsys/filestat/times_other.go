//go:build !linux

package filestat

import "io/fs"

// Changed returns zero, for not known.
func Changed(fs.FileInfo) int64 { return 0 }

// Born returns zero, for not known.
func Born(string) int64 { return 0 }
