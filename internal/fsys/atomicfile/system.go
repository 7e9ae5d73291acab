package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"example.com/pcapmend/internal/fsys/access"
)

// ErrLocked is the error for a lock that someone else holds.
var ErrLocked = errors.New("it is locked")

// A System makes every change that publishing makes to a file system. Tests put in one that fails, stops or forgets.
// An operation that a file system lacks gives errors.ErrUnsupported.
type System interface {
	OpenFile(path string, flag int, mode fs.FileMode) (Handle, error)
	Mkdir(path string, mode fs.FileMode) error
	// Rename replaces a file at the new name. RenameExclusive fails with fs.ErrExist instead.
	Rename(from, to string) error
	RenameExclusive(from, to string) error
	Link(from, to string) error
	Remove(path string) error
	// SyncDir makes the names in a directory durable.
	SyncDir(path string) error
	// Lock takes a lock that lasts until the file is closed, or fails with ErrLocked.
	Lock(Handle) error
}

// A Handle is an open file. *os.File is one.
type Handle interface {
	access.File
	io.WriteCloser
	io.WriterAt
	io.ReaderAt
	Name() string
	Sync() error
}

// OS is the operating system's System.
type OS struct{}

func (OS) OpenFile(path string, flag int, mode fs.FileMode) (Handle, error) {
	file, err := os.OpenFile(path, flag, mode)
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (OS) Mkdir(path string, mode fs.FileMode) error { return os.Mkdir(path, mode) }
func (OS) Rename(from, to string) error              { return rename(from, to) }
func (OS) RenameExclusive(from, to string) error     { return renameExclusive(from, to) }
func (OS) Link(from, to string) error                { return link(from, to) }
func (OS) Remove(path string) error                  { return os.Remove(path) }
func (OS) SyncDir(path string) error                 { return Blame("sync", path, syncDir(path)) }
func (OS) Lock(file Handle) error                    { return lock(file.Fd()) }

// Move renames a file, and fails with fs.ErrExist if the new name is taken.
// If it is stopped or fails halfway, the file may be left with both names.
func Move(system System, from, to string) error {
	err := system.RenameExclusive(from, to)
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	err = system.Link(from, to)
	switch {
	case err == nil:
		return system.Remove(from)
	case !lacksLinks(err):
		return err
	}
	return renameIfFree(system, from, to)
}

// SetAside gives a file a second, new name, so that it outlives being replaced under the first.
// Where there are no hard links it moves the file.
func SetAside(system System, path, aside string) error {
	err := system.Link(path, aside)
	if !lacksLinks(err) {
		return err
	}
	err = system.RenameExclusive(path, aside)
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return renameIfFree(system, path, aside)
}

// lacksLinks counts a lack of permission too: Linux answers so for FAT, and for a link to another user's file.
func lacksLinks(err error) bool {
	refusals := []error{errors.ErrUnsupported, fs.ErrPermission, syscall.EMLINK, syscall.EXDEV}
	return slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}

// renameIfFree is the last resort. It cannot see a file that appears between its look and its rename.
func renameIfFree(system System, from, to string) error {
	_, err := os.Lstat(to)
	switch {
	case err == nil:
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrExist}
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return system.Rename(from, to)
}

// IsAt reports whether an open file still has a name. Whoever locks a file must ask, since the last holder of the
// lock may have removed or replaced it.
func IsAt(file Handle, path string) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(opened, named)
}

// Blame restates an error on a temporary file as one on the file that the user knows.
func Blame(operation, path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		err = linkErr.Err
	}
	return &fs.PathError{Op: operation, Path: path, Err: err}
}
