//go:build unix

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func lock(fd uintptr) error {
	err := syscall.Flock(int(fd), syscall.LOCK_EX|syscall.LOCK_NB)
	switch err {
	case syscall.EWOULDBLOCK:
		return ErrLocked
	case syscall.ENOLCK, syscall.EINVAL: // NFS without its lock daemon, and some cluster file systems
		return errors.ErrUnsupported
	}
	return err
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if errors.Is(err, fs.ErrPermission) { // a drop box can be written but not opened
		return errors.ErrUnsupported
	}
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }()
	err = dir.Sync()
	if errors.Is(err, syscall.EINVAL) {
		return errors.ErrUnsupported
	}
	return err
}

func rename(from, to string) error { return os.Rename(from, to) }

func link(from, to string) error { return os.Link(from, to) }

func setModified(file Handle, modified time.Time) error {
	return os.Chtimes(file.Name(), modified, modified)
}

// IsInUse reports whether an error says that a program has the file open. Only on Windows is that in anyone's way.
func IsInUse(error) bool { return false }

// isInherited tells the descriptors that the process was given from those that Go has opened, which close on exec.
func isInherited(fd int) bool {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
	return err == nil && flags&unix.FD_CLOEXEC == 0
}

func duplicate(fd int, name string) (*os.File, error) {
	copied, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), name), nil
}
