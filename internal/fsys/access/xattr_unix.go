//go:build linux || darwin

package access

import (
	"errors"
	"strings"

	"golang.org/x/sys/unix"
)

// fetch calls a function that says how large a buffer it needs when it is given none.
func fetch(get func(buffer []byte) (int, error)) ([]byte, error) {
	size, err := get(nil)
	if err != nil {
		return nil, err
	}
	buffer := make([]byte, size)
	if size == 0 {
		return buffer, nil
	}
	size, err = get(buffer)
	return buffer[:max(size, 0)], err
}

func listAttributes(fd uintptr) ([]string, error) {
	list, err := fetch(func(buffer []byte) (int, error) { return unix.Flistxattr(int(fd), buffer) })
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, nil
	}
	return strings.FieldsFunc(string(list), func(r rune) bool { return r == 0 }), err
}

// readAttributes returns all that it can, also with an error.
func readAttributes(fd uintptr) (map[string][]byte, error) {
	names, failure := listAttributes(fd)
	if len(names) == 0 {
		return nil, failure
	}
	attributes := map[string][]byte{}
	for _, name := range names {
		value, err := fetch(func(buffer []byte) (int, error) { return unix.Fgetxattr(int(fd), name, buffer) })
		if err != nil {
			failure = err
		} else if travels(name, value) {
			attributes[name] = value
		}
	}
	return attributes, failure
}

func setAttribute(fd uintptr, name string, value []byte) error {
	return unix.Fsetxattr(int(fd), name, value, 0)
}

// removeInheritedACLs takes from a new file what its directory's default ACL gave it.
func removeInheritedACLs(fd uintptr) error {
	names, err := listAttributes(fd)
	for _, name := range names {
		if name == posixACL || name == defaultACL {
			err = errors.Join(err, unix.Fremovexattr(int(fd), name))
		}
	}
	return err
}
