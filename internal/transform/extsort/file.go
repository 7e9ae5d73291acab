package extsort

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

const filePrefix = "pcapmend-sort-"

// spillError names the directory, as the file has no name that anyone could look for.
func spillError(verb string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot %s a temporary file for sorting in %s: %w; it needs about the room of the unpacked input, "+
		"and %s names another directory", verb, os.TempDir(), err, directoryVariable)
}
