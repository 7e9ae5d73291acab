// Package filestat tells whether a reader or a writer is a file.
package filestat

import "io/fs"

// Of describes a stream that is a file, and is otherwise nil.
func Of[Stream any](stream Stream) fs.FileInfo {
	if file, ok := any(stream).(interface{ Stat() (fs.FileInfo, error) }); ok {
		if info, err := file.Stat(); err == nil {
			return info
		}
	}
	return nil
}
