// Package filestat tells what kind of file a stream is, and whether a file is the same one as before.
package filestat

import "io/fs"

// Of describes a stream that is a file, and is otherwise nil.
func Of[Stream any](stream Stream) fs.FileInfo {
	file, ok := any(stream).(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil {
		return nil
	}
	return info
}

// IsStored reports whether all of a file is there to be read, as with a regular file or a disk. Info may be nil.
func IsStored(info fs.FileInfo) bool {
	return info != nil && (info.Mode().IsRegular() || info.Mode().Type() == fs.ModeDevice)
}
