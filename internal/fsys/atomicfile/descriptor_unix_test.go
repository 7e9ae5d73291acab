//go:build unix

package atomicfile_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"example.com/pcapmend/internal/fsys/atomicfile"
)

func TestADescriptorIsWrittenToWhereItStands(t *testing.T) {
	dir := dirWith(t, map[string]string{"log": "old"})
	// As after the shell's 3>>log, this descriptor does not close on exec.
	fd, err := syscall.Open(filepath.Join(dir, "log"), syscall.O_WRONLY|syscall.O_APPEND, 0)
	name := fmt.Sprint("/dev/fd/", fd)
	link := filepath.Join(t.TempDir(), "link")
	if err := errors.Join(err, os.Symlink(name, link)); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = syscall.Close(fd) }()
	for _, path := range []string{name, link} {
		if place, err := atomicfile.Check(path, false, nil); err != nil || !place.Stream {
			t.Fatalf("%s: %+v, %v", path, place, err)
		}
		stream, err := atomicfile.OpenStream(path)
		if err != nil {
			t.Fatal(err)
		}
		_, err = stream.WriteString(" new")
		if err := errors.Join(err, stream.Close()); err != nil {
			t.Fatal(err)
		}
	}
	if got := contents(dir, true)["log"]; got != "old new new" {
		t.Errorf("the file holds %q", got)
	}
	input, _ := os.Stat(filepath.Join(dir, "log"))
	if _, err := atomicfile.Check(name, true, input); !errors.Is(err, atomicfile.ErrIsInput) {
		t.Errorf("appending to the input gives %v", err)
	}
	syscall.CloseOnExec(fd)
	if _, ok := atomicfile.Descriptor(name); ok {
		t.Error("a descriptor of the process's own passes for one that it was given")
	}
}
