// Package atomicfile writes files that appear whole or not at all, and that
// replace nothing unless told to.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// suffix ends the name of every temporary file.
const suffix = ".pcapmend-tmp"

// A File is a temporary file beside its final place.
type File struct {
	// Path is what the user knows it as, and what its errors name.
	Path   string
	file   *os.File
	kept   bool
	origin Origin
}

// Create starts a file that will be put at or beside a path. If it is made from
// a regular file, it is no more open to others than that.
func Create(path string, origin Origin) (*File, error) {
	source := origin.Info
	mode := fs.FileMode(0o666)
	if source != nil && source.Mode().IsRegular() {
		mode &= source.Mode() | 0o600
	}
	const longestBase = 100 // leaves room within the usual 255 bytes
	dir, base := filepath.Split(path)
	base = strings.ToValidUTF8(base[:min(len(base), longestBase)], "")
	name := fmt.Sprintf("%s.%s.%012x%s", dir, base, rand.Uint64()>>16, suffix)
	// O_NONBLOCK means nothing to a regular file, and spares the runtime setting and clearing it.
	f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|syscall.O_NONBLOCK, mode)
	if err != nil {
		return nil, Blame("create", path, err)
	}
	return &File{Path: path, file: f, origin: origin}, nil
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, Blame("write", f.Path, err)
}

func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, Blame("write", f.Path, err)
}

func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.file.ReadAt(p, offset) }

// Blame restates an error on a temporary file as one on the file that the user knows.
func Blame(operation, path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		err = linkErr.Err
	}
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: operation, Path: path, Err: err}
}

// Seal makes the content durable and closes the file. It is what can fail on a full disk.
func (f *File) Seal() error {
	return Blame("write", f.Path, errors.Join(f.file.Sync(), f.file.Close()))
}

// Commit gives a sealed file its name. A file that it replaces hands on its permissions.
func (f *File) Commit(path string, replace bool) error {
	if replace {
		if old, err := os.Stat(path); err == nil {
			os.Chmod(f.file.Name(), old.Mode().Perm()) // some file systems have none
		}
	}
	err := Rename(f.file.Name(), path, replace)
	f.kept = err == nil
	return Blame("write", f.Path, err)
}

// Keep leaves a sealed file under its temporary name, and returns that.
func (f *File) Keep() string {
	f.kept = true
	return f.file.Name()
}

// Discard removes the file unless it was committed or kept.
func (f *File) Discard() {
	if !f.kept {
		f.file.Close()
		os.Remove(f.file.Name())
	}
}

// Rename moves a file. Unless replace is set, it fails with fs.ErrExist if the name is taken.
func Rename(from, to string, replace bool) error {
	if replace {
		return os.Rename(from, to)
	}
	if err := renameExclusive(from, to); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if err := os.Link(from, to); err == nil {
		return os.Remove(from)
	}
	// FAT and some network file systems have no links either.
	if _, err := os.Lstat(to); err == nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrExist}
	}
	return os.Rename(from, to)
}

// SyncDir makes the renames in a directory durable, where the system allows.
func SyncDir(dir string) {
	if d, err := os.Open(dir); err == nil {
		d.Sync()
		d.Close()
	}
}
