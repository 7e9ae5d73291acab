//go:build !windows

package scratch

import (
	"errors"
	"os"
)

// DirVariable is the environment variable that names the system's temporary directory.
const DirVariable = "TMPDIR"

// Create returns a file that has no name.
func Create(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, namePrefix)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
