package carve

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.com/pcapmend/internal/fsys/atomicfile"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// A fakeDevice describes a block device that need not exist.
type fakeDevice struct {
	regularFile
	stat syscall.Stat_t
}

func (fakeDevice) Mode() fs.FileMode { return fs.ModeDevice }
func (d fakeDevice) Sys() any        { return &d.stat }

// set assigns a device number, whose type depends on the processor.
func set[Number uint32 | uint64](field *Number, value uint64) { *field = Number(value) }

func device(number uint64) fs.FileInfo {
	var d fakeDevice
	set(&d.stat.Rdev, number)
	return d
}

func TestDirectoryOnTheImageIsRefused(t *testing.T) {
	dir := t.TempDir()
	var stat syscall.Stat_t
	must(t, syscall.Stat(dir, &stat))
	image := imageOf(standard.Lay(traffic(1, 3)).Bytes)
	image.origin = atomicfile.Origin{Info: device(uint64(stat.Dev))}
	_, _, err := carveWith(t, image, Options{Dir: filepath.Join(dir, "new", "found")})
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, ErrOnImage) || len(entries) > 0 {
		t.Errorf("%v, %v", entries, err)
	}
}

func TestDevicesAreFollowedDownToTheImage(t *testing.T) {
	sys := t.TempDir()
	backing := filepath.Join(sys, "card.img")
	for path, content := range map[string]string{
		"sda/dev": "8:0", "sda/sda1/dev": "8:1", "sda/sda1/partition": "1", "sda/sda2/dev": "8:2",
		"dm-0/dev": "253:0", "dm-0/slaves/.keep": "", "loop0/loop/backing_file": backing, "card.img": "",
	} {
		path = filepath.Join(sys, path)
		must(t, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content+"\n"), 0o666))
	}
	must(t, os.Symlink("../../sda/sda1", filepath.Join(sys, "dm-0/slaves/sda1")))
	file, err := os.Stat(backing)
	must(t, err)
	for _, c := range []struct {
		dir   string
		image fs.FileInfo
		want  bool
	}{
		{"sda/sda1", device(unix.Mkdev(8, 0)), true},
		{"sda/sda1", device(unix.Mkdev(8, 2)), false},
		{"dm-0", device(unix.Mkdev(8, 0)), true},
		{"dm-0", file, false},
		{"loop0", file, true},
	} {
		if isBackedBy(filepath.Join(sys, c.dir), c.image) != c.want {
			t.Errorf("%s on %v: want %v", c.dir, c.image.Sys(), c.want)
		}
	}
}

func TestHolesOfASparseImageAreSkipped(t *testing.T) {
	const offset = 1 << 40
	path := filepath.Join(t.TempDir(), "disk.img")
	file := standard.Lay(traffic(1, 5))
	out, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600)
	must(t, err)
	defer out.Close()
	_, err = out.WriteAt(file.Bytes, offset)
	data, _ := out.Seek(0, unix.SEEK_DATA)
	if err != nil || data == 0 || out.Truncate(2*offset) != nil {
		t.Skip("this file system has no large sparse files")
	}
	image, err := Open(path)
	must(t, err)
	defer image.Close()
	c := expect(t, image, file.Packets)[0]
	info, err := os.Stat(string(c.Path))
	must(t, err)
	if c.Offset != offset || info.Mode().Perm() != 0o600 {
		t.Errorf("found at %d, with mode %v", c.Offset, info.Mode())
	}
}

func TestFailedWriteEndsTheRunAndLeavesOnlyWholeFiles(t *testing.T) {
	small, big := standard.Lay(traffic(1, 3)), standard.Lay(large(2, 1000))
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	dir := t.TempDir()
	captures, _, err := carveWith(t, imageOf(small.Bytes, big.Bytes, small.Bytes), Options{Dir: dir})
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	entries, _ := os.ReadDir(dir)
	if !errors.Is(err, syscall.EFBIG) || len(entries) != 1 {
		t.Errorf("%v, %v", entries, err)
	}
	check(t, captures, small.Packets)
}
