package filestat

import "io/fs"

// OpenPlainOnly is a flag for opening that Windows lacks.
const OpenPlainOnly = 0

// Owner returns -1 for the user and the group, which are no numbers here.
func Owner(fs.FileInfo) (user, group int) { return -1, -1 }

// Inode returns zero, for not known.
func Inode(fs.FileInfo) uint64 { return 0 }

// Links returns 1, since a file's description does not say how many names it has.
func Links(fs.FileInfo) uint64 { return 1 }
