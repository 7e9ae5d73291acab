package batch

import (
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const separator = string(filepath.Separator)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func isDirectory(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.IsDir()
}

// resolve makes a path absolute, and free of symbolic links but for its last element.
func resolve(path string) string {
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
			dir = here + separator + dir // not cleaned: ".." must follow links as the system does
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
		return strings.TrimSuffix(absolute, separator) + separator
	}
	stored, err := filepath.EvalSymlinks(absolute)
	info, statErr := os.Lstat(absolute)
	if err != nil || statErr != nil || !info.IsDir() && !info.Mode().IsRegular() {
		return absolute
	}
	return stored
}

// canBeOpened is false for a name that another system has put on a disk, and that Windows would take for a device's
// or for another file's.
func canBeOpened(name string) bool {
	return runtime.GOOS != "windows" || filepath.IsLocal(name) && strings.TrimRight(name, ". ") == name
}

// mirrored returns a listed path without what would lead out of the output directory, as tar does.
func mirrored(path string) string {
	return filepath.Join(".", filepath.Join(separator, strings.TrimPrefix(path, filepath.VolumeName(path))))
}

func isWithin(path, dir string) bool {
	return strings.HasPrefix(path, strings.TrimSuffix(dir, separator)+separator)
}

// rebase returns where a path below a directory is once that directory has moved.
func rebase(path, from, to string) string {
	if from == to || !isWithin(path, from) {
		return path
	}
	return filepath.Join(to, path[len(from):])
}

// ancestors yields the directories that hold an absolute path, the nearest first.
func ancestors(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for dir := filepath.Dir(path); dir != path && yield(dir); dir = filepath.Dir(dir) {
			path = dir
		}
	}
}
