//go:build !windows

package extsort

import "os"

const directoryVariable = "TMPDIR"

// createPrivate returns a file that has no name, so that it ends with this process, however that ends.
func createPrivate() (*os.File, error) {
	file, err := os.CreateTemp("", filePrefix)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
