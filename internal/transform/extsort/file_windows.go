package extsort

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

const directoryVariable = "TMP"

// createPrivate returns a file that the system removes when this process closes it or ends.
func createPrivate() (*os.File, error) {
	path := filepath.Join(os.TempDir(), filePrefix+rand.Text())
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
