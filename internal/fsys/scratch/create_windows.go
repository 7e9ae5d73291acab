package scratch

import (
	"cmp"
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// DirVariable is the environment variable that names the system's temporary directory.
const DirVariable = "TMP"

// Create returns a file that the system removes when it is closed.
func Create(dir string) (*os.File, error) {
	path := filepath.Join(cmp.Or(dir, os.TempDir()), namePrefix+rand.Text())
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
