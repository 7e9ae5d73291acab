package filestat

import "io/fs"

// The files of a web page have no links, pipes or owners.

// OpenPlainOnly is a flag for opening that is not needed here.
const OpenPlainOnly = 0

// Owner returns -1 for the user and the group.
func Owner(fs.FileInfo) (user, group int) { return -1, -1 }

// Links returns 1.
func Links(string, fs.FileInfo) uint64 { return 1 }

func (*Stamp) addIdentity(string, fs.FileInfo) {}

func born(string) int64 { return 0 }
