package atomicfile

import (
	"errors"
	"os"
	"time"
)

// The files of a web page belong to one program and do not outlast it, so there is nothing to lock, sync or inherit.

// IsInUse returns false.
func IsInUse(error) bool { return false }

func rename(from, to string) error            { return os.Rename(from, to) }
func link(_, _ string) error                  { return errors.ErrUnsupported }
func setModified(Handle, time.Time) error     { return errors.ErrUnsupported }
func lock(uintptr) error                      { return errors.ErrUnsupported }
func syncDir(string) error                    { return errors.ErrUnsupported }
func isInherited(int) bool                    { return false }
func duplicate(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }
