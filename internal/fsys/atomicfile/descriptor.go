package atomicfile

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

var descriptorPattern = regexp.MustCompile(`^/(?:dev|proc/self|proc/thread-self)/fd/([0-9]{1,9})$`)

// Descriptor reports whether a path stands for a file descriptor that this process was started with, as /dev/stdout
// and /dev/fd/3 do, and for which. It follows symbolic links to such names.
func Descriptor(path string) (fd int, ok bool) {
	const mostLinks = 40 // as in Linux
	for range mostLinks {
		if fd, ok := descriptorNamed(filepath.ToSlash(filepath.Clean(path))); ok {
			return fd, isInherited(fd)
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = target
	}
	return 0, false
}

func descriptorNamed(path string) (fd int, ok bool) {
	switch path {
	case "/dev/stdout":
		return 1, true
	case "/dev/stderr":
		return 2, true
	}
	match := descriptorPattern.FindStringSubmatch(path)
	if match == nil {
		return 0, false
	}
	fd, err := strconv.Atoi(match[1])
	return fd, err == nil
}

// OpenStream opens for writing a path whose Place is a Stream. A descriptor is duplicated: opening its name again would
// lose its offset, and so overwrite a file that the shell had opened to append to.
func OpenStream(path string) (*os.File, error) {
	if fd, ok := Descriptor(path); ok {
		file, err := duplicate(fd, path)
		return file, Blame("open", path, err)
	}
	return os.OpenFile(path, os.O_WRONLY, 0)
}

// statTarget describes what writing to a path would reach.
func statTarget(path string) (info os.FileInfo, isDescriptor bool, err error) {
	if _, isDescriptor = Descriptor(path); !isDescriptor {
		info, err = os.Stat(path)
		return info, false, err
	}
	file, err := OpenStream(path)
	if err != nil {
		return nil, true, err
	}
	defer func() { _ = file.Close() }()
	info, err = file.Stat()
	return info, true, err
}
