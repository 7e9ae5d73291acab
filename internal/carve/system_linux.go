package carve

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// nextData skips the hole of a sparse file that an offset lies in, if it does.
func (m *Image) nextData(offset int64) int64 {
	if m.file == nil {
		return offset
	}
	data, err := m.file.Seek(offset, unix.SEEK_DATA)
	switch {
	case errors.Is(err, syscall.ENXIO):
		return m.Size
	case err != nil:
		return offset
	}
	return min(data, m.Size)
}

// holds reports whether a file lies on the image: on the device itself, or on any that is made from it.
func (m *Image) holds(file fs.FileInfo) bool {
	stat, ok := file.Sys().(*syscall.Stat_t)
	if !ok || m.origin.Info == nil {
		return false
	}
	const devices = "/sys/dev/block"
	return isBackedBy(filepath.Join(devices, deviceName(uint64(stat.Dev))), m.origin.Info)
}

func deviceName(number uint64) string {
	return fmt.Sprintf("%d:%d", unix.Major(number), unix.Minor(number))
}

// isBackedBy follows a device's directory in sysfs down through partitions, mapped devices and loop devices.
func isBackedBy(dir string, image fs.FileInfo) bool {
	if isDevice(image, filepath.Base(dir)) { // this needs no sysfs
		return true
	}
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return false
	}
	backing, err := os.Stat(readLine(filepath.Join(dir, "loop", "backing_file")))
	if err == nil && os.SameFile(backing, image) || isDevice(image, readLine(filepath.Join(dir, "dev"))) {
		return true
	}
	below, _ := filepath.Glob(filepath.Join(dir, "slaves", "*")) // the pattern is well formed
	if readLine(filepath.Join(dir, "partition")) != "" {
		below = append(below, filepath.Dir(dir))
	}
	for _, other := range below {
		if isBackedBy(other, image) {
			return true
		}
	}
	return false
}

// isDevice reports whether a file is the block device that has a name such as "8:1".
func isDevice(info fs.FileInfo, name string) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && info.Mode().Type() == fs.ModeDevice && deviceName(uint64(stat.Rdev)) == name
}

// readLine returns nothing for a file that cannot be read.
func readLine(path string) string {
	content, _ := os.ReadFile(path)
	return strings.TrimSuffix(string(content), "\n")
}
