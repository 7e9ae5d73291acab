// Package atomicfile writes files that appear whole or not at all, that are no more open than their input, and that
// replace nothing unless told to.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/filestat"
)

const (
	// suffix ends the name of every temporary file.
	suffix = ".pcapmend-tmp"
	// longestBase is as much of a name as its temporary name holds, to stay within the usual 255 bytes.
	longestBase = 100

	private fs.FileMode = 0o600
	public  fs.FileMode = 0o666
)

var temporaryPattern = regexp.MustCompile(`(?s)^\.(.*)\.[0-9a-f]{12}` + regexp.QuoteMeta(suffix) + `$`)

// TemporaryName returns a new hidden path beside a path.
func TemporaryName(path string) string {
	dir, base := filepath.Split(path)
	base = strings.ToValidUTF8(base[:min(len(base), longestBase)], "")
	return fmt.Sprintf("%s.%s.%012x%s", dir, base, rand.Uint64()>>16, suffix)
}

// ParseTemporaryName reports whether a file's name is from TemporaryName, and returns the name that it was made from.
func ParseTemporaryName(name string) (base string, ok bool) {
	match := temporaryPattern.FindStringSubmatch(name)
	if match == nil {
		return "", false
	}
	return match[1], true
}

// A File is a temporary file beside its final place.
type File struct {
	// Path is what the user knows it as, and what its errors name.
	Path   string
	handle Handle
	origin Origin
	// ceiling is the most that the file may allow without being more open than its origin.
	ceiling fs.FileMode
	kept    bool
}

// Create starts a file that will be put at or beside a path.
func Create(path string, origin Origin) (*File, error) {
	f := &File{Path: path, origin: origin, ceiling: fs.ModePerm}
	var err error
	switch {
	case origin.Rights == nil:
		err = f.open(public)
	case origin.Mirror: // Seal gives it its rights
		err = f.open(private)
	default:
		err = f.openNoWiderThan(*origin.Rights)
	}
	if err != nil {
		return nil, Blame("create", path, err)
	}
	return f, nil
}

func (f *File) open(mode fs.FileMode) (err error) {
	// A new file is plain anyway. OpenPlainOnly has O_NONBLOCK, which spares the runtime setting and clearing that.
	const flags = os.O_RDWR | os.O_CREATE | os.O_EXCL | filestat.OpenPlainOnly
	f.handle, err = f.origin.system().OpenFile(TemporaryName(f.Path), flags, mode)
	return err
}

// openNoWiderThan leaves the group and the ACL to the directory. Only a new file shows what those are.
func (f *File) openNoWiderThan(rights access.Rights) error {
	err := f.open(public & (rights.Mode | private))
	if err != nil {
		return err
	}
	info, err := f.handle.Stat()
	if err != nil {
		f.Discard()
		return err
	}
	f.ceiling = rights.Ceiling(access.Of(f.handle, info)) | private
	if info.Mode().Perm()&^f.ceiling == 0 {
		return nil
	}
	f.Discard() // narrowing it would not shut out someone who has opened it already
	return f.open(public & f.ceiling)
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.handle.Write(p)
	return n, Blame("write", f.Path, err)
}

func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.handle.WriteAt(p, offset)
	return n, Blame("write", f.Path, err)
}

func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.handle.ReadAt(p, offset) }

// Seal makes the content and the rights durable, and closes the file. It is what can fail on a full disk.
func (f *File) Seal() error {
	if f.origin.Mirror {
		if err := f.mirror(); err != nil {
			return Blame("write", f.Path, err)
		}
	}
	return Blame("write", f.Path, errors.Join(f.handle.Sync(), f.handle.Close()))
}

func (f *File) mirror() error {
	if err := setModified(f.handle, f.origin.Info.ModTime()); err != nil {
		return err
	}
	short, err := f.origin.Rights.Apply(f.handle)
	if f.origin.OnShortfall != nil {
		f.origin.OnShortfall(short)
	}
	return err
}

// Keep leaves a sealed file under its temporary name, and returns that.
func (f *File) Keep() string {
	f.kept = true
	return f.handle.Name()
}

// Discard removes the temporary name, unless the file was kept. What it fails to remove is only a hidden file.
func (f *File) Discard() {
	if !f.kept {
		_ = f.handle.Close()
		_ = f.origin.system().Remove(f.handle.Name())
	}
}
