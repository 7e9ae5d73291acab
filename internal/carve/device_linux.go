package carve

// This file follows a path down to the devices that it is stored on, so that nothing is written on the carved disk.

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// holds reports whether a file lies on the image: on the device itself, or on any that is made from it.
func (m *Image) holds(path string) bool {
	if m.origin.Info == nil {
		return false
	}
	s := storage{image: m.origin.Info, sysfs: "/sys", mounts: readLine("/proc/self/mountinfo"), seen: map[string]bool{}}
	return s.holdsFile(path)
}

// A storage is what the system says of its file systems and devices.
type storage struct {
	image fs.FileInfo
	// sysfs is a directory, and mounts a table as proc_pid_mountinfo(5) describes it.
	sysfs, mounts string
	// seen holds the paths that have been followed. An overlay can be mounted on its own upper directory.
	seen map[string]bool
}

func (s *storage) holdsFile(path string) bool {
	var stat syscall.Stat_t
	if s.seen[path] || syscall.Stat(path, &stat) != nil {
		return false
	}
	s.seen[path] = true
	// btrfs, overlays and FUSE give their files a device number that is no disk's, so the mount is asked too.
	return s.holdsDevice(s.deviceDir(uint64(stat.Dev))) || slices.ContainsFunc(s.sourcesOf(path), s.holdsSource)
}

// holdsSource follows what a file system was mounted from: a device, a file or a directory.
func (s *storage) holdsSource(path string) bool {
	info, err := os.Stat(path)
	switch {
	case err != nil || !filepath.IsAbs(path):
		return false
	case os.SameFile(info, s.image):
		return true
	case info.Mode().Type() != fs.ModeDevice:
		return s.holdsFile(path)
	}
	dir := s.deviceDir(uint64(info.Sys().(*syscall.Stat_t).Rdev))
	return s.holdsDevice(dir) || slices.ContainsFunc(s.btrfsPool(dir), s.holdsDevice)
}

// sourcesOf returns what the file system that a path lies in was mounted from.
func (s *storage) sourcesOf(path string) (sources []string) {
	const mountPointField, sourceField, optionsField = 4, 1, 2
	if !filepath.IsAbs(path) { // filepath.Abs would take ".." off a symbolic link's name
		dir, _ := os.Getwd() // on failure, no mount is found
		path = dir + "/" + path
	}
	path, _ = filepath.EvalSymlinks(path) // likewise
	longest := 0
	for line := range strings.Lines(s.mounts) {
		ofMount, ofSystem, _ := strings.Cut(line, " - ")
		mount, system := strings.Fields(ofMount), strings.Fields(ofSystem)
		if len(mount) <= mountPointField || len(system) <= optionsField {
			continue
		}
		point := strings.TrimSuffix(unescape(mount[mountPointField]), "/") + "/"
		if len(point) < longest || !strings.HasPrefix(path+"/", point) {
			continue
		}
		longest = len(point)
		source := unescape(system[sourceField])
		sources = append(strings.Split(source, ":"), source) // bcachefs lists its devices so
		for option := range strings.SplitSeq(system[optionsField], ",") {
			if dir, ok := strings.CutPrefix(option, "upperdir="); ok {
				sources = append(sources, unescape(dir))
			}
		}
	}
	return sources
}

// unescape undoes the octal escapes of the mount table, such as \040 for a space.
func unescape(field string) string {
	parts := strings.Split(field, `\`)
	for i, part := range parts[1:] {
		digits := part[:min(len("040"), len(part))]
		if code, err := strconv.ParseUint(digits, 8, 8); err == nil {
			parts[i+1] = string([]byte{byte(code)}) + part[len(digits):]
		}
	}
	return strings.Join(parts, "")
}

// btrfsPool returns all devices of the btrfs that a device is part of. The mount table names only one.
func (s *storage) btrfsPool(dir string) []string {
	dir, _ = filepath.EvalSymlinks(dir) // on failure, nothing matches
	own := glob(s.sysfs, "fs/btrfs/*/devices", filepath.Base(dir))
	if dir == "" || len(own) == 0 {
		return nil
	}
	return glob(filepath.Dir(own[0]), "*")
}

func (s *storage) deviceDir(number uint64) string {
	return filepath.Join(s.sysfs, "dev/block", deviceName(number))
}

func deviceName(number uint64) string {
	return fmt.Sprintf("%d:%d", unix.Major(number), unix.Minor(number))
}

// holdsDevice follows a device's directory in sysfs down through partitions, mapped devices and loop devices.
func (s *storage) holdsDevice(dir string) bool {
	if isDevice(s.image, filepath.Base(dir)) { // this needs no sysfs
		return true
	}
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return false
	}
	if isDevice(s.image, readLine(dir, "dev")) || s.holdsSource(readLine(dir, "loop/backing_file")) {
		return true
	}
	below := glob(dir, "slaves/*")
	if readLine(dir, "partition") != "" {
		below = append(below, filepath.Dir(dir))
	}
	return slices.ContainsFunc(below, s.holdsDevice)
}

// isDevice reports whether a file is the block device that has a name such as "8:1".
func isDevice(info fs.FileInfo, name string) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && info.Mode().Type() == fs.ModeDevice && deviceName(uint64(stat.Rdev)) == name
}

func glob(pattern ...string) []string {
	paths, _ := filepath.Glob(filepath.Join(pattern...)) // the patterns are well formed
	return paths
}

// readLine returns nothing for a file that cannot be read.
func readLine(path ...string) string {
	content, _ := os.ReadFile(filepath.Join(path...))
	return strings.TrimSuffix(string(content), "\n")
}
