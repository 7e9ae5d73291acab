// Package paths gives each file one absolute path, and tells how such paths lie to each other.
package paths

import (
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Separator parts the elements of a path.
const Separator = string(filepath.Separator)

// Exists reports whether anything has a name, if only a link that leads nowhere.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// IsDirectory is false for a symbolic link to one.
func IsDirectory(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.IsDir()
}

// Resolve makes a path absolute, and free of symbolic links but for its last element.
func Resolve(path string) string {
	if runtime.GOOS == "windows" {
		path = spelledAsStored(path)
	}
	dir, base := filepath.Split(path)
	if base == "." || base == ".." {
		dir = path
		base = ""
	}
	if !filepath.IsAbs(dir) && filepath.VolumeName(dir) == "" {
		if here, err := os.Getwd(); err == nil {
			dir = here + Separator + dir // not cleaned: ".." must follow links as the system does
		}
	}
	if real, err := filepath.EvalSymlinks(dir); err == nil {
		dir = real
	}
	return filepath.Join(dir, base)
}

// spelledAsStored gives one spelling to a file that Windows finds under many: in another case, by its short name, or
// from the root of the current drive.
func spelledAsStored(path string) string {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	if path != "" && os.IsPathSeparator(path[len(path)-1]) {
		return strings.TrimSuffix(absolute, Separator) + Separator
	}
	stored, err := filepath.EvalSymlinks(absolute)
	info, statErr := os.Lstat(absolute)
	if err != nil || statErr != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return absolute
	}
	return stored
}

// IsWithin reports whether a path lies below a directory.
func IsWithin(path, dir string) bool {
	return strings.HasPrefix(path, strings.TrimSuffix(dir, Separator)+Separator)
}

// Rebase returns where a path below a directory is once that directory has moved.
func Rebase(path, from, to string) string {
	if from == to || !IsWithin(path, from) {
		return path
	}
	return filepath.Join(to, path[len(from):])
}

// Ancestors yields the directories that hold an absolute path, the nearest first.
func Ancestors(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for dir := filepath.Dir(path); dir != path && yield(dir); dir = filepath.Dir(dir) {
			path = dir
		}
	}
}
