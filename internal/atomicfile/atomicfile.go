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
)

// Suffix ends the name of every temporary file.
const Suffix = ".pcapmend-tmp"

// A File is a temporary file beside its final place.
type File struct {
	*os.File
	committed bool
}

// Create starts a file that will be put at or beside a path. If it is made from
// a regular file, it is no more open to others than that. Source may be nil.
func Create(path string, source fs.FileInfo) (*File, error) {
	mode := fs.FileMode(0o666)
	if source != nil && source.Mode().IsRegular() {
		mode &= source.Mode() | 0o600
	}
	const longestBase = 100 // leaves room within the usual 255 bytes
	dir, base := filepath.Split(path)
	base = strings.ToValidUTF8(base[:min(len(base), longestBase)], "")
	name := fmt.Sprintf("%s.%s.%012x%s", dir, base, rand.Uint64()>>16, Suffix)
	f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, Blame("create", path, err)
	}
	return &File{File: f}, nil
}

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
func (f *File) Seal() error { return errors.Join(f.Sync(), f.Close()) }

// Commit gives a sealed file its name. A file that it replaces hands on its permissions.
func (f *File) Commit(path string, replace bool) error {
	if replace {
		if old, err := os.Stat(path); err == nil {
			os.Chmod(f.Name(), old.Mode().Perm()) // some file systems have none
		}
	}
	err := Rename(f.Name(), path, replace)
	f.committed = err == nil
	return Blame("write", path, err)
}

// Discard removes the file unless it was committed.
func (f *File) Discard() {
	if !f.committed {
		f.Close()
		os.Remove(f.Name())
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

// ErrIsInput is wrapped by the error for an output that is the input under any name.
var ErrIsInput = errors.New("it is the input")

// A Place is where an output may go.
type Place struct {
	// Path has symbolic links resolved, so that replacing the file keeps them.
	Path string
	// Stream is set for a device or a pipe, which is written to and never replaced.
	Stream bool
}

// Check says where writing to a path would go, or why it must not. Input may be nil.
func Check(path string, replace bool, input fs.FileInfo) (Place, error) {
	refuse := func(err error) (Place, error) { return Place{}, &fs.PathError{Op: "write", Path: path, Err: err} }
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if _, err := os.Lstat(path); err == nil && !replace {
			return refuse(fs.ErrExist)
		}
		return Place{Path: path}, nil
	case err != nil:
		return Place{}, Blame("write", path, err)
	case info.IsDir():
		return refuse(errors.New("it is a directory"))
	case input != nil && os.SameFile(info, input) && info.Mode()&fs.ModeCharDevice == 0:
		return refuse(ErrIsInput)
	case info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice|fs.ModeSocket) != 0:
		return Place{Path: path, Stream: true}, nil
	case !info.Mode().IsRegular():
		return refuse(errors.New("it is a disk, not a file"))
	case !replace:
		return refuse(fs.ErrExist)
	}
	resolved, err := filepath.EvalSymlinks(path)
	return Place{Path: resolved}, err
}
