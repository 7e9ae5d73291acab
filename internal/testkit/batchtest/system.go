package batchtest

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/peer"
)

// Main runs a package's tests. They make thousands of small trees, which is several times as fast in memory.
func Main(m *testing.M) {
	if !IsWindows && paths.IsDirectory("/dev/shm") && os.Getenv("TMPDIR") == "" {
		_ = os.Setenv("TMPDIR", "/dev/shm") // the tests are only slower without it
	}
	m.Run()
}

const IsWindows = runtime.GOOS == "windows"

// NeedModes skips a test of owners' and groups' rights where there are none.
func NeedModes(t *testing.T) {
	if IsWindows {
		t.Skip("a limit of Windows: files have ACLs, and no modes")
	}
}

// Symlink skips the test where it cannot make one.
func Symlink(t *testing.T, target, path string) {
	t.Helper()
	peer.SkipUnderWine(t, "it makes no symbolic links")
	err := os.Symlink(target, path)
	if err != nil && IsWindows {
		t.Skip("a limit of Windows: making a symbolic link takes a privilege")
	}
	Must(t, err)
}

// NeedCreationTimes is for tests in which a file must be known as the same one after it was overwritten.
func NeedCreationTimes(t *testing.T) { peer.SkipUnderWine(t, "it gives files no creation time") }

// Before returns a System that calls a function before the first operation with some name on a path with some ending.
func Before(name, ending string, call func()) *faultfs.System {
	return &faultfs.System{Decide: func(op faultfs.Operation) faultfs.Fault {
		if call != nil && IsOperation(op, name, ending) {
			call()
			call = nil
		}
		return faultfs.None
	}}
}

func IsOperation(op faultfs.Operation, name, ending string) bool {
	return op.Name == name && strings.HasSuffix(filepath.ToSlash(op.Path), ending)
}

// BacksUp names the operation that gives an original its backup's name.
var BacksUp = map[bool]string{false: "link", true: "rename"}[IsWindows]
