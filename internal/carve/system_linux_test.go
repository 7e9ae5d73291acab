package carve

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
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
		s := storage{image: c.image, sysfs: sys, seen: map[string]bool{}}
		if s.holdsDevice(filepath.Join(sys, c.dir)) != c.want {
			t.Errorf("%s on %v: want %v", c.dir, c.image.Sys(), c.want)
		}
	}
}

func TestMountsThatHideTheirDeviceAreFollowed(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	for _, name := range []string{"my card/upper", "my card/other", "my cards", "overlay"} {
		must(t, os.MkdirAll(filepath.Join(dir, name), 0o777))
	}
	must(t, os.WriteFile(dir+"/card.img", nil, 0o666), os.Symlink("my card/upper", dir+"/link"))
	image, err := os.Stat(dir + "/card.img")
	must(t, err)
	mounts := strings.ReplaceAll(`1 0 0:1 / / rw - tmpfs none rw
2 1 0:2 / DIR/my\040card/other rw - tmpfs none rw
3 1 0:3 / DIR/my\040card rw shared:1 - fuse DIR/card.img rw
4 1 0:4 / DIR/overlay rw - overlay overlay rw,lowerdir=/,upperdir=DIR/my\040card/upper
`, "DIR", dir)
	for name, want := range map[string]bool{
		"my card": true, "my card/upper": true, "link": true, "overlay": true, "my card/other": false, "my cards": false,
	} {
		s := storage{image: image, sysfs: dir, mounts: mounts, seen: map[string]bool{}}
		if s.holdsFile(filepath.Join(dir, name)) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
	t.Chdir(dir + "/link")
	s := storage{image: image, sysfs: dir, mounts: mounts, seen: map[string]bool{}}
	if !s.holdsFile("..") {
		t.Error("the parent of a directory that was reached by a link is not on the image")
	}
}

func TestDotDotAfterALinkIsFollowedOntoTheImage(t *testing.T) {
	dir := t.TempDir()
	var here, there syscall.Stat_t
	must(t, syscall.Stat(dir, &here), syscall.Stat("/proc", &there), os.Symlink("/proc/sys", dir+"/link"))
	path := dir + "/link/../found"
	image := imageOf()
	image.origin = atomicfile.Origin{Info: device(uint64(there.Dev))}
	if err := image.CheckDestination(path); !errors.Is(err, ErrOnImage) {
		t.Errorf("as the system reads the path: %v", err)
	}
	image.origin = atomicfile.Origin{Info: device(uint64(here.Dev))}
	if err := image.MakeDestination(path); !errors.Is(err, ErrOnImage) {
		t.Errorf("as the cleaned path reads: %v", err)
	}
}

func TestEveryDeviceOfABtrfsCounts(t *testing.T) {
	sys := t.TempDir()
	for _, name := range []string{"sda", "sdb", "sdc", "fs/btrfs/one/devices/sda", "fs/btrfs/one/devices/sdb"} {
		must(t, os.MkdirAll(filepath.Join(sys, name), 0o777))
	}
	s := storage{sysfs: sys}
	if pool := s.btrfsPool(sys + "/sda"); len(pool) != 2 || filepath.Base(pool[1]) != "sdb" {
		t.Errorf("sda is pooled with %v", pool)
	}
	if pool := s.btrfsPool(sys + "/sdc"); pool != nil {
		t.Errorf("sdc is pooled with %v", pool)
	}
}

func TestHolesOfASparseImageAreSkipped(t *testing.T) {
	const offset = 1 << 40
	path := filepath.Join(t.TempDir(), "disk.img")
	file := standard.Lay(traffic(1, 5))
	out, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600)
	must(t, err)
	defer func() { must(t, out.Close()) }()
	_, err = out.WriteAt(file.Bytes, offset)
	data, _ := out.Seek(0, unix.SEEK_DATA)
	if err != nil || data == 0 || out.Truncate(2*offset) != nil {
		t.Skip("this file system has no large sparse files")
	}
	image, err := Open(path)
	must(t, err)
	defer func() { must(t, image.Close()) }()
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
