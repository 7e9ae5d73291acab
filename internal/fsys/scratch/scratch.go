// Package scratch holds data for a while, in temporary files that are gone when they are closed or the process ends,
// however it ends. An empty directory name stands for the system's temporary directory.
package scratch

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
)

const namePrefix = ".pcapmend-scratch-"

// A Failure is an error of a temporary file. Its words follow a verb, such as "needs".
type Failure struct {
	Dir   string
	Cause error
}

// Error names the directory and not the file, which nobody could look for, and which could be taken for an output.
func (f Failure) Error() string {
	cause := f.Cause
	if withPath, ok := errors.AsType[*fs.PathError](cause); ok {
		cause = withPath.Err
	}
	return "a temporary file in " + cmp.Or(f.Dir, os.TempDir()) + ": " + cause.Error()
}

// Is stands in for Unwrap, so that no caller finds the file's path.
func (f Failure) Is(target error) bool { return errors.Is(f.Cause, target) }
