package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrIsInput is wrapped by the error for an output that is the input under any name.
var ErrIsInput = errors.New("it is the input")

// A Place is where an output may go.
type Place struct {
	// Path has symbolic links resolved, so that replacing the file keeps them.
	Path string
	// Stream is set for a device, a pipe or a descriptor. It is written to with OpenStream, and never replaced.
	Stream bool
}

// Check says where writing to a path would go, or why it must not. Input may be nil.
func Check(path string, replace bool, input fs.FileInfo) (Place, error) {
	refuse := func(err error) (Place, error) { return Place{}, Blame("write", path, err) }
	info, isDescriptor, err := statTarget(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		_, err := os.Lstat(path)
		if err == nil && !replace { // a dangling link
			return refuse(fs.ErrExist)
		}
		return Place{Path: path}, nil
	case err != nil:
		return refuse(err)
	case info.IsDir():
		return refuse(errors.New("it is a directory"))
	case input != nil && os.SameFile(info, input) && info.Mode()&fs.ModeCharDevice == 0:
		return refuse(ErrIsInput)
	case info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice|fs.ModeSocket) != 0:
		return Place{Path: path, Stream: true}, nil
	case !info.Mode().IsRegular():
		return refuse(errors.New("it is a disk, not a file"))
	case isDescriptor:
		return Place{Path: path, Stream: true}, nil
	case !replace:
		return refuse(fs.ErrExist)
	}
	resolved, err := filepath.EvalSymlinks(path)
	return Place{Path: resolved}, err
}
