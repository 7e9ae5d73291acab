package atomicfile

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"

	"example.com/pcapmend/internal/fsys/filestat"
)

// LargestSmallFile is far above any file in which pcapmend keeps notes for itself.
const LargestSmallFile = 8 << 20

// ErrNotRegular is wrapped by the error for a device, a pipe or a directory where a file was expected.
var ErrNotRegular = errors.New("it is no regular file")

// OpenRegular opens a regular file to read. It follows no symbolic link, and waits on no pipe.
func OpenRegular(path string) (*os.File, fs.FileInfo, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|filestat.OpenPlainOnly, 0)
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = Blame("read", path, ErrNotRegular)
	}
	if err != nil {
		_ = file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

// ReadSmall returns a regular file's content, up to LargestSmallFile.
func ReadSmall(path string) ([]byte, error) {
	file, _, err := OpenRegular(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, LargestSmallFile))
}

// Hash returns the SHA-256 of a regular file, in hexadecimal.
func Hash(path string) (string, error) { return HashStart(path, math.MaxInt64) }

// HashStart is Hash for the first bytes of a file, up to some number.
func HashStart(path string, size int64) (string, error) {
	file, _, err := OpenRegular(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, io.LimitReader(file, size))
	return hex.EncodeToString(hash.Sum(nil)), err
}

// Holds reports whether a file can be read, and has some SHA-256.
func Holds(path, sum string) bool { return StartsWith(path, math.MaxInt64, sum) }

// StartsWith is Holds for the first bytes of a file, up to some number.
func StartsWith(path string, size int64, sum string) bool {
	got, err := HashStart(path, size)
	return err == nil && got == sum
}
