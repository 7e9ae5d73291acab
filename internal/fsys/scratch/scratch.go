// Package scratch makes temporary files that no other program sees, and that are gone when they are closed.
package scratch

import "os"

// A File has no name where the system allows that, and is then gone however the process ends.
type File struct {
	*os.File
	// hasName says that the system did not let the file be removed while it was open.
	hasName bool
}

// Create makes a file as os.CreateTemp does.
func Create(dir, prefix string) (*File, error) {
	file, err := os.CreateTemp(dir, prefix)
	if err != nil {
		return nil, err
	}
	return &File{File: file, hasName: os.Remove(file.Name()) != nil}, nil
}

// Close gives back the file's room.
func (f *File) Close() error {
	err := f.File.Close()
	if f.hasName {
		os.Remove(f.Name())
	}
	return err
}
